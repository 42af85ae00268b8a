"""A solution as arrays on the voxels."""

from dataclasses import dataclass

import numpy as np

from homogen import Image
from homogen.grids.layout import INNER
from homogen.plugin import Array, Slab, along
from homogen_flow.sample import Fields
from homogen_flow.staggered.grid import StaggeredGrid
from homogen_flow.staggered.kernels import PRESSURE


@dataclass(eq=False)
class AtRest(Fields):
    """Along a blocked axis."""

    image: Image
    slab: Slab | None

    def face_velocities(self) -> list[Array]:
        shape = self.image.shape
        return [np.zeros(np.add(shape, more)) for more in np.eye(len(shape), dtype=int)]

    def velocity(self) -> Array:
        return np.zeros((*self.image.shape, len(self.image.shape)))

    def pressure(self) -> Array:
        return np.zeros(self.image.shape)


class StaggeredFields(Fields):
    """Under MPI every rank makes it. After that each may read it alone."""

    def __init__(
        self, image: Image, slab: Slab | None, grid: StaggeredGrid, x: Array, load: int
    ) -> None:
        self.image, self.slab, self._grid, self._x = image, slab, grid, x.copy()
        layout, slots, live = grid.layout, grid.slots, grid.codes[PRESSURE] > 0
        ramps = [np.zeros(n) for n in layout.shape]
        centres = layout.window[load].start + np.arange(layout.shape[load]) + 0.5
        ramps[load] = (layout.slab.shape[load] - centres) * np.asarray(image.spacing)[load]
        pressure = self._x[PRESSURE]
        pressure *= grid.length
        sums = np.array([pressure.sum(), slots.ramp(ramps, float)[live].sum(), live.sum()])
        own, ramp, count = layout.slab.communicator.sum(sums)
        # In a periodic cell nothing sets the level.
        level = own / count if grid.through is None else 0.0
        self._mean = (own + ramp) / count - level
        pressure += slots.ramp(ramps, float) - level - self._mean
        pressure *= live
        for velocity in self._x[:PRESSURE]:
            velocity *= grid.length**2
            slots.wrap(velocity)

    def _faces(self, axis: int) -> Array:
        grid, layout = self._grid, self._grid.layout
        field = self._x[layout.slot_of(axis)]
        padded = grid.slots.spread(field)
        if layout.joined(axis, 1):
            layout.ghosts(padded, axis, 1)[...] = field[grid.slots.beyond[axis, 1]]
        values = layout.padded(padded)[along(axis, slice(1, None), INNER, layout.ndim)]
        return values[tuple(slice(n + (a == axis)) for a, n in enumerate(grid.voxels))]

    def face_velocities(self) -> list[Array]:
        return [self._faces(axis) for axis in range(self._grid.layout.ndim)]

    def velocity(self) -> Array:
        shape = self._grid.voxels
        velocity = np.empty((*shape, len(shape)))
        for axis in range(len(shape)):
            faces = self._faces(axis)
            lower, upper = faces[along(axis, slice(-1))], faces[along(axis, slice(1, None))]
            velocity[..., axis] = (lower + upper) / 2
        return velocity

    def pressure(self) -> Array:
        return self._grid.cells(self._grid.slots.spread(self._x[PRESSURE])) + self._mean
