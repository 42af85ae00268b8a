"""The Stokes equations of one load."""

import math
from typing import Protocol

import numpy as np

from homogen import Image
from homogen.grids.operator import MixedOperator
from homogen.plugin import Array, Equations, Goal, Portion, Slab, ThreadedOperator
from homogen_flow.sample import Flow
from homogen_flow.staggered.fields import AtRest, StaggeredFields
from homogen_flow.staggered.grid import StaggeredGrid
from homogen_flow.staggered.kernels import PRESSURE
from homogen_flow.staggered.preconditioner import BlockMultigrid

# Where throats cut the flow by more than this, an eddy in the chambers between them costs almost no
# energy. The solver must then hold the field itself to `tol`, or the mean speed would be far off.
_THROTTLED = 300.0


class Space(Protocol):
    """What the equations need of the set-up that made them."""

    shape: tuple[int, ...]
    tol: float
    own_part: tuple[Image, Slab | None]

    def in_double(self, axis: int) -> Equations | None: ...


class Blocked(Equations):
    """No pore crosses the sample, so there is nothing to solve."""

    connected_fraction = 0.0

    def __init__(self, space: Space) -> None:
        self._space = space

    def zeros(self) -> Array:
        return np.zeros(0)

    def residual(self, x: Array, out: Array) -> None:
        out[...] = 0

    def apply(self, v: Array, out: Array) -> None:
        out[...] = 0

    def goal(self) -> None:
        return None

    def sharper(self) -> None:
        return None

    def answer(self, x: Array, keep_fields: bool) -> Flow:
        fields = AtRest(*self._space.own_part) if keep_fields else None
        return Flow(np.zeros(len(self._space.shape)), 0.0, math.nan, math.nan, fields)


class StokesEquations(ThreadedOperator, MixedOperator, Equations):
    """−∇²u + ∇p = e and −∇·u = 0, where e is the unit vector of the load's axis.

    So p is the pressure less its mean fall. The solution is float64; the rest has the grid's type.
    """

    connected_fraction: float

    def __init__(
        self,
        space: Space,
        axis: int,
        grid: StaggeredGrid,
        preconditioner: BlockMultigrid,
        voxels: int,
    ) -> None:
        """`voxels` is the number of pores that carry the flow, on all ranks."""
        self._space, self._axis, self._voxels = space, axis, voxels
        self._grid, self._preconditioner = grid, preconditioner
        self.connected_fraction = voxels / math.prod(space.shape)
        self._fields = [*map(grid.layout.slot_of, range(grid.layout.ndim)), PRESSURE]
        # A mirror along the flow cancels what flows across it.
        self._measured = range(grid.layout.ndim) if grid.through is None else [axis]

    def zeros(self) -> Array:
        return self._grid.zeros(np.float64)

    def work_vector(self) -> Array:
        return self._grid.zeros(self._grid.dtype)

    def dot(self, a: Array, b: Array) -> float:
        return self._grid.layout.slab.communicator.sum(super().dot(a, b))

    def residual(self, x: Array, out: Array) -> None:
        self._grid.apply(x, out, self._axis)

    def apply(self, v: Array, out: Array) -> None:
        self._grid.apply(v, out)

    def apply_dot(self, v: Array, out: Array) -> float:
        return self._grid.apply(v, out)

    def precondition(self, r: Array, out: Array) -> None:
        self._preconditioner.apply(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        return self._preconditioner.apply(r, out)

    @property
    def least_eigenvalue(self) -> float:
        return self._preconditioner.least_eigenvalue

    def _flows(self, x: Array) -> Array:
        """The velocity's integral. Along the load it is b·x + x·r, whose error is quadratic."""
        flows = np.zeros(len(self._space.shape))
        flows[self._measured] = [self._grid.flow(x, axis) for axis in self._measured]
        flows[self._axis] += self._grid.apply(x, np.zeros((4, 0), self._grid.dtype), self._axis)
        return flows

    def goal(self) -> Goal:
        points, free = len(self._fields) * self._voxels, self._preconditioner.free_flow
        known_to = math.inf if self._grid.through is None else self._space.tol * free / _THROTTLED
        return Goal(self._flows, self._axis, -1, points, free, known_to=known_to)

    def sharper(self) -> Equations | None:
        """The same equations in float64 throughout, unless these are."""
        return self._space.in_double(self._axis)

    def portion(self, x: Array) -> Portion:
        """A copy with every voxel, as any number of ranks can read it."""
        layout, slots, count = self._grid.layout, self._grid.slots, len(self._fields)
        values = np.empty((*layout.shape, count))
        for place, field in enumerate(self._fields):
            values[..., place] = layout.interior(slots.spread(x[field]))
        return Portion(values, (*layout.whole_shape, count), (*layout.window, slice(0, count)))

    def absorb(self, portion: Portion, x: Array) -> None:
        for place, field in enumerate(self._fields):
            values = self._grid.layout.vector(portion.values[..., place], x.dtype)
            self._grid.slots.collect(values, x[field])

    def answer(self, x: Array, keep_fields: bool) -> Flow:
        grid, space = self._grid, self._space
        column = self._flows(x) * grid.length**2 / math.prod(space.shape)
        speed, work, narrow = grid.speed_and_work(x, self._axis)
        along = grid.flow(x, self._axis)
        tortuosity = speed / along if along > 0 else math.nan
        share = min(max(narrow / work, 0.0), 1.0) if work > 0 else math.nan
        fields = StaggeredFields(*space.own_part, grid, x, self._axis) if keep_fields else None
        return Flow(column, self.connected_fraction, float(tortuosity), float(share), fields)
