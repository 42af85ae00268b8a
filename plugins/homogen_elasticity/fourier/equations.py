"""The equilibrium under one load, for the displacement's spectrum or for the strain.

Strains and stiffnesses are those of `StrainGrid`, in which the reference material is the identity.
"""

import math
from abc import abstractmethod
from functools import cached_property

import numpy as np

from homogen.plugin import Array, Equations, Goal, Outcome, ThreadedOperator
from homogen_elasticity.fourier.space import StrainSpace
from homogen_elasticity.load import Load
from homogen_elasticity.sample import Fields, Response


class _Periodic(ThreadedOperator, Equations):
    energy_unit = 1.0
    """The mean energy density, over the energy that `dot` and `apply` give."""

    def __init__(self, space: StrainSpace, component: int | None) -> None:
        self.space, self.load = space, Load(space.solid, component)
        free = self.load.free_strain
        self._free = None if free is None else free @ space.from_voigt.T
        self._mean = space.from_voigt @ self.load.mean_strain

    @abstractmethod
    def fluctuation(self, x: Array) -> Array:
        """The spectrum of the periodic part of the displacement."""

    @abstractmethod
    def strain(self, x: Array, out: Array | None = None) -> Array:
        """With the component first; in `out`, or in a new array."""

    def _elastic_strain(self, x: Array) -> Array:
        """In the grid's scratch."""
        strain = self.strain(x, self.space.vectors)
        if self._free is not None:
            strain -= self.space.on_cells(self._free)
        return strain

    def _means(self, x: Array) -> Array:
        """The mean stress, and twice the mean energy."""
        space, strain = self.space, self._elastic_strain(x)
        stress = space.multiply(space.stiffness, strain.copy())
        sums = space.from_voigt.T @ stress.reshape(len(stress), -1).sum(axis=1)
        stress *= strain
        return np.append(sums, stress.sum()) / space.size

    def _measure(self, x: Array) -> Array:
        return self.load.watched(self._means(x) / self.energy_unit)

    def goal(self) -> Goal:
        space = self.space
        dual = float(space.solid.uniform_energies.max()) / space.unit / self.energy_unit
        return Goal(self._measure, len(self._mean), 1, space.ndim * space.size, dual)

    def sharper(self, outcome: Outcome) -> None:
        """There are none: all is in float64."""

    def answer(self, outcome: Outcome, keep_fields: bool) -> Response:
        space, stress = self.space, self.load.stress(self._means(outcome.x))
        strain = self.strain(outcome.x, space.vectors)
        sums = [np.bincount(space.index, part.ravel(), len(space.stiffness)) for part in strain]
        strains = (space.to_voigt @ np.array(sums)).T * (self.load.unit / space.size)
        fields = _FourierFields(self, outcome.x) if keep_fields else None
        return Response(stress * space.unit, strains, True, fields)


class Fluctuation(_Periodic):
    """DBFFT: the balance of forces, preconditioned by the reference's Green operator."""

    @property
    def least_eigenvalue(self) -> float:
        return self.space.extremes[0]

    def zeros(self) -> Array:
        return self.space.zeros()

    def dot(self, a: Array, b: Array) -> float:
        return self.space.dot(a, b)

    def apply(self, v: Array, out: Array) -> None:
        space = self.space
        space.adjoint(space.multiply(space.stiffness, space.gradient(v, space.vectors)), 1.0, out)

    def residual(self, x: Array, out: Array) -> None:
        space = self.space
        space.adjoint(space.multiply(space.stiffness, self._elastic_strain(x)), -1.0, out)

    def precondition(self, r: Array, out: Array) -> None:
        self.space.divide(r, 1.0, out)

    def fluctuation(self, x: Array) -> Array:
        return x

    def strain(self, x: Array, out: Array | None = None) -> Array:
        return self.space.gradient(x, out, self._mean)


class LippmannSchwinger(_Periodic):
    """ε + Γ (C − c₀) ε / c₀ = E + Γ C α / c₀, where Γ projects onto compatible strains."""

    def __init__(self, space: StrainSpace, component: int | None) -> None:
        super().__init__(space, component)
        self.c0 = self._reference(*space.extremes)
        self.energy_unit = self.c0 / space.size
        self._spectrum, self._uniform = space.zeros(), self._mean.reshape(-1, *[1] * space.ndim)

    @staticmethod
    def _reference(least: float, greatest: float) -> float:
        return (least + greatest) / 2

    @cached_property
    def _contrast(self) -> Array:
        return self.space.stiffness / self.c0 - np.eye(len(self._mean))

    @cached_property
    def _right_side(self) -> Array:
        if self._free is None:
            return self._uniform
        stress = self.space.multiply(self.space.stiffness, self.space.on_cells(self._free))
        return self._project(stress, 1 / self.c0, stress)

    @property
    def least_eigenvalue(self) -> float:
        return self.space.extremes[0] / self.c0

    def zeros(self) -> Array:
        return np.zeros_like(self.space.vectors)

    def initial(self) -> Array:
        return self.zeros() + self._uniform

    def _project(self, values: Array, scale: float, out: Array) -> Array:
        space, spectrum = self.space, self._spectrum
        space.divide(space.adjoint(values, scale, spectrum), 1.0, spectrum)
        return space.gradient(spectrum, out)

    def apply(self, v: Array, out: Array) -> None:
        scratch = self.strain(v, self.space.vectors)
        self._project(self.space.multiply(self._contrast, scratch), 1.0, out)
        self.combine(1.0, v, 1.0, out)

    def residual(self, x: Array, out: Array) -> None:
        self.apply(x, out)
        np.subtract(self._right_side, out, out=out)

    def compatible(self, x: Array) -> Array:
        """The nearest compatible strain with the right mean."""
        return self._project(x, 1.0, self.zeros()) + self._uniform

    def accelerated(self) -> "LippmannSchwinger":
        return _EyreMilton(self.space, self.load.component)

    def fluctuation(self, x: Array) -> Array:
        spectrum = self.space.adjoint(x)
        return self.space.divide(spectrum, 1.0, spectrum)

    def strain(self, x: Array, out: Array | None = None) -> Array:
        return np.positive(x, out=out)


class _EyreMilton(LippmannSchwinger):
    """The same equation about the geometric mean, preconditioned by 2 c₀ (C + c₀)⁻¹."""

    @staticmethod
    def _reference(least: float, greatest: float) -> float:
        return math.sqrt(least * greatest)

    @cached_property
    def _weights(self) -> Array:
        return 2 * np.linalg.inv(self.space.stiffness / self.c0 + np.eye(len(self._mean)))

    def precondition(self, r: Array, out: Array) -> None:
        out[...] = r
        self.space.multiply(self._weights, out)


class _FourierFields(Fields):
    def __init__(self, equations: _Periodic, x: Array) -> None:
        self._equations, self._x = equations, x

    def displacement(self) -> Array:
        equations, space = self._equations, self._equations.space
        values = np.stack([space.values(part) for part in equations.fluctuation(self._x)], -1)
        values *= space.length
        return equations.load.displacement(values, space.solid.image.domain.centres(space.shape))

    def strain(self) -> Array:
        equations = self._equations
        to_voigt = equations.space.to_voigt * equations.load.unit
        return np.asarray(np.moveaxis(equations.strain(self._x), 0, -1) @ to_voigt.T)
