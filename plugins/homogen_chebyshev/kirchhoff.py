"""Kirchhoff's potential Φ = ∫ k dT as the unknown, for a steep k(T).

T then has a layer at the cold end that no polynomial resolves, while Φ is as smooth as the data.
"""

from functools import partial
from typing import Any

import numpy as np

from homogen import Dirichlet, InputError, Isotropic, Neumann, Patch, Problem
from homogen.plugin import Array, BoundaryCondition, Field, Points, mesh

_STEEP = 30.0
_STEPS, _GROWTH = 4096, 1.003
_NODES, _WEIGHTS = np.polynomial.legendre.leggauss(4)


class Potential:
    """A table of Φ: even over the likely range of T, and ever coarser while the law holds."""

    def __init__(self, problem: Problem, low: float, high: float) -> None:
        self._law, self._corner = problem.material, problem.domain.lower
        steps = np.append(np.ones(_STEPS), _GROWTH ** np.arange(_STEPS)) * (high - low) / _STEPS
        halves, self._beyond = [], []
        for sign in (-1, 1):
            marks = (low + high) / 2 + sign * np.append(0.0, steps.cumsum())
            k = self._law.at(self._place(marks), marks)
            count = int(np.argmin(np.append((k > 1e-200) & (k < 1e200), False)))
            self._beyond.append(marks[min(count, marks.size - 1)])
            marks = marks[:count]
            halves.append([marks, np.append(0.0, self._integral(marks[:-1], marks[1:]).cumsum())])
        self._marks, self._table = np.hstack([np.array(halves[0])[:, :0:-1], halves[1]])

    def _place(self, temperature: Array) -> Points:
        return tuple(np.broadcast_to(x, np.shape(temperature)) for x in self._corner)

    def k(self, temperature: Array) -> Array:
        return self._law.sample(self._place(temperature), temperature)

    def _integral(self, start: Array, stop: Array) -> Array:
        half = (stop - start) / 2
        terms = zip(_NODES, _WEIGHTS, strict=True)
        return half * sum(weight * self.k(start + half * (1 + x)) for x, weight in terms)

    def of(self, temperature: Array) -> Array:
        index = np.searchsorted(self._marks[:-1], temperature)
        return self._table[index] + self._integral(self._marks[index], temperature)

    def temperature(self, potential: Array) -> Array:
        if (cold := potential.min() < self._table[0]) or potential.max() > self._table[-1]:
            self.k(np.array([self._beyond[not cold]]))
            raise InputError("k(T) falls too fast to carry this heat, or the degree is too low")
        temperature = np.interp(potential, self._table, self._marks)
        for _ in range(3):
            temperature = temperature + (potential - self.of(temperature)) / self.k(temperature)
        return temperature


def _reach(problem: Problem, start: float, heat: float) -> float:
    """Roughly the temperature at which Φ has risen by `heat`."""
    corner = tuple(np.full(64, x) for x in problem.domain.lower)
    rises = heat / problem.material.sample(corner, np.full(64, start)) / 2.0 ** np.arange(64)
    k = problem.material.at(corner, start + rises)
    return start + float(rises[np.argmax((k > 0) & (k <= 10 * np.abs(heat / rises)))])


def steep_potential(problem: Problem, nodes: tuple[Array, ...]) -> Potential | None:
    """None unless k depends on T alone, and changes much over the range that T may take."""
    law = problem.material
    if not (law.nonlinear and law.uniform) or law.tensorial or any(problem.jumps):
        return None
    start = problem.guess_at(mesh(nodes))
    if "reaction" in problem.features() or problem.reaction_at(mesh(nodes), start) is not None:
        return None
    levels, length = [start.ravel()], max(problem.domain.lengths)
    heat = float(problem.source_at(mesh(nodes)).mean()) * length**2 / 8
    for key in problem.faces():
        if not problem.condition(*key).nonlinear:
            face = problem.face_data(*key, nodes)
            levels += [face.g[face.fixed], face.g[face.h > 0] / face.h[face.h > 0]]
            heat += float((face.g * (~face.fixed & (face.h == 0))).mean()) * length
    try:
        if heat and problem.anchored:
            levels.append(np.array([_reach(problem, float(start.mean()), heat)]))
        low, high = np.concatenate(levels).min(), np.concatenate(levels).max()
        between = np.linspace(low, high, 65)
        k = law.sample(tuple(np.full(65, x) for x in problem.domain.lower), between)
        return Potential(problem, low, high) if k.max() > _STEEP * k.min() else None
    except (ValueError, ArithmeticError):
        # A law need not hold at an ambient temperature, or beyond.
        return None


class _Face(BoundaryCondition):
    """The tangent in Φ of a condition on T."""

    inner: Any
    potential: Any

    @property
    def nonlinear(self) -> bool:
        return True

    def coefficients(self, points: Points, temperature: Array | None = None) -> Any:
        reached = self.potential.temperature(temperature)
        a, b, g = self.inner.coefficients(points, reached)
        slope = a / self.potential.k(reached)
        return slope, b, g - a * reached + slope * temperature


def _given(face: BoundaryCondition, potential: Potential, *points: Array) -> Array:
    return potential.of(face.sample(points).g)


def _part(face: BoundaryCondition, potential: Potential) -> BoundaryCondition:
    if isinstance(face, Patch):
        return Patch(face.where, _part(face.inside, potential), _part(face.outside, potential))
    if isinstance(face, Dirichlet):
        return Dirichlet(partial(_given, face, potential))
    if isinstance(face, Neumann) and not face.nonlinear:
        return face
    return _Face(kind=face.kind, inner=face, potential=potential)


def for_potential(problem: Problem, potential: Potential) -> Problem:
    boundary = {name: face for name, face in problem.boundary.items() if face.kind == "periodic"}
    for (axis, side), kind in problem.face_types().items():
        face = problem.condition(axis, side)
        if isinstance(face, Patch):
            face = _part(face, potential)
        elif kind == "dirichlet":
            face = Dirichlet(partial(_given, face, potential))
        elif kind == "robin":
            face = _Face(kind=face.kind, inner=face, potential=potential)
        boundary["xyz"[axis] + "-+"[side]] = face
    return problem.replace(material=Isotropic(1.0), boundary=boundary, guess=0.0)


class PotentialField(Field):
    """The field of T, from that of Φ."""

    def __init__(self, problem: Problem, potential: Potential, inner: Field) -> None:
        self.problem, self.coordinates = problem, inner.coordinates
        self._potential, self._inner = potential, inner
        self._temperature = potential.temperature(inner.temperature)

    @property
    def weights(self) -> tuple[Array, ...]:
        return self._inner.weights

    @property
    def temperature(self) -> Array:
        return self._temperature.copy()

    @property
    def flux(self) -> Array:
        return self._inner.flux

    @property
    def gradient(self) -> Array:
        return -self.flux / self.conductivity[..., None]

    def at(self, points: Points) -> Array:
        return self._potential.temperature(self._inner.at(points))
