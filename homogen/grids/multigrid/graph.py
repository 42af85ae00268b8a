"""A coarse level: nodes, and the conductances among them and to ground."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.lanes import minus
from homogen.grids.multigrid.blocks import Blocks, number_nodes
from homogen.grids.multigrid.halo import Halo
from homogen.runtime.kernel import inline, kernel
from homogen.runtime.threads import in_parallel

Rows = tuple[Array, Array, Array, Array, Array]
"""Nodes' ranges of links; links' far ends and conductances; nodes' ground and 1 / diagonal."""
Nodes = tuple[Array, Array]
"""A graph's `ranges` and `crowded`."""

RED, BLACK = 0, 1
# In the last two, only a crowded node need look at its neighbours.
FORWARD, BACKWARD, FROM_ZERO, AGAIN = range(4)
# A node's links cost about as much as this many points of the voxel grid.
WORK_PER_NODE = 8
_LINKS_AT_ONCE = 6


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
def close_row(rows: Rows, node: int, first: int, last: int, ground: float) -> int:
    """Finish a node's links, and return where the next node's start."""
    bounds, others, conductances, grounds, reciprocals = rows
    # Rows of uneven length cost more in wrong guesses of the processor than these idle links do.
    for at in range(last, last + _LINKS_AT_ONCE):
        others[at], conductances[at] = node, 0
    last += (first - last) % _LINKS_AT_ONCE + _LINKS_AT_ONCE * (first == last)
    diagonal = ground
    for at in range(first, last):
        diagonal += conductances[at]
    bounds[node, 0], bounds[node, 1], grounds[node] = first, last, ground
    reciprocals[node] = 1 / diagonal if diagonal > 0 else 0
    return last


@inline
def _link_flow(rows: Rows, x: Array, at: Any, number: int, level: Any) -> Any:
    at += np.uint64(number)
    return rows[2][at] * minus(x[rows[1][at]], level)


@inline
def _six_flows(rows: Rows, x: Array, at: Any, level: Any) -> Any:
    total = _link_flow(rows, x, at, 0, level) + _link_flow(rows, x, at, 1, level)
    total += _link_flow(rows, x, at, 2, level) + _link_flow(rows, x, at, 3, level)
    return total + _link_flow(rows, x, at, 4, level) + _link_flow(rows, x, at, 5, level)


@inline
def _inflow(rows: Rows, x: Array, node: Any, level: Any) -> Any:
    at, stop = np.uint64(rows[0][node, 0]), np.uint64(rows[0][node, 1])
    total = x.dtype.type(0)
    while True:
        # In this order alone: rows are too short for the compiler's vector loops to pay.
        total = minus(_six_flows(rows, x, at, level), -total)
        at += np.uint64(_LINKS_AT_ONCE)
        if at >= stop:
            return total


@kernel
def sweep(
    rows: Rows, nodes: Nodes, colour: int, mode: int, b: Array, x: Array, start: int, stop: int
) -> None:
    ranges, crowded = nodes
    zero, reciprocals = x.dtype.type(0), rows[4]
    for plane in range(start, stop):
        lower, upper = ranges[2 * plane + colour], ranges[2 * plane + colour + 1]
        if mode <= BACKWARD:
            at, step = (upper - 1, -1) if mode == BACKWARD else (lower, 1)
            for _ in range(lower, upper):
                own, at = np.uint64(at), at + step
                x[own] = (b[own] + _inflow(rows, x, own, zero)) * reciprocals[own]
            continue
        if mode == FROM_ZERO:
            for node in range(np.uint64(lower), np.uint64(upper)):
                x[node] = b[node] * reciprocals[node] * x.dtype.type(not crowded[node])
        for node in range(np.uint64(lower), np.uint64(upper)):
            if crowded[node]:
                x[node] = (b[node] + _inflow(rows, x, node, zero)) * reciprocals[node]


@inline
def _pass_down(rows: Rows, parent: Array, b: Array, x: Array, coarse: Array, node: Any) -> None:
    if parent[node] >= 0:
        own = x[node]
        residual = b[node] - rows[3][node] * own + _inflow(rows, x, node, own)
        coarse[np.uint64(parent[node])] += residual


@kernel
def restrict(
    rows: Rows,
    nodes: Nodes,
    cut: Array,
    parent: Array,
    b: Array,
    x: Array,
    coarse: Array,
    start: int,
    stop: int,
) -> None:
    ranges, crowded = nodes
    for plane in range(cut[start], cut[stop]):
        # A black node that is not crowded has just been solved for. Its rounding still counts
        # in float64, where it may outweigh the flow around a very good conductor.
        solved = np.uint64(ranges[2 * plane + BLACK + (x.itemsize == 8)])
        for node in range(np.uint64(ranges[2 * plane]), solved):
            _pass_down(rows, parent, b, x, coarse, node)
        for node in range(solved, np.uint64(ranges[2 * plane + 2])):
            if crowded[node]:
                _pass_down(rows, parent, b, x, coarse, node)


@kernel
def _thin_out(rows: Rows, nodes: Nodes, start: int, stop: int) -> None:
    (bounds, others, _, _, _), (ranges, crowded) = rows, nodes
    for part in range(2 * start, 2 * stop):
        for node in range(ranges[part], ranges[part + 1]):
            if crowded[node]:
                crowded[node] = False
                for at in range(bounds[node, 0], bounds[node, 1]):
                    if ranges[part] <= others[at] < ranges[part + 1] and others[at] != node:
                        crowded[node] = True


@kernel
def prolong(parent: Array, coarse: Array, factor: Any, x: Array, start: int, stop: int) -> None:
    for node in range(np.uint64(start), np.uint64(stop)):
        if parent[node] >= 0:
            x[node] += factor * coarse[np.uint64(parent[node])]


def unpacked(lengths: Array, others: Array, *rest: Array) -> Rows:
    """The rows that `Graph.packed` gave."""
    stops = np.cumsum(lengths)
    return (
        np.stack([stops - lengths, stops], axis=1).astype(np.uint32),
        others,
        rest[0],
        rest[1],
        rest[2],
    )


class Graph:
    """Nodes are numbered by `number_nodes`. Links join nodes of one block, or of neighbours."""

    rows: Rows
    parent: Array
    """Each node's node on the next level, or −1."""

    def __init__(self, blocks: Blocks, counts: Array, dtype: np.dtype) -> None:
        self.blocks, self.counts, self.dtype = blocks, counts, dtype
        self.first = np.empty(counts.shape, np.int32)
        self.planes = len(counts)
        self.ranges = np.empty(2 * self.planes + 1, np.int64)
        self.size = int(counts.sum())
        self.crowded = np.zeros(self.size, bool)
        """Whether a node may have a link to its own colour, which is one inside its block."""
        number_nodes(counts, self.first, self.ranges, self.crowded)
        self.work = self.size * WORK_PER_NODE
        self.halo = Halo(blocks.communicator, blocks.periodic[0], self.ranges)
        self.total = sum(self.halo.sizes)
        """The nodes of all ranks."""
        self.b, self.x = np.zeros(self.size, dtype), np.zeros(self.halo.extent, dtype)

    def allocate(self, most_links: Array) -> Array:
        """Make room for each plane's links. Returns where each plane's start."""
        idle = _LINKS_AT_ONCE * (np.diff(self.ranges[::2]) + 1)
        starts = np.append(0, np.cumsum(most_links + idle))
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

    def add_ground(self, ground: Array) -> None:
        """Give each node a further conductance to ground."""
        grounds, reciprocals = self.rows[3:]
        grounds += ground
        more = np.flatnonzero(ground)
        old = reciprocals[more]
        reciprocals[more] = np.where(old > 0, old / (1 + old * ground[more]), 1 / ground[more])

    def grounded(self) -> float:
        """The ground's share of the diagonal, over all ranks."""
        grounds, reciprocals = self.rows[3:]
        own = grounds.sum(dtype=float), (1 / reciprocals[reciprocals > 0]).sum(dtype=float)
        ground, diagonal = self.halo.communicator.sum(np.array(own))
        return float(ground / diagonal) if diagonal else 0.0

    def thin_out(self) -> None:
        """Once the links are known: of the nodes that share a block, few are linked in it."""
        nodes = self.ranges, self.crowded
        in_parallel(_thin_out, self.planes, self.rows, nodes, work=self.size)

    def packed(self) -> Rows:
        """The rows with no gaps between them, and their lengths in place of their ranges."""
        bounds, others, conductances, grounds, reciprocals = self.rows
        lengths = (bounds[:, 1] - bounds[:, 0]).astype(np.int64)
        starts = np.cumsum(lengths) - lengths
        used = np.repeat(bounds[:, 0] - starts, lengths) + np.arange(lengths.sum())
        return lengths, others[used], conductances[used], grounds, reciprocals

    def _relax(self, colour: int, mode: int) -> None:
        arguments = (self.rows, (self.ranges, self.crowded), colour, mode, self.b, self.x)
        in_parallel(sweep, self.planes, *arguments, work=self.work // 2)
        self.halo.exchange(self.x)

    def smooth_forward(self, again: bool) -> None:
        """Red-black Gauss–Seidel, from zero or `again` after a backward sweep."""
        if not again:
            self.x.fill(0)
        self._relax(RED, AGAIN if again else FROM_ZERO)
        self._relax(BLACK, FORWARD)

    def smooth_backward(self) -> None:
        self._relax(BLACK, BACKWARD)
        self._relax(RED, BACKWARD)

    def restrict(self, coarse: "Graph") -> None:
        coarse.b.fill(0)
        nodes, cut = (self.ranges, self.crowded), coarse.blocks.cuts[0]
        arguments = (self.rows, nodes, cut, self.parent, self.b, self.x, coarse.b)
        in_parallel(restrict, coarse.planes, *arguments, work=self.work // 2)

    def prolong(self, coarse: "Graph", factor: float) -> None:
        arguments = (self.parent, coarse.x, self.dtype.type(factor), self.x)
        in_parallel(prolong, self.size, *arguments, work=self.size)
        self.halo.exchange(self.x)
