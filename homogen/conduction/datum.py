"""The same problem for T less a datum, so that no error is measured against the level of T."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Any

import numpy as np

from homogen.conduction.boundary import BoundaryCondition, Dirichlet, Neumann, Periodic, Robin
from homogen.conduction.field import Field
from homogen.conduction.materials.composite import Composite, reacting
from homogen.conduction.materials.material import Material
from homogen.conduction.patch import with_parts
from homogen.conduction.problem import Problem, survey_of, surveyed
from homogen.conduction.survey import Lines
from homogen.core.arrays import Array, Points, mesh
from homogen.core.formula import Formula
from homogen.core.value import Function, depends_on_temperature, evaluate


def choose_datum(problem: Problem, lines: Lines) -> float:
    """A temperature near the solution's, which follows any constant added to the problem's."""
    if not problem.anchored:
        return 0.0
    steady = [key for key in problem.faces() if not problem.condition(*key).nonlinear]
    faces = [(problem.face_data(*key, lines), problem.domain.lengths[key[0]]) for key in steady]
    if (fixed := np.concatenate([[], *(face.g[face.fixed] for face, _ in faces)])).size:
        return float(fixed.min() + np.ptp(fixed) / 2)
    if walls := reacting(problem.material):
        return walls[0].equilibrium
    if problem.nonlinear_load:
        return float(problem.guess_at(mesh(lines)).mean())
    cooling = 0.0 if (rate := problem.rate_at(mesh(lines))) is None else rate.mean()
    if not (cooling := cooling + sum(face.h.mean() / length for face, length in faces)):
        return survey_of(problem).start
    # The uniform T at which the faces carry off the heat. Weak cooling puts it far from theirs.
    heat = sum(face.g.mean() / length for face, length in faces)
    return float((heat + problem.source_at(mesh(lines)).mean()) / cooling)


def _raised(temperature: Array | None, datum: float) -> Array | None:
    return None if temperature is None else temperature + datum


def _forwarded(name: str) -> Any:
    """A property that is the same whatever T is measured from."""
    return property(lambda self: getattr(self.inner, name))


class _Material(Material):
    inner: Any
    datum: float
    nonlinear, tensorial = _forwarded("nonlinear"), _forwarded("tensorial")
    uniform, voxels = _forwarded("uniform"), _forwarded("voxels")

    def features(self, ndim: int) -> frozenset[str]:
        return self.inner.features(ndim)

    def at(self, points: Points, temperature: Array | None = None) -> Array:
        return self.inner.at(points, _raised(temperature, self.datum))

    def sample(self, points: Points, temperature: Array | None = None) -> Array:
        return self.inner.sample(points, _raised(temperature, self.datum))

    def slope(self, points: Points, temperature: Array) -> Array:
        return self.inner.slope(points, temperature + self.datum)


class _Condition(BoundaryCondition):
    inner: Any
    datum: float
    nonlinear = _forwarded("nonlinear")

    def coefficients(self, points: Points, temperature: Array | None = None) -> Any:
        a, b, g = self.inner.coefficients(points, _raised(temperature, self.datum))
        return a, b, g - a * self.datum


@dataclass(frozen=True)
class _Source(Formula):
    inner: Function
    datum: float

    def __call__(self, points: Points, temperature: Array | None = None) -> Array:
        return evaluate(self.inner, points, "the source", _raised(temperature, self.datum))


def _less(value: float | Function, name: str, datum: float, *points: Array) -> Array:
    return evaluate(value, points, name) - datum


def _less_reaction(problem: Problem, datum: float, *points: Array) -> Array:
    return problem.source_at(points) - datum * np.asarray(problem.rate_at(points))


def lowered(value: float | Function, name: str, datum: float) -> float | Function:
    """A number or a function of position, less the datum. An error calls it `name`."""
    return partial(_less, value, name, datum) if callable(value) else value - datum


def _material(material: Material, datum: float) -> Material:
    if isinstance(material, Composite) and reacting(material):
        interfaces = (
            one.model_copy(update={"equilibrium": one.equilibrium - datum})
            for one in material.interfaces
        )
        material = material.model_copy(update={"interfaces": tuple(interfaces)})
    if not material.nonlinear:
        return material
    if not isinstance(material, Composite):
        return _Material(kind=material.kind, inner=material, datum=datum)
    phases = {label: _material(phase, datum) for label, phase in material.materials.items()}
    return material.model_copy(update={"materials": phases})


def _condition(face: BoundaryCondition, datum: float) -> BoundaryCondition:
    """The built-in linear kinds stay what they are, for methods that tell them by their class."""
    if type(face) is Dirichlet:
        return Dirichlet(lowered(face.temperature, "the Dirichlet temperature", datum))
    if type(face) is Robin and not face.nonlinear:
        return Robin(face.h, lowered(face.ambient, "the ambient temperature", datum))
    if isinstance(face, Periodic) or (type(face) is Neumann and not face.nonlinear):
        return face
    return _Condition(kind=face.kind, inner=face, datum=datum)


def measured_from(problem: Problem, datum: float) -> Problem:
    """The problem whose solution is T − datum."""
    if not datum:
        return problem
    lower = partial(_condition, datum=datum)
    changes: dict[str, Any] = {
        "material": _material(problem.material, datum),
        "boundary": {name: with_parts(face, lower) for name, face in problem.boundary.items()},
    }
    if problem.guess is not None:
        changes["guess"] = lowered(problem.guess, "the guess", datum)
    if callable(problem.source) and depends_on_temperature(problem.source):
        changes["source"] = _Source("T", problem.source, datum)
    if problem._rate:
        changes["source"] = partial(_less_reaction, problem, datum)
    found = survey_of(problem)
    found = replace(found, start=found.start - datum, datum=datum)
    return surveyed(problem.model_copy(update=changes), found)


class Raised(Field):
    """The field of a problem, from that of the same problem for T less a datum."""

    gradient, flux = _forwarded("gradient"), _forwarded("flux")

    def __init__(self, inner: Field, problem: Problem, datum: float) -> None:
        self.inner, self.problem, self._datum = inner, problem, datum

    def __getattribute__(self, name: str) -> Any:
        # Whatever else a method's field has, or overrides, knows nothing of the level.
        if name.startswith("_") or name in ("inner", "problem", "temperature", "at"):
            return super().__getattribute__(name)
        return getattr(self.inner, name)

    @property
    def temperature(self) -> Array:
        return self.inner.temperature + self._datum

    def at(self, points: Points) -> Array:
        return self.inner.at(points) + self._datum
