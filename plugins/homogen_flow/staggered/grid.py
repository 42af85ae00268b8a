"""The unknowns of one boundary and one set of clusters, and the operator on them."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from homogen.grids.compact.network import linked
from homogen.grids.compact.slots import Slots
from homogen.grids.layout import Layout
from homogen.grids.network import Network, Uniform
from homogen.plugin import Array, Slab, along
from homogen_flow.staggered import kernels
from homogen_flow.staggered.kernels import END, HALF, PRESSURE, SIDE
from homogen_flow.staggered.throats import narrow_voxels


def _table(weights: Sequence[float]) -> Array:
    """By field and code: the diagonal, the share of a voxel's volume, and 1."""
    half, *digits = np.unravel_index(np.arange(2 * HALF), (2, 5, 5, 5))
    table, share = np.zeros((4, 1 + 2 * HALF, 3)), 1 - half / 2
    for axis in range(3):
        terms = (w * digits[a] * (1 if a == axis else share) for a, w in enumerate(weights))
        table[axis, 1:] = np.stack([sum(terms), share, np.ones(share.size)], axis=1)
    table[PRESSURE, 1, 2] = 1
    return table


class StaggeredGrid:
    """A mirror across the flow has zero pressure, and its faces have half a voxel's volume.

    The faces of the upper one need slots, so the grid has one more layer there.
    """

    def __init__(
        self,
        active: Array,
        slab: Slab,
        spacing: Sequence[float],
        periodic: Sequence[bool],
        through: int | None,
        dtype: type,
    ) -> None:
        """`through` is the axis of the flow, unless it is periodic."""
        self.voxels, self.through, self.dtype = active.shape, through, np.dtype(dtype)
        self.length = min(spacing)
        extended = through is not None and slab.touches(through, 1)
        shape = [n + (extended and axis == through) for axis, n in enumerate(active.shape)]
        self.layout = layout = Layout(shape, slab, periodic)
        # Around a period of one voxel nothing varies.
        varies = [n > 1 or not tied for n, tied in zip(slab.shape, periodic, strict=True)]
        slopes = self.length / np.array(spacing) * varies
        self.weights = tuple(slopes**2)
        """1 / h² on each axis."""
        stored, table = layout.stored(slopes, 0.0), _table(layout.stored(self.weights, 0.0))
        self._coefficients = {
            np.dtype(real): (
                table.astype(real),
                tuple(real(g**2) for g in stored),
                tuple(map(real, stored)),
            )
            for real in (np.float32, np.float64)
        }

        mask = layout.zeros(np.uint8)
        self.cells(mask)[...] = active
        if through is not None and extended:
            layout.beside(mask, through, 1)[...] = active[along(through, slice(-1, None))]
        layout.wrap(mask)
        numbers = mask.astype(np.int32)
        self.slots = slots = Slots(layout, numbers)
        stencil = linked(slots, numbers, self.network(mask))[0]
        self.stencil = (*stencil[:2], stencil[2][:0].copy(), *stencil[3:])
        del numbers, stencil, slots.parent

        self.narrow = slots.zeros(np.uint8)
        slots.collect(narrow_voxels(layout, mask), self.narrow)
        slots.wrap(self.narrow)
        self._mark_mirrors(mask, extended)
        self.codes = np.zeros((4, slots.size), np.uint8)
        arguments = layout.geometry, slots.rows, slots.column, mask, self.codes
        slots.over_rows(kernels.find_codes, *arguments)

    def _mark_mirrors(self, kinds: Array, extended: bool) -> None:
        layout, padded = self.layout, self.layout.padded(kinds)
        for axis in sorted(range(layout.ndim), key=lambda axis: axis == self.through):
            kind, depth = (END, 1 + extended) if axis == self.through else (SIDE, 1)
            for side, layers in enumerate([slice(1), slice(-depth, None)]):
                if not layout.joined(axis, side):
                    padded[along(axis, layers)] = kind

    def cells(self, padded: Array) -> Array:
        """The view of a layout's vector on the image's voxels."""
        return self.layout.interior(padded)[tuple(map(slice, self.voxels))]

    def network(self, mask: Array) -> Network:
        """The Laplacian among the points of a mask, without its walls."""
        weights: Any = tuple(np.array(self.weights, self.dtype))
        uniform = Uniform((), self.weights, 0.0, 1.0)
        return Network(self.layout, (mask,), weights, None, uniform, of_points=True)

    def network_of_links(self, links: Sequence[Array]) -> Network:
        """From a layout's vector of conductances for each axis."""
        weights = (1.0,) * self.layout.ndim
        return replace(self.network(links[0]), links=links, weights=weights, of_points=False)

    def zeros(self, dtype: Any) -> Array:
        return np.zeros((4, self.slots.size), dtype)

    @property
    def table(self) -> Array:
        return self._coefficients[self.dtype][0]

    def _over_rows(self, function: Any, x: Array, load: int | None, *arguments: Any) -> list[Any]:
        pushed = None if load is None else self.layout.slot_of(load)
        force = tuple(x.dtype.type(slot == pushed) for slot in range(3))
        for field in x:
            self.slots.wrap(field)
        tables = self.stencil, self.codes, self._coefficients[x.dtype], force
        parts = self.slots.over_rows(function, *tables, *arguments)
        for field in x:
            self.slots.clear(field)
        return parts

    def apply(self, x: Array, out: Array, load: int | None = None) -> float:
        """out = A x; or under a unit force along the axis `load`, b − A x. Returns x·out."""
        sign = x.dtype.type(1 if load is None else -1)
        parts = self._over_rows(kernels.apply, x, load, sign, x, out)
        return self.layout.slab.communicator.sum(sum(parts))

    def speed_and_work(self, x: Array, load: int) -> Array:
        """See the kernel of this name."""
        parts = self._over_rows(kernels.speed_and_work, x, load, self.narrow, x)
        return self.layout.slab.communicator.sum(np.sum(parts, axis=0))

    def flow(self, x: Array, axis: int) -> float:
        """The integral of one component of the velocity, in voxels."""
        field = x[self.layout.slot_of(axis)]
        total = field.sum()
        for side in (0, 1) if axis == self.through else ():
            if not self.layout.joined(axis, side):
                total -= field[self.slots.beside[axis, side]].sum() / 2
        return self.layout.slab.communicator.sum(float(total))
