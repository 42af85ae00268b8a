"""Where the conducting points of a layout lie in a compact vector."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from homogen.core.arrays import Array
from homogen.grids.compact import numbering
from homogen.grids.layout import Layout
from homogen.runtime.threads import in_parallel

# A slot costs about as much as this many array elements.
_WORK_PER_SLOT = 3


class Slots:
    """As in a layout, the ghosts of a vector are zero outside a kernel call."""

    def __init__(self, layout: Layout, nodes: Array) -> None:
        """`nodes` is a layout's vector of coarse nodes from 1, ghosts too. It gets the slots."""
        self.layout, (planes, width, length) = layout, layout.padded_shape
        lines = nodes[: planes * width * length].reshape(-1, length)
        shift = layout.window[layout.order[0]].start
        parity = (np.add.outer(np.arange(planes) + shift, np.arange(width)) % 2).ravel()
        counts = np.empty((2, len(lines)), np.int64)
        in_parallel(numbering.count_points, len(lines), lines, parity, counts, work=nodes.size // 4)
        ends = np.cumsum(counts + 1).reshape(counts.shape)
        self.reds, self.size = int(ends[0, -1]), int(ends[1, -1]) + 1
        self.most_in_a_row = int(counts.max())
        table = np.empty((*counts.shape, 3), np.uint32)
        table[..., 0] = ends - counts - 1
        self.parent, self.column = np.empty(self.size, np.uint32), np.empty(self.size, np.uint16)
        arguments = lines, parity, table, self.parent, self.column
        in_parallel(numbering.give_slots, len(lines), *arguments, work=nodes.size)
        plane, line = (stride // length for stride in layout.geometry[3:5])
        self.rows: numbering.Rows = (table, layout.geometry[1], plane, line, plane + line)
        sides = [(axis, side) for axis in range(layout.ndim) for side in (0, 1)]
        self.beside = {key: layout.beside(nodes, *key).copy() for key in sides}
        """For each face, the slots of the layer inside it; 0 where a point is dead."""
        self._own = {key: slots[slots > 0] for key, slots in self.beside.items()}
        self.beyond = {
            key: layout.ghosts(nodes, *key).copy() for key in sides if layout.joined(*key)
        }
        """Likewise the ghosts outside it, where those are copies."""
        self._ghosts = {key: slots[slots > 0] for key, slots in self.beyond.items()}

    def zeros(self, dtype: DTypeLike) -> Array:
        return np.zeros(self.size, dtype)

    def run(self, function: Any, count: int, *arguments: Any) -> list[Any]:
        """`in_parallel`, for a kernel that visits every slot."""
        return in_parallel(function, count, *arguments, work=_WORK_PER_SLOT * self.size)

    def over_rows(self, function: Any, *arguments: Any) -> list[Any]:
        return self.run(function, self.layout.rows, *arguments)

    def wrap(self, vector: Array, jumps: Sequence[float] | None = None) -> None:
        """Fill the ghosts across periods and between ranks."""
        layout, slab = self.layout, self.layout.slab
        for axis in {axis for axis, _ in self._ghosts}:
            for side in (0, 1):
                values = vector[self._own[axis, 1 - side]]
                ghosts = self._ghosts.get((axis, side), np.empty(0, np.int32))
                if axis == slab.axis:
                    sent, values = values, np.empty(len(ghosts), vector.dtype)
                    slab.communicator.shift(sent, values, 1 - side, layout.periodic[axis])
                jump = jumps[axis] if jumps and slab.touches(axis, side) else 0.0
                if len(ghosts):
                    vector[ghosts] = values + vector.dtype.type((2 * side - 1) * jump)

    def clear(self, vector: Array) -> None:
        for ghosts in self._ghosts.values():
            vector[ghosts] = 0

    def ramp(self, by_axis: Sequence[Array], dtype: DTypeLike) -> Array:
        """A vector whose points have the sum of one value for their index on each axis."""
        x, ramps = self.zeros(dtype), self.layout.stored(by_axis, np.zeros(1))
        in_parallel(
            numbering.fill_ramp, self.layout.rows, self.rows, self.column, ramps, x, work=x.size
        )
        return x

    def _move(self, x: Array, padded: Array, outward: bool) -> None:
        arguments = self.layout.geometry, self.rows, self.column, x, padded, outward
        in_parallel(numbering.move_values, self.layout.rows, *arguments, work=x.size)

    def spread(self, x: Array) -> Array:
        """A layout's vector with the values of x, and zero at the dead points."""
        self._move(x, padded := self.layout.zeros(x.dtype), True)
        return padded

    def collect(self, padded: Array, x: Array) -> None:
        """Put the values of a layout's vector into x."""
        self._move(x, padded, False)
