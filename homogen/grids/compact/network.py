"""The compact network."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.compact import kernels, numbering
from homogen.grids.compact.level import CompactLevel
from homogen.grids.compact.slots import Slots
from homogen.grids.multigrid.coarsen_grid import coarsen_grid
from homogen.grids.network import Network


def linked(slots: Slots, numbers: Array, network: Network) -> tuple[kernels.Stencil, Array | None]:
    """A network's stencil and conductances. `numbers` is the layout's vector of slots."""
    dtype = network.dtype
    offsets = np.empty((slots.size, 6), np.min_scalar_type(slots.most_in_a_row))
    reciprocals = slots.zeros(dtype)
    conductances = None if network.of_mask else np.zeros((slots.size, 6), dtype)
    tables = (numbers, slots.column), offsets, reciprocals, conductances
    slots.over_rows(numbering.find_neighbours, network.grid, slots.rows, *tables)
    present = np.sign(np.arange(slots.most_in_a_row + 1, dtype=dtype))
    return (slots.rows, offsets.ravel(), reciprocals, network.grid[3], present), conductances


class CompactNetwork(CompactLevel):
    """Made from a network with no diagonal, of which it keeps nothing of the grid's size."""

    def __init__(self, network: Network, mixed: bool = False) -> None:
        """If `mixed`, the cycle is float32, and `apply` takes either type."""
        self.layout, self.dtype = layout, dtype = network.layout, network.dtype
        coarse, nodes = coarsen_grid(network.single if mixed else network)
        slots = Slots(layout, nodes)
        stencil, conductances = linked(slots, nodes, network)
        self._by_type: dict[np.dtype, Any] = {}
        if mixed:
            # Only the cycle reads the reciprocals.
            shared = stencil[0], stencil[1], stencil[2].astype(np.float32)
            self._by_type[dtype] = (*shared, *stencil[3:]), conductances
            stencil = *shared, network.single.grid[3], stencil[4].astype(np.float32)
            if conductances is not None:
                conductances = conductances.astype(np.float32)
        super().__init__(slots, stencil, conductances, coarse, slots.parent)
        self._faces = {key: np.array(network.boundary_links(*key)) for key in slots.beside}
        self.grounds = {
            key: (slots.beside[key][links > 0], links[links > 0].astype(dtype))
            for key, links in self._faces.items()
            if not layout.joined(*key) and links.any()
        }
        """For each face that conducts, the slots beside it and their links to it."""

    def boundary_links(self, axis: int, side: int) -> Array:
        return self._faces[axis, side]

    def _over_rows_of(self, function: Any, u: Array, *arguments: Any) -> list[Any]:
        links = self._by_type.get(u.dtype, (self._stencil, self._conductances))
        return self.slots.over_rows(function, *links, u, *arguments)

    def apply(self, u: Array, out: Array, sign: float = 1.0, levels: Any = None) -> float:
        """out = sign × A u, with the ghosts of u as they are, and the faces at zero or at `levels`.

        Returns u·out.
        """
        product = sum(self._over_rows_of(kernels.apply, u, u.dtype.type(sign), out))
        for key, (slots, links) in self.grounds.items():
            flow = sign * links * (u[slots] - (levels[key] if levels else 0))
            out[slots] += flow
            product += float(flow @ u[slots])
        return product

    def upper_sums(self, u: Array) -> tuple[Array, float]:
        """Over the links to upper neighbours, but not faces: the flow on each axis; the energy."""
        return self.layout.totals(self._over_rows_of(kernels.upper_sums, u))
