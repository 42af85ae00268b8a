"""A coarse level: nodes, and the conductances among them and to ground."""

from typing import Any

import numpy as np

from homogen.plugin import Array, in_parallel, inline, kernel
from homogen_voxel.multigrid.blocks import Blocks, number_nodes

Rows = tuple[Array, Array, Array, Array, Array]
"""Nodes' ranges of links; links' far ends and conductances; nodes' ground and 1 / diagonal."""

RED, BLACK = 0, 1
# A node's links cost about as much as this many points of the voxel grid.
WORK_A_NODE = 8


@inline
def add_link(rows: Rows, first: int, last: int, other: int, conductance: Any) -> int:
    """Add to a node's links, which lie in `first:last`. Returns the new `last`."""
    _, others, conductances, _, _ = rows
    for at in range(last - 1, first - 1, -1):
        if others[at] == other:
            conductances[at] += conductance
            return last
    others[last], conductances[last] = other, conductance
    return last + 1


@inline
def close_row(rows: Rows, node: int, first: int, last: int, ground: float) -> None:
    bounds, _, conductances, grounds, inverses = rows
    diagonal = ground
    for at in range(first, last):
        diagonal += conductances[at]
    bounds[node, 0], bounds[node, 1], grounds[node] = first, last, ground
    inverses[node] = 1 / diagonal if diagonal > 0 else 0


@inline
def _relax(rows: Rows, b: Array, x: Array, node: Any) -> None:
    bounds, others, conductances, _, inverses = rows
    total = b[node]
    for at in range(np.uint64(bounds[node, 0]), np.uint64(bounds[node, 1])):
        total += conductances[at] * x[others[at]]
    x[node] = total * inverses[node]


@kernel
def _sweep(
    rows: Rows,
    ranges: Array,
    colour: int,
    backward: bool,
    b: Array,
    x: Array,
    start: int,
    stop: int,
) -> None:
    for plane in range(start, stop):
        lower, upper = ranges[2 * plane + colour], ranges[2 * plane + colour + 1]
        for node in range(lower, upper):
            _relax(rows, b, x, np.uint64(lower + upper - 1 - node if backward else node))


@kernel
def _restrict(
    rows: Rows,
    spans: Array,
    parent: Array,
    b: Array,
    x: Array,
    coarse: Array,
    start: int,
    stop: int,
) -> None:
    bounds, others, conductances, grounds, _ = rows
    for node in range(np.uint64(spans[start]), np.uint64(spans[stop])):
        total = b[node] - grounds[node] * x[node]
        for at in range(np.uint64(bounds[node, 0]), np.uint64(bounds[node, 1])):
            total += conductances[at] * (x[others[at]] - x[node])
        if parent[node] >= 0:
            coarse[np.uint64(parent[node])] += total


@kernel
def _prolong(parent: Array, coarse: Array, factor: Any, x: Array, start: int, stop: int) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        if parent[node] >= 0:
            x[node] += factor * coarse[np.uint64(parent[node])]


class Graph:
    """Nodes are numbered by `number_nodes`. Links join nodes of one block, or of neighbours."""

    rows: Rows
    parent: Array
    """Each node's node on the next level, or −1."""
    spans: Array
    """Where the nodes of each of the next level's planes start."""

    def __init__(self, blocks: Blocks, counts: Array, dtype: np.dtype) -> None:
        self.blocks, self.counts, self.dtype = blocks, counts, dtype
        self.first = np.empty(counts.shape, np.int32)
        self.planes = len(counts)
        self.ranges = np.empty(2 * self.planes + 1, np.int64)
        number_nodes(counts, self.first, self.ranges)
        self.size = int(self.ranges[-1])
        self.work = self.size * WORK_A_NODE
        self.b, self.x = np.zeros(self.size, dtype), np.zeros(self.size, dtype)

    def allocate(self, most_links: Array) -> Array:
        """Make room for each plane's links. Returns where each plane's start."""
        starts = np.append(0, np.cumsum(most_links))
        if starts[-1] >= 2**32:
            raise MemoryError("the grid is too large for one process's multigrid; use MPI")
        self.rows = (
            np.empty((self.size, 2), np.uint32),
            np.empty(starts[-1], np.uint32),
            np.empty(starts[-1], self.dtype),
            np.empty(self.size, self.dtype),
            np.empty(self.size, self.dtype),
        )
        return starts

    def smooth(self, backward: bool) -> None:
        """One sweep of red-black Gauss–Seidel. The backward one is the forward one's adjoint."""
        for colour in (BLACK, RED) if backward else (RED, BLACK):
            arguments = (self.rows, self.ranges, colour, backward, self.b, self.x)
            in_parallel(_sweep, self.planes, *arguments, work=self.work // 2)

    def restrict(self, coarse: "Graph") -> None:
        coarse.b.fill(0)
        arguments = (self.rows, self.spans, self.parent, self.b, self.x, coarse.b)
        in_parallel(_restrict, coarse.planes, *arguments, work=self.work)

    def prolong(self, coarse: "Graph", factor: float) -> None:
        arguments = (self.parent, coarse.x, self.dtype.type(factor), self.x)
        in_parallel(_prolong, self.size, *arguments, work=self.size)
