"""The finest level of the multigrid cycle, on slots."""

from functools import cached_property
from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.compact import kernels
from homogen.grids.compact.slots import Slots
from homogen.grids.multigrid.graph import Graph


class CompactLevel:
    """Several levels may share their slots and offsets. A slot with no reciprocal stays zero."""

    def __init__(
        self,
        slots: Slots,
        stencil: kernels.Stencil,
        conductances: Array | None,
        coarse: Graph,
        parent: Array,
    ) -> None:
        """`parent` has each slot's node in `coarse`, or `kernels.NO_PARENT`."""
        self.slots, self.coarse, self._parent = slots, coarse, parent
        self._stencil, self._conductances, layout = stencil, conductances, slots.layout
        # A sweep leaves black points no residual, unless two of them touch across an odd period.
        self._transferred = range(1 + any(np.remainder(layout.whole_shape, 2) & layout.periodic))

    @cached_property
    def _diagonal(self) -> Array:
        with np.errstate(divide="ignore"):
            return 1 / self._stencil[2]

    def reground(self, ground: Array, factor: float) -> None:
        """Smooth as if each slot had `factor` × `ground` more than at the set-up."""
        diagonal, reciprocals = self._diagonal, self._stencil[2]
        np.multiply(ground, reciprocals.dtype.type(factor), reciprocals)
        np.reciprocal(np.add(reciprocals, diagonal, reciprocals), reciprocals)

    def _sweep(self, colour: int, r: Array, z: Array) -> float:
        self.slots.wrap(z)
        arguments = self._stencil, self._conductances, colour, r, z
        return sum(self.slots.over_rows(kernels.sweep, *arguments))

    def descend(self, r: Array, z: Array) -> None:
        """Smooth from zero, and give the coarse level the residual."""
        slots, coarse = self.slots, self.coarse
        slots.run(kernels.scale, slots.reds, self._stencil[2], r, z)
        if len(self._transferred) > 1:
            z[slots.reds :] = 0
        self._sweep(1, r, z)
        slots.wrap(z)
        coarse.b.fill(0)
        transfer = self._parent, coarse.blocks.cuts[0], coarse.b
        for colour in self._transferred:
            arguments = self._stencil, self._conductances, colour, transfer, r, z
            slots.run(kernels.restrict, coarse.planes, *arguments)

    def ascend(self, r: Array, z: Array, factor: float) -> float:
        """Add the coarse correction, and smooth. Returns r·z."""
        correction: Any = self._parent, self.coarse.x, z.dtype.type(factor)
        for colour in self._transferred:
            self.slots.over_rows(kernels.prolong, self.slots.rows, colour, *correction, z)
        product = self._sweep(1, r, z) + self._sweep(0, r, z)
        self.slots.clear(z)
        return product
