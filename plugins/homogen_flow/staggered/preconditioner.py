"""The block-diagonal preconditioner of the Stokes equations."""

import numpy as np

from homogen.grids.compact.level import CompactLevel
from homogen.grids.heap import release_memory
from homogen.grids.multigrid.coarsen_grid import coarsen_grid
from homogen.grids.multigrid.cycle import Multigrid
from homogen.grids.network import Network
from homogen.plugin import Array, ReadyPreconditioner, threaded_dot
from homogen_flow.staggered import kernels
from homogen_flow.staggered.grid import StaggeredGrid
from homogen_flow.staggered.kernels import HALF, PRESSURE

_DARCY_WEIGHT = 2.0


class BlockMultigrid(ReadyPreconditioner):
    """A cycle for each component of the velocity; for the pressure, 1 + a cycle on Darcy's law.

    Over lengths below a pore's, the pressure's Schur complement is nearly the identity. Over longer
    ones it is B diag(w) Bᵀ, where B is the divergence and w ≈ A⁻¹ 1 is each face's mobility.
    """

    least_eigenvalue = 0.06

    def __init__(self, grid: StaggeredGrid) -> None:
        self._grid, layout = grid, grid.layout
        live = (grid.codes > 0).astype(float)
        live[PRESSURE] = 0
        grid.apply(live, walls := grid.zeros(grid.dtype))
        del live
        mobility, weights = grid.zeros(grid.dtype), layout.stored(grid.weights, 0.0)
        self._velocity: dict[int, Multigrid] = {}
        self.free_flow = 0.0
        """About the most that a unit force would drive, if the fluid could be compressed."""
        for field in layout.slots:
            codes = grid.codes[field]
            # The cycle gives a face in a mirror whole links, as its kernels have but one weight.
            diagonal, share, one = grid.table[field].T
            diagonal = np.where(share == 0.5, 2 * diagonal - weights[field], diagonal)
            reciprocals = np.divide(one, diagonal, out=0 * one, where=diagonal > 0)
            mask = grid.slots.spread(np.minimum(codes, 1))
            layout.wrap(mask)
            ground, half = np.maximum(walls[field], 0), np.flatnonzero(codes > HALF)
            ground[half] *= 2
            jacobi = reciprocals.astype(grid.dtype).take(codes)
            cycle = self._velocity[field] = self._cycle(grid.network(mask), jacobi, None, ground)
            self.free_flow = max(self.free_flow, cycle.apply(one.take(codes), mobility[field]))
            np.maximum(mobility[field], jacobi, out=mobility[field])
            mobility[field] *= weights[field] / _DARCY_WEIGHT
            mobility[field, half] *= 2
            grid.slots.wrap(mobility[field])
        del walls, mask
        self._darcy = self._darcy_cycle(mobility)
        del mobility
        release_memory(4 * layout.points)

    def _cycle(
        self, network: Network, reciprocals: Array, conductances: Array | None, ground: Array
    ) -> Multigrid:
        grid, (coarse, nodes) = self._grid, coarsen_grid(network)
        grid.slots.collect(nodes, parent := grid.slots.zeros(np.int32))
        coarse.add_ground(np.bincount(parent, ground, coarse.size + 1)[1:])
        parent -= 1
        stencil = (grid.stencil[0], grid.stencil[1], reciprocals, *grid.stencil[3:])
        level = CompactLevel(grid.slots, stencil, conductances, coarse, parent.view(np.uint32))
        return Multigrid(network, level)

    def _darcy_cycle(self, mobility: Array) -> Multigrid:
        grid, layout, slots = self._grid, self._grid.layout, self._grid.slots
        conductances = np.zeros((slots.size, 6), grid.dtype)
        reciprocals, ground = slots.zeros(grid.dtype), slots.zeros(grid.dtype)
        links = tuple(layout.zeros(grid.dtype) for _ in range(3))
        place, level = (layout.geometry, slots.column), (conductances, reciprocals, ground)
        codes = grid.codes.copy()
        for field in codes:
            slots.wrap(field)
        arguments = grid.stencil, place, codes, mobility, level, links
        slots.over_rows(kernels.darcy_links, *arguments)
        by_axis = [links[layout.slot_of(axis)] for axis in range(layout.ndim)]
        for values in by_axis:
            layout.wrap(values)
        return self._cycle(grid.network_of_links(by_axis), reciprocals, conductances, ground)

    def apply(self, r: Array, out: Array) -> float:
        product = sum(cycle.apply(r[field], out[field]) for field, cycle in self._velocity.items())
        product += self._darcy.apply(r[PRESSURE], out[PRESSURE])
        out[PRESSURE] += r[PRESSURE]
        own = threaded_dot(r[PRESSURE], r[PRESSURE])
        return product + self._grid.layout.slab.communicator.sum(own)
