"""Where a passage is too narrow for its velocity profile."""

import numpy as np

from homogen.grids.layout import Layout
from homogen.plugin import Array

RESOLVED_WIDTH = 4


def narrow_voxels(layout: Layout, mask: Array) -> Array:
    """Mark the voxels that lie, along some axis, in a run of fewer than `RESOLVED_WIDTH` pores.

    Both arrays are the layout's vectors of bytes. A face that is not periodic is a mirror.
    """
    narrow, spare = np.zeros_like(mask), np.zeros_like(mask)
    for axis in range(layout.ndim):
        step = (*layout.geometry[3:5], 1)[layout.slot_of(axis)]
        # How many pores follow one another from each voxel, downwards and upwards.
        reach = [mask.copy(), mask.copy()]
        for _ in range(RESOLVED_WIDTH - 1):
            for side in (0, 1):
                if layout.joined(axis, 0) or layout.joined(axis, 1):
                    layout.wrap(reach[side])
                if not layout.joined(axis, side):
                    mirrored = layout.beside(reach[1 - side], axis, side)
                    layout.ghosts(reach[side], axis, side)[...] = mirrored
            for side, (own, beyond) in enumerate(
                [(slice(step, None), slice(-step)), (slice(-step), slice(step, None))]
            ):
                np.add(reach[side][beyond], 1, out=spare[own])
                np.multiply(spare, mask, out=reach[side])
        narrow |= np.add(reach[0], reach[1], out=spare) <= RESOLVED_WIDTH
    return narrow & mask
