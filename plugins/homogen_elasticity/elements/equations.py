"""The equilibrium of the nodes under one load."""

import math
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from homogen.grids.operator import MixedOperator
from homogen.plugin import (
    Array,
    Equations,
    Goal,
    Outcome,
    Portion,
    ReadyPreconditioner,
    ThreadedOperator,
)
from homogen_elasticity.elements.fields import ElementFields
from homogen_elasticity.elements.mesh import Held, Mesh
from homogen_elasticity.load import Load
from homogen_elasticity.sample import Response

# An energy below this share of the softest material's is that of a mechanism: zero.
_NO_LOAD = 1e-10


@dataclass(frozen=True)
class Case:
    """One load on a mesh."""

    mesh: Mesh
    held: Held
    component: int | None
    """The Voigt component that has a unit mean strain; None for the thermal load."""
    coupled: Array
    """For each Voigt component, 0 if a mirror cancels its mean stress, or else 1."""
    carries: bool
    """False if the clusters' shapes alone show that there is no stress."""


class ElementEquations(ThreadedOperator, MixedOperator, Equations):
    def __init__(
        self,
        case: Case,
        types: tuple[type, type],
        preconditioner: Callable[[], ReadyPreconditioner],
        sharper: Callable[[float | None], "ElementEquations | None"],
    ) -> None:
        """`types` are those of the solution and of the other vectors.

        `sharper` gets the energy over that of a uniform strain, or None if the solve failed.
        """
        self._case, self._mesh, (self._real, self._short) = case, case.mesh, types
        self._preconditioner, self._sharper = preconditioner, sharper
        mesh = case.mesh
        self._sum = mesh.layout.slab.communicator.sum
        self._voxels = math.prod(mesh.layout.slab.shape)
        self._load = load = Load(mesh.solid, case.component)
        strains = load.mean_strain if load.free_strain is None else -load.free_strain
        self._strains = mesh.stored_strains(strains, self._real)
        self.connected_fraction = None if case.carries else 0.0
        self._start: Array | None = None
        self._latest = np.zeros(len(mesh.voigt) + 1)
        self._of_direction = self._latest
        """The same sums for the latest vector that the operator was applied to."""
        self._followed: Array | None = None
        """The iterate that `_latest` has followed through the steps since it was summed."""
        self._summed_energy = math.inf

    def zeros(self) -> Array:
        return self._mesh.zeros(self._real)

    def initial(self) -> Array:
        start, self._start = self._start, None
        return self.zeros() if start is None else start.astype(self._real)

    def work_vector(self) -> Array:
        return self._mesh.zeros(self._short)

    def dot(self, a: Array, b: Array) -> float:
        return self._sum(super().dot(a, b))

    def residual(self, x: Array, out: Array) -> None:
        self._mesh.forces(x, out, (0, 1, 0, 0, 0, 0), self._strains)
        self._mesh.hold(self._case.held, out)

    def apply(self, v: Array, out: Array) -> None:
        self.apply_dot(v, out)

    def apply_dot(self, v: Array, out: Array) -> float:
        sums = self._sum(self._mesh.forces(v, out))
        self._mesh.hold(self._case.held, out)
        self._of_direction = np.append(sums[self._mesh.voigt] * self._case.coupled, sums[-1])
        return float(sums[-1])

    def advance(self, step: float, direction: Array, image: Array, x: Array, r: Array) -> None:
        """The stress is linear in x, and a step of conjugate gradients gains a known energy."""
        super().advance(step, direction, image, x, r)
        stress, curvature = self._of_direction[:-1], self._of_direction[-1]
        self._latest = self._latest + step * np.append(stress, -step * curvature)
        self._followed = x

    def precondition(self, r: Array, out: Array) -> None:
        self.precondition_dot(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        return self._preconditioner().apply(r, out)

    @property
    def least_eigenvalue(self) -> float:
        return self._preconditioner().least_eigenvalue

    def _sum_up(self, x: Array) -> None:
        """The integrals of the stress, and twice the energy."""
        sums = self._sum(self._mesh.forces(x, None, strains=self._strains))
        self._latest = np.append(sums[self._mesh.voigt] * self._case.coupled, sums[6])
        self._followed, self._summed_energy = None, sums[6]

    def _measure(self, x: Array) -> Array:
        # Subtracting gains loses digits once the energy has fallen far.
        if x is not self._followed or self._latest[-1] < self._summed_energy / 2:
            self._sum_up(x)
        self._followed = None
        return self._load.watched(self._latest)

    def _uniform(self) -> Array:
        """For a uniform unit strain in each component, twice the energy."""
        return self._sum(self._mesh.solid.uniform_energies) * self._voxels / self._mesh.unit

    @property
    def _floor(self) -> float:
        return _NO_LOAD * self._voxels * self._mesh.softest

    def goal(self) -> Goal | None:
        case, solid = self._case, self._mesh.solid
        if not case.carries:
            return None
        share = self._sum(float(solid.shares @ solid.filled))
        points = max(int(self._mesh.layout.ndim * share * self._voxels), 1)
        index, dual = len(case.coupled), float(self._uniform().max())
        # Even with no other entry, a stop on the energy alone is early enough to miss a slow mode.
        return Goal(self._measure, index, 1, points, dual, floor=self._floor)

    def sharper(self, outcome: Outcome) -> Equations | None:
        """The same equations in higher precision, if rounding may have spoilt their answer."""
        if not self._case.carries or outcome.convergence.status == "max-iterations":
            return None
        share = self._latest[-1] / self._uniform()[self._case.component or 0]
        again = self._sharper(float(share) if outcome.convergence.converged else None)
        if again is not None and outcome.convergence.status != "diverged":
            again._start = outcome.x
        return again

    def portion(self, x: Array) -> Portion:
        """A copy, with the components last and in the order of the axes."""
        layout = self._mesh.layout
        values = np.stack([layout.interior(x[layout.slot_of(a)]) for a in range(layout.ndim)], -1)
        whole, window = (*layout.whole_shape, layout.ndim), (*layout.window, slice(0, layout.ndim))
        return Portion(np.ascontiguousarray(values), whole, window)

    def absorb(self, portion: Portion, x: Array) -> None:
        layout = self._mesh.layout
        for axis in range(layout.ndim):
            layout.interior(x[layout.slot_of(axis)])[...] = portion.values[..., axis]

    def answer(self, outcome: Outcome, keep_fields: bool) -> Response:
        case, mesh, x, load = self._case, self._mesh, outcome.x, self._load
        if case.carries:
            self._sum_up(x)
        carries = bool(case.carries and self._latest[-1] > self._floor)
        stress = load.stress(self._latest) * (carries * mesh.unit / self._voxels)
        sums, counts = mesh.strain_sums(x)
        strains = (sums * load.unit + np.outer(counts, load.mean_strain)) / self._voxels
        fields = ElementFields(mesh, x.copy(), load) if keep_fields else None
        return Response(stress + 0.0, strains, carries, fields)
