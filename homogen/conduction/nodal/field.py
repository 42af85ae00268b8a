"""A field given by global functions on each axis."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from homogen.conduction.field import Field, PhaseParts
from homogen.conduction.materials.composite import Composite
from homogen.conduction.nodal.system import NodalSystem, release_preconditioner, without_stage
from homogen.core.arrays import Array, Points, contract, mesh

Basis = Callable[[Array], Array]
"""For m positions on an axis, the m × n matrix that interpolates its n nodal values."""

_ELEMENTS_AT_ONCE = 2**22


def interpolate(values: Array, bases: Sequence[Basis], points: Points) -> Array:
    """Evaluate a tensor-product interpolant.

    Args:
        values: One per node.
        bases: Per axis, a function from m positions to the m × n matrix that interpolates its n
            nodal values.
        points: 1D arrays of one length.

    Returns:
        Σ values[i, j, k] · a_i(x) · b_j(y) · c_k(z) at each point.
    """
    distinct = [np.unique(x, return_inverse=True) for x in points]
    counts = [positions.size for positions, _ in distinct]
    # Points on a grid, a plane or a line need one product per axis, not one sum per point.
    if math.prod(counts) <= 8 * points[0].size and max(counts) <= 10_000:
        for axis in np.argsort(counts):
            values = contract(bases[axis](distinct[axis][0]), values, axis)
        return values[tuple(index for _, index in distinct)]

    result = np.empty(points[0].size)
    step = max(1, _ELEMENTS_AT_ONCE // max(values[0].size, len(values)))
    for start in range(0, result.size, step):
        first, *others = (f(x[start : start + step]) for f, x in zip(bases, points, strict=True))
        partial = np.tensordot(first, values, axes=1)
        for matrix in others:
            partial = np.einsum("pi,pi...->p...", matrix, partial)
        result[start : start + step] = partial
    return result


class NodalField(Field):
    """The field of a `NodalSystem`. A periodic axis repeats its first node at its upper end.

    Args:
        system: The equations that were solved. Their preconditioner is freed.
        x: T at the nodes.
        bases: One per axis, as for `interpolate`.
    """

    def __init__(self, system: NodalSystem, x: Array, bases: Sequence[Basis]) -> None:
        if system._storage:
            system, x = without_stage(system), x.copy()
        self.problem, self._system, self._x, self._bases = system.problem, system, x, bases
        # A result may be kept for long, and a preconditioner can be larger than the field.
        release_preconditioner(system)
        ends = (upper for _, upper in self.problem.domain.bounds)
        self.coordinates = tuple(
            np.append(nodes, upper) if tied else nodes
            for nodes, upper, tied in zip(system.nodes, ends, self.problem.periodic, strict=True)
        )

    @property
    def weights(self) -> tuple[Array, ...]:
        """The system's quadrature weights. The two ends of a periodic axis share one."""
        return tuple(
            np.array([w[0] / 2, *w[1:], w[0] / 2]) if tied else w
            for w, tied in zip(self._system.weights, self.problem.periodic, strict=True)
        )

    def _closed(self, values: Array) -> Array:
        for axis in np.flatnonzero(self.problem.periodic):
            values = np.concatenate([values, values.take([0], axis)], axis)
        return values

    @cached_property
    def _level(self) -> float:
        return 0.0 if self.problem.anchored else float(self.mean(self._unlevelled()))

    def _periodic_part(self) -> Array:
        jumps = any(self.problem.jumps)
        return self._x - self.problem.ramp(mesh(self._system.nodes)) if jumps else self._x

    def _unlevelled(self) -> Array:
        values, problem = self._closed(self._periodic_part()), self.problem
        return values + problem.ramp(mesh(self.coordinates)) if any(problem.jumps) else values

    @property
    def temperature(self) -> Array:
        """T at each node. If nothing sets its level, its mean is zero."""
        return self._unlevelled() - self._level

    @property
    def gradient(self) -> Array:
        """∇T at each node."""
        return self._closed(np.moveaxis(self._system.gradient_of(self._x), 0, -1))

    @property
    def flux(self) -> Array:
        """q = −k∇T at each node."""
        return self._closed(np.moveaxis(self._system.flux_of(self._x), 0, -1))

    def parts(self, composite: Composite) -> PhaseParts:
        """Whole cells, and the layers of cut ones. See `Field.parts`."""
        return self._system.sampler.parts(composite, self._system.gradient_of(self._x))

    def at(self, points: Points) -> Array:
        """T from the bases. See `Field.at`."""
        periodic_part = interpolate(self._periodic_part(), self._bases, points)
        return periodic_part + self.problem.ramp(points) - self._level
