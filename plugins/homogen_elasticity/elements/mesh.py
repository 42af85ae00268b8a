"""The elements of a solid, and the operator on their nodes."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from homogen.grids.lanes import WIDTH
from homogen.grids.layout import Layout
from homogen.plugin import Array, Slab, in_parallel
from homogen_elasticity.elements import kernels
from homogen_elasticity.sample import PAIRS, Solid

Held = frozenset[tuple[int, int]]
"""The pairs (component, axis) for which that component is held on both faces of that axis."""
# An element costs about as much as this many array elements.
_WORK = 8


class Mesh:
    """Entry 0 of its tables is a void, and the solid's entries follow."""

    def __init__(
        self, solid: Solid, slab: Slab, kept: Array | None, unit: float, softest: float
    ) -> None:
        """`kept` marks the voxels to solve for, if not all. Moduli are relative to `unit`."""
        self.solid, self.unit, self.cells = solid, unit, slab.local_shape
        self.softest = softest
        """The least modulus that is not zero."""
        periodic, ndim = solid.boundary == "periodic", len(self.cells)
        # An element brings its lowest node. The last node is one more, unless it is the first.
        nodes = [n + (not periodic and slab.touches(a, 1)) for a, n in enumerate(self.cells)]
        self.layout = layout = Layout(nodes, slab, [periodic] * ndim)
        self.length = min(solid.image.spacing)
        self.spacing = np.array(layout.stored(np.divide(solid.image.spacing, self.length), 0.0))
        """By stored axis; 0 for a missing one."""
        self.slopes = np.divide(1, self.spacing, out=np.zeros(3), where=self.spacing > 0)
        self.index = layout.zeros(np.uint32)
        own = self.on_cells(self.index)
        np.add(solid.index, 1, out=own, dtype=np.uint32, casting="unsafe")
        if kept is not None:
            own *= kept
        layout.wrap(self.index)
        stored = [{layout.slot_of(a), layout.slot_of(b)} for a, b in PAIRS[ndim]]
        self.voigt = [[*map(set, PAIRS[3])].index(pair) for pair in stored]
        """Where each of the solid's Voigt components lies among the six of the stored axes."""
        self.general = None if solid.isotropic else True
        self._elements: dict[np.dtype, kernels.Elements] = {}

    def on_cells(self, padded: Array) -> Array:
        """The view of a layout's vector on this rank's elements."""
        return self.layout.interior(padded)[tuple(map(slice, self.cells))]

    @cached_property
    def moduli(self) -> Array:
        """Indexed [entry, lower or upper, bulk or shear]."""
        return np.concatenate([np.zeros((1, 2, 2)), self.solid.moduli / self.unit])

    def elements(self, dtype: Any) -> kernels.Elements:
        if (dtype := np.dtype(dtype)) not in self._elements:
            if self.general is None:
                bulk, shear = self.moduli[:, 1].T
                table = np.array([shear, bulk - 2 * shear / self.layout.ndim], dtype)
            else:
                table = np.zeros((21, len(self.moduli)), dtype)
                for i, a in enumerate(self.voigt):
                    for j, b in enumerate(self.voigt):
                        if a >= b:
                            table[a * (a + 1) // 2 + b, 1:] = (
                                self.solid.stiffness[:, i, j] / self.unit
                            )
            factors = np.outer([1 / 4, 1 / 12, 1 / 36], self.slopes).astype(dtype).ravel()
            self._elements[dtype] = self.layout.geometry, self.index, table, factors
        return self._elements[dtype]

    def stored_strains(self, strains: Array, dtype: Any) -> Array:
        """One strain, or one for each of the solid's entries, as `kernels.apply` takes them."""
        table = np.zeros((6, 1 if strains.ndim == 1 else len(self.moduli)), dtype)
        table[self.voigt, strains.ndim - 1 :] = np.atleast_2d(strains).T
        return table

    def zeros(self, dtype: Any) -> Array:
        return np.zeros((3, self.layout.size), dtype)

    def wrap(self, u: Array) -> None:
        for slot in self.layout.slots:
            self.layout.wrap(u[slot])

    def clear(self, u: Array) -> None:
        for slot in self.layout.slots:
            self.layout.clear(u[slot])

    def hold(self, held: Held, u: Array) -> None:
        """Zero what the faces hold."""
        layout = self.layout
        for component, axis in held:
            for side in (0, 1):
                if layout.slab.touches(axis, side):
                    layout.beside(u[layout.slot_of(component)], axis, side)[...] = 0

    def forces(
        self,
        u: Array,
        out: Array | None,
        weights: Sequence[float] = (0, -1, 0, 0, 0, 0),
        strains: Array | None = None,
        smoothing: tuple[Array, Array] | None = None,
    ) -> Array:
        """By default out = A u, with no face held. Returns this rank's `kernels.SUMS`."""
        dtype, (planes, width, length, *_) = u.dtype, self.layout.geometry
        elements, step = self.elements(dtype), (length // WIDTH + 3) * WIDTH
        strains = np.zeros((6, 1), dtype) if strains is None else strains
        # Where they are not used, any finite arrays of these types will do.
        inverse, r = smoothing or (u[0], u)
        update, target = (
            (np.array(weights, dtype), inverse, r),
            u[:, :0].copy() if out is None else out,
        )

        def over_planes(start: int, stop: int) -> Array:
            lines = np.zeros((len(elements[2]) + 6) * step, dtype)
            work, totals = (
                (lines, np.zeros(6 * (width + 1) * step, dtype), step),
                np.zeros(kernels.SUMS),
            )
            kernels.apply(
                self.general, elements, strains, update, u, target, work, totals, start, stop
            )
            return totals

        self.wrap(u)
        parts = in_parallel(over_planes, planes, work=_WORK * self.layout.points)
        self.clear(u)
        return np.sum(parts, axis=0)

    def strain_sums(self, u: Array) -> tuple[Array, Array]:
        """For each of the solid's entries: the sum of u's strain over its elements; their count."""
        layout = self.layout

        def over_rows(start: int, stop: int) -> Array:
            sums, line = (
                np.zeros((len(self.moduli), 10)),
                np.empty((9, layout.geometry[2]), u.dtype),
            )
            kernels.sum_slopes(layout.geometry, self.index, u, sums, line, start, stop)
            return sums

        self.wrap(u)
        # Each thread has a table of its own, so one with an entry per voxel gets a single thread.
        work = layout.points * (len(self.moduli) < layout.points // 8)
        sums = np.sum(in_parallel(over_rows, layout.rows, work=work), axis=0)[1:]
        self.clear(u)
        slopes = sums[:, :9].reshape(-1, 3, 3) * self.slopes / 4
        pairs = [PAIRS[3][place] for place in self.voigt]
        strains = [slopes[:, a, b] + slopes[:, b, a] * (a != b) for a, b in pairs]
        return np.stack(strains, axis=1), sums[:, 9]
