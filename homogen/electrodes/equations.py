"""Real equations on the pores: (A + shift × S) x = b."""

from functools import cached_property

import numpy as np

from homogen.core.arrays import Array
from homogen.driver.equations import Equations, Portion
from homogen.electrodes import kernels
from homogen.electrodes.pores import PoreSpace
from homogen.linalg.mixed import MixedOperator
from homogen.linalg.solvers.base import Goal
from homogen.linalg.threaded import ThreadedOperator, threaded_dot


class Shifted(ThreadedOperator, Equations):
    """The space's cycle must have the same shift. `cycled` is what it makes of b, if known."""

    def __init__(
        self, space: PoreSpace, shift: float, source: Array, cycled: Array | None = None
    ) -> None:
        self.space, self.shift, self.source, self._cycled = space, shift, source, cycled

    def zeros(self) -> Array:
        return self.space.slots.zeros(self.space.dtype)

    def dot(self, a: Array, b: Array) -> float:
        return self.space.communicator.sum(threaded_dot(a, b))

    def apply(self, v: Array, out: Array) -> None:
        self.apply_dot(v, out)

    def apply_dot(self, v: Array, out: Array) -> float:
        space = self.space
        product = space.outflow(v, out)
        if self.shift:
            shift = v.dtype.type(self.shift)
            product += sum(space.over_slots(kernels.add_ground, shift, space.areas, v, out))
        return space.communicator.sum(product)

    def residual(self, x: Array, out: Array) -> None:
        if self.dot(x, x):
            self.apply(x, out)
            self.combine(1.0, self.source, -1.0, out)
        else:
            out[...] = self.source

    def precondition(self, r: Array, out: Array) -> None:
        self.precondition_dot(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        cycled, self._cycled = self._cycled, None
        if cycled is None or not self.space.communicator.min(np.array_equal(r, self.source)):
            return self.space.cycle.apply(r, out)
        out[...] = cycled
        return self.dot(r, out)

    @property
    def least_eigenvalue(self) -> float:
        return self.space.cycle.least_eigenvalue

    def portion(self, x: Array) -> Portion:
        """A copy with every voxel, which any number of ranks can read."""
        layout = self.space.layout
        values = layout.interior(self.space.slots.spread(x))
        return Portion(values, layout.whole_shape, layout.window)

    def absorb(self, portion: Portion, x: Array) -> None:
        self.space.slots.collect(self.space.layout.vector(portion.values, x.dtype), x)


class Charging(Shifted, MixedOperator):
    """A x = s, the limit of slow charging: every active face takes the same current per area.

    x is float64, since along a winding pore it grows to many times its steps.
    """

    def __init__(self, space: PoreSpace) -> None:
        super().__init__(space, 0.0, space.areas)

    def zeros(self) -> Array:
        return self.space.slots.zeros(float)

    def work_vector(self) -> Array:
        return super().zeros()

    @cached_property
    def _outflow(self) -> Array:
        return self.zeros()

    def residual(self, x: Array, out: Array) -> None:
        space = self.space
        if self.dot(x, x):
            space.outflow(x, self._outflow)
            space.over_slots(kernels.imbalance, space.areas, 1.0, 0.0, x, self._outflow, out)
        else:
            out[...] = self.source

    def energy(self, x: Array) -> float:
        """2 s·x − x·Ax, which lies below the limit of s·x by the energy of the error."""
        if not self.dot(x, x):
            return 0.0
        space, work = self.space, self._outflow
        dissipation = space.outflow(x, work)
        work[...] = space.areas
        return 2 * self.dot(work, x) - space.communicator.sum(dissipation)

    def goal(self) -> Goal:
        return Goal(lambda x: np.array([self.energy(x)]), 0, -1, self.space.unknowns, known_to=0)
