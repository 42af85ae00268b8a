"""A coarse level: rigid bodies, and the stiffness among them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from homogen.grids.lanes import MOST_WIDTH
from homogen.grids.multigrid.coarsen_graph import coarsen_graph
from homogen.grids.multigrid.gather import gathered
from homogen.grids.multigrid.graph import Graph
from homogen.plugin import Array, in_parallel
from homogen_elasticity.elements.multigrid import block_kernels
from homogen_elasticity.elements.multigrid.first import Matrix

# A link costs about as much as this many array elements.
_WORK = 40


def _with_slack(shape: tuple[int, ...], dtype: Any) -> Array:
    """Zeros, with room after them for a short vector to read."""
    size = int(np.prod(shape))
    return np.zeros(size + MOST_WIDTH, dtype)[:size].reshape(shape)


def counted_and_filled(rows: int, dtype: Any, fill: Callable[[Matrix], Any]) -> Matrix:
    """`fill` is called twice: to count the links of each row, and then to sum them."""
    bounds = np.zeros(rows + 1, np.int64)
    fill((bounds, np.zeros(0, np.uint32), np.zeros((0, 6, 6), dtype)))
    links = int(np.cumsum(bounds, out=bounds)[-1])
    fill(matrix := (bounds, np.zeros(links, np.uint32), _with_slack((links, 6, 6), dtype)))
    return matrix


class Level:
    """Its nodes are those of a scalar `graph`, which also says how they coarsen."""

    def __init__(self, graph: Graph, matrix: Matrix, centres: Array) -> None:
        self._graph, self.matrix, self._centres = graph, matrix, centres
        self.size, self.total, self.halo = graph.size, graph.total, graph.halo
        self.planes, self._ranges = graph.planes, graph.ranges[::2].copy()
        self.dtype, self._work = matrix[2].dtype, _WORK * matrix[1].size
        self.b = _with_slack((self.size, 6), self.dtype)
        self.x = _with_slack((self.halo.extent, 6), self.dtype)

    @property
    def graph(self) -> Graph:
        return self._graph

    def gathered(self) -> "Level":
        """The whole of it, on every rank."""
        bounds, others, blocks = self.matrix
        numbers, rows = self.halo.global_numbers(), np.repeat(np.arange(self.size), np.diff(bounds))
        # Both ranks hold a link between them.
        kept = numbers[others] >= numbers[rows]
        lengths = np.bincount(rows[kept], minlength=self.size)
        own = lengths, numbers[others[kept]], blocks[kept], self._centres
        parts = zip(*self.halo.communicator.gather(own), strict=True)
        lengths, others, every, centres = map(np.concatenate, parts)
        (blocks := _with_slack(every.shape, self.dtype))[...] = every
        matrix = np.append(0, np.cumsum(lengths)), others.astype(np.uint32), blocks
        return Level(gathered(self._graph), matrix, centres)

    def coarsened(self, strength: float) -> "Level":
        """The next level. It also makes this one ready to smooth."""
        graph = coarsen_graph(self._graph, strength)
        parent, size = self._graph.parent, self.size
        children = np.flatnonzero(parent[:size] >= 0)
        children = children[np.argsort(parent[children], kind="stable")]
        spans = np.searchsorted(parent[children], np.arange(graph.size + 1))
        centres = np.zeros((graph.size, 3))
        np.add.at(centres, parent[children], self._centres[children])
        centres /= np.diff(spans)[:, None]
        arms = np.zeros((self.halo.extent, 3), self.dtype)
        arms[children] = self._centres[children] - centres[parent[children]]
        self.halo.exchange(arms)
        self._family = self._ranges[graph.blocks.cuts[0]], parent, arms
        del self._graph, self._centres
        starts = np.cumsum(np.bincount(self.matrix[1], minlength=size)[:size] - 1)
        links = int(starts[-1]) if size else 0
        self._symmetric = self.matrix, (np.append(starts, links), np.empty((links, 2), np.uint32))
        block_kernels.mirror(self.matrix, *self._symmetric[1])

        def fill(coarse: Matrix, start: int, stop: int) -> None:
            scratch = np.full(graph.halo.extent, -1), np.empty(36)
            family = children, spans, parent, arms
            block_kernels.coarsen(self._symmetric, family, coarse, scratch, start, stop)

        def invert(start: int, stop: int) -> None:
            block_kernels.invert(self.matrix, self._inverses, np.empty((6, 6)), start, stop)

        self._inverses = _with_slack((size, 6, 6), self.dtype)
        in_parallel(invert, size, work=self._work)
        matrix = counted_and_filled(
            graph.size, self.dtype, lambda m: in_parallel(fill, graph.size, m, work=self._work)
        )
        return Level(graph, matrix, centres)

    def _run(self, function: Any, count: int, *arguments: Any) -> None:
        def with_line(start: int, stop: int) -> None:
            function(self._symmetric, *arguments, np.zeros(7 * MOST_WIDTH, self.dtype), start, stop)

        in_parallel(with_line, count, work=self._work // 2)

    def smooth(self, backward: bool) -> None:
        for parity in (1, 0) if backward else (0, 1):
            arguments = (
                self._inverses,
                self._ranges,
                (parity, backward),
                self.b.ravel(),
                self.x.ravel(),
            )
            self._run(block_kernels.sweep, (self.planes + 1) // 2, *arguments)
            self.halo.exchange(self.x)

    def restrict(self, coarse: "Level") -> None:
        coarse.b.fill(0)
        arguments = self._family, self.b.ravel(), self.x.ravel(), coarse.b
        self._run(block_kernels.restrict, coarse.planes, *arguments)

    def prolong(self, coarse: "Level", factor: float) -> None:
        arguments = *self._family[1:], coarse.x, self.dtype.type(factor), self.x
        in_parallel(block_kernels.prolong, self.size, *arguments, work=_WORK * self.size)
        self.halo.exchange(self.x)
