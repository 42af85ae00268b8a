"""The first coarse level of a mesh, and the transfers to and from it."""

from typing import Any

import numpy as np

from homogen.grids.lanes import WIDTH
from homogen.grids.multigrid.coarsen_graph import coarsen_graph
from homogen.grids.multigrid.coarsen_grid import coarsen_grid
from homogen.grids.multigrid.graph import Graph
from homogen.grids.network import Network, Uniform
from homogen.plugin import Array, in_parallel
from homogen_elasticity.elements.mesh import Held, Mesh
from homogen_elasticity.elements.multigrid import first
from homogen_elasticity.elements.multigrid.level import Level, counted_and_filled
from homogen_elasticity.elements.multigrid.smoother import around


def _network(mesh: Mesh) -> Network:
    """Each edge conducts like the shear moduli of the elements around it."""
    layout = mesh.layout
    shear = mesh.moduli[:, 1, 1].astype(np.float32).take(mesh.index)
    slots = [layout.slot_of(axis) for axis in range(layout.ndim)]
    links = [around(mesh, shear, tuple(s for s in layout.slots if s != slot)) for slot in slots]
    for values in links:
        layout.wrap(values)
    weights = tuple(mesh.slopes[slots] ** 2)
    return Network(layout, links, weights, None, Uniform((), weights, 0.0, 1.0)).without_loops()


class Aggregates:
    def __init__(self, mesh: Mesh, held: Held, dtype: type) -> None:
        self._mesh, self._dtype = mesh, dtype
        pairs, nodes = coarsen_grid(_network(mesh))
        self._graph: Graph = coarsen_graph(pairs)
        self._parent = np.append(np.int32(-1), pairs.parent).take(nodes)
        both = zip(pairs.blocks.cuts, self._graph.blocks.cuts, strict=True)
        self._cuts: Any = tuple(fine[coarse] for fine, coarse in both)
        self._places: Any = tuple(self._places_along(slot, held) for slot in range(3))

    def _middles(self, slot: int) -> Array:
        return (self._cuts[slot][1:] + self._cuts[slot][:-1] - 1) / 2

    def _places_along(self, slot: int, held: Held) -> Array:
        layout, cut = self._mesh.layout, self._cuts[slot]
        own = np.arange(cut[-1]) - np.repeat(self._middles(slot), np.diff(cut))
        below, above = own[-1], own[0]
        if slot == 0:
            communicator = layout.slab.communicator
            ends, rank = communicator.gather((above, below)), communicator.rank
            below, above = ends[rank - 1][1], ends[(rank + 1) % communicator.size][0]
        places = np.ones((own.size + 2, 4), self._dtype)
        places[:, 0] = np.r_[below, own, above] * self._mesh.spacing[slot]
        places[:, 1:] = self._mesh.spacing > 0
        for component, axis in held:
            for side in (0, 1) if layout.slot_of(axis) == slot else ():
                if layout.slab.touches(axis, side):
                    places[(1, -2)[side], 1 + layout.slot_of(component)] = 0
        return places

    def level(self, inverse: Array, shift: float) -> Level:
        """Its matrix has `shift` × the nodes' diagonal added, which holds what would float."""
        mesh, graph, dtype = self._mesh, self._graph, self._dtype
        del self._graph
        elements, work = mesh.elements(dtype), 20 * mesh.layout.points
        aggregates = self._cuts, graph.first, graph.counts, self._parent

        def fill(matrix: first.Matrix, start: int, stop: int) -> None:
            sizes = 21, 3 * first.PATCH, 3 * first.PATCH, 6 * first.PATCH
            lanes: Any = (
                np.eye(6, WIDTH, dtype=dtype).ravel(),
                *(np.zeros(n * WIDTH, dtype) for n in sizes),
            )
            scratch = np.empty((3, first.PATCH), np.int32), np.empty(first.PATCH, np.int32), lanes
            first.assemble(
                mesh.general, elements, self._places, aggregates, matrix, scratch, start, stop
            )

        matrix = counted_and_filled(
            graph.size, dtype, lambda m: in_parallel(fill, graph.planes, m, work=work)
        )
        nodes = np.flatnonzero((inverse > 0) & (self._parent >= 0))
        diagonal = np.bincount(self._parent[nodes], shift / inverse[nodes], graph.size)
        widths = [np.diff(cut).max() for cut in self._cuts] * mesh.spacing
        arm = float(np.square(widths).sum()) / 12
        own = np.arange(6)
        matrix[2][matrix[0][:-1, None], own, own] += np.outer(diagonal, [1, 1, 1, arm, arm, arm])
        return Level(graph, matrix, self._centres(graph))

    def _centres(self, graph: Graph) -> Array:
        layout, filled = self._mesh.layout, np.flatnonzero(graph.counts)
        filled = filled[np.argsort(graph.first.ravel()[filled])]
        blocks = np.unravel_index(
            np.repeat(filled, graph.counts.ravel()[filled]), graph.counts.shape
        )
        centres = np.stack([self._middles(slot)[blocks[slot]] for slot in range(3)], axis=1)
        centres[:, 0] += layout.window[layout.order[0]].start
        return centres * self._mesh.spacing

    def restrict(self, r: Array, coarse: Level) -> None:
        layout = self._mesh.layout
        coarse.b.fill(0)
        arguments = layout.geometry, self._places, (self._cuts[0], self._parent), r, coarse.b
        in_parallel(first.restrict, coarse.planes, *arguments, work=r.size)

    def prolong(self, coarse: Level, factor: float, z: Array) -> None:
        layout = self._mesh.layout
        arguments = layout.geometry, self._places, self._parent, coarse.x, z.dtype.type(factor), z
        in_parallel(first.prolong, layout.rows, *arguments, work=z.size)
