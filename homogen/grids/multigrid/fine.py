"""Smoothing on the voxel grid, and the transfers between it and the first coarse level.

After a black sweep only red points have a residual, and only they need the coarse correction.
The exception is an odd periodic axis, where two points of one colour touch.
"""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.lanes import (
    WIDE,
    WIDTH,
    added_up,
    every_second,
    leading,
    load,
    quotient,
    repeated,
    rough_reciprocal,
    store,
    store_every_second,
)
from homogen.grids.layout import row_start
from homogen.grids.multigrid.coarsen_grid import coarsen_grid
from homogen.grids.network import Network
from homogen.grids.stencil import Grid, span_of, strides_of
from homogen.runtime.kernel import inline, kernel
from homogen.runtime.threads import in_parallel

_ZERO, _TWO, _WIDTH = np.uint64(0), np.uint64(2), np.uint64(WIDTH)

Transfer = tuple[Array, Array, Array]
"""The points' coarse nodes; where each plane of blocks starts; and each plane's range of nodes."""


@inline
def _coloured(grid: Grid, row: int, colour: int) -> tuple[Any, Any]:
    """The first point of a colour in a row's span, and how many there are."""
    width, lower, upper = grid[0][1], grid[1][row, 0], grid[1][row, 1]
    lower += (row // width + row % width + lower + colour) & 1
    return np.uint64(row_start(grid[0], row) + lower), np.uint64(max(upper - lower + 1, 0) // 2)


@inline
def _links(grid: Grid, slot: int, at: Any) -> tuple[Any, Any]:
    """The conductances to the upper and the lower neighbour, for `WIDTH` points of one colour."""
    geometry, _, links, weights, _ = grid
    values, stride = links[slot % len(links)], strides_of(geometry)[slot]
    weight = repeated(weights[slot])
    own, below = every_second(values, at), every_second(values, at - stride)
    if len(links) == 1:
        # Both ends of a link round alike, so the preconditioner stays symmetric.
        above = rough_reciprocal(own + every_second(values, at + stride))
        return weight * above, weight * rough_reciprocal(own + below)
    return weight * own, weight * below


@inline
def _both_links(grid: Grid, slot: int, at: Any) -> Any:
    above, below = _links(grid, slot, at)
    return above + below


@inline
def _inflow(grid: Grid, slot: int, z: Array, at: Any, level: Any) -> Any:
    stride, (above, below) = strides_of(grid[0])[slot], _links(grid, slot, at)
    upper, lower = every_second(z, at + stride), every_second(z, at - stride)
    return above * (upper - level) + below * (lower - level)


@inline
def _with_ground(diagonal: Array | None, total: Any, at: Any) -> Any:
    return total if diagonal is None else total + every_second(diagonal, at)


@inline
def _less_ground(diagonal: Array | None, inflow: Any, at: Any, level: Any) -> Any:
    return inflow if diagonal is None else inflow - every_second(diagonal, at) * level


@inline
def _total_diagonal(grid: Grid, at: Any) -> Any:
    total = _both_links(grid, 0, at) + _both_links(grid, 1, at) + _both_links(grid, 2, at)
    return _with_ground(grid[4], total, at)


@inline
def _imbalance(grid: Grid, r: Array, z: Array, at: Any, level: Any) -> Any:
    """The residual of points, if their own values were `level`."""
    inflow = _inflow(grid, 0, z, at, level) + _inflow(grid, 1, z, at, level)
    inflow = every_second(r, at) + inflow + _inflow(grid, 2, z, at, level)
    return _less_ground(grid[4], inflow, at, level)


# Results pass through `line`, where the lanes beyond a row's end do no harm.


@inline
def _put(line: Array, z: Array, first: Any, count: Any) -> None:
    if WIDE:
        for m in range(_ZERO, count, _WIDTH):
            store_every_second(z, first + _TWO * m, load(line, m), count - m)
    else:
        for m in range(count):
            z[first + _TWO * m] = line[m]


@kernel
def _begin(grid: Grid, colour: int, r: Array, z: Array, line: Array, start: int, stop: int) -> None:
    """The first sweep, from z = 0."""
    for row in range(start, stop):
        first, count = _coloured(grid, row, colour)
        for m in range(_ZERO, count, _WIDTH):
            at = first + _TWO * m
            store(line, m, quotient(every_second(r, at), _total_diagonal(grid, at)))
        lower, upper = span_of(grid, row)
        for at in range(lower, upper):
            z[at] = 0
        _put(line, z, first, count)


@kernel
def _sweep(
    grid: Grid, colour: int, r: Array, z: Array, line: Array, start: int, stop: int
) -> float:
    """Relax one colour. Returns r·z over it."""
    zero, total = repeated(z.dtype.type(0)), 0.0
    for row in range(start, stop):
        (first, count), products = _coloured(grid, row, colour), zero
        for m in range(_ZERO, count, _WIDTH):
            at = first + _TWO * m
            value = quotient(_imbalance(grid, r, z, at, zero), _total_diagonal(grid, at))
            store(line, m, value)
            products = products + leading(value * every_second(r, at), count - m)
        _put(line, z, first, count)
        total += added_up(products)
    return total


@kernel
def _list_nodes(
    grid: Grid, colour: int, transfer: Transfer, nodes: Array, start: int, stop: int
) -> None:
    """For each row, the coarse nodes of its points of one colour."""
    parent, cut, ranges = transfer
    width = grid[0][1]
    for plane in range(start, stop):
        # Dead points add their zero to one of their plane's nodes: no branch, and no race.
        least = min(ranges[2 * plane], ranges[-1] - 1)
        for row in range(cut[plane] * width, cut[plane + 1] * width):
            first, count = _coloured(grid, row, colour)
            for m in range(count):
                nodes[row, m] = max(parent[first + _TWO * m] - 1, least)


@kernel
def _restrict(
    grid: Grid,
    colour: int,
    transfer: Transfer,
    r: Array,
    z: Array,
    coarse: Array,
    line: Array,
    start: int,
    stop: int,
) -> None:
    nodes, cut, ranges = transfer
    width = grid[0][1]
    for plane in range(start, stop):
        if ranges[2 * plane] == ranges[2 * plane + 2]:
            continue
        for row in range(cut[plane] * width, cut[plane + 1] * width):
            first, count = _coloured(grid, row, colour)
            for m in range(_ZERO, count, _WIDTH):
                at = first + _TWO * m
                store(line, m, _imbalance(grid, r, z, at, every_second(z, at)))
            own = nodes[row]
            for m in range(count):
                coarse[own[m]] += line[m]


@kernel
def _prolong(
    grid: Grid,
    colour: int,
    nodes: Array,
    coarse: Array,
    factor: Any,
    z: Array,
    start: int,
    stop: int,
) -> None:
    for row in range(start, stop):
        (first, count), own = _coloured(grid, row, colour), nodes[row]
        # The next sweep zeroes what this leaves in dead points.
        for m in range(count):
            z[first + _TWO * m] += factor * coarse[own[m]]


class FineLevel:
    def __init__(self, network: Network) -> None:
        network = network.without_loops()
        self._layout, self._grid, self._dtype = network.layout, network.grid, network.dtype
        self.coarse, parent = coarsen_grid(network)
        layout = self._layout
        self._red = layout.window[layout.order[0]].start % 2
        self._black = 1 - self._red
        odd = any(np.remainder(layout.whole_shape, 2) & layout.periodic)
        self._nodes: dict[int, Array] = {}
        self.parent = parent if network.regrounds else None
        """Each point's coarse node plus one, or 0."""
        transfer = (parent, self.coarse.blocks.cuts[0], self.coarse.ranges)
        for colour in (self._red, self._black)[: 1 + odd] if self.coarse.size else ():
            self._nodes[colour] = np.empty((layout.rows, (layout.geometry[2] + 1) // 2), np.uint32)
            arguments = (self._grid, colour, transfer, self._nodes[colour])
            in_parallel(_list_nodes, self.coarse.planes, *arguments, work=layout.points // 2)

    def _run(self, function: Any, count: int, *arguments: Any) -> list[Any]:
        def with_line(start: int, stop: int) -> Any:
            line = np.empty(self._layout.geometry[2] + 4 * WIDTH, self._dtype)
            return function(self._grid, *arguments, line, start, stop)

        return in_parallel(with_line, count, work=self._layout.points)

    def descend(self, r: Array, z: Array) -> None:
        """Smooth from zero, and give the coarse level the residual."""
        layout, coarse = self._layout, self.coarse
        self._run(_begin, layout.rows, self._red, r, z)
        layout.wrap(z)
        self._run(_sweep, layout.rows, self._black, r, z)
        layout.wrap(z)
        coarse.b.fill(0)
        for colour, nodes in self._nodes.items():
            transfer = (nodes, coarse.blocks.cuts[0], coarse.ranges)
            self._run(_restrict, coarse.planes, colour, transfer, r, z, coarse.b)

    def ascend(self, r: Array, z: Array, factor: float) -> float:
        """Add the coarse correction, and smooth. Returns r·z."""
        layout, product = self._layout, 0.0
        for colour, nodes in self._nodes.items():
            arguments = (self._grid, colour, nodes, self.coarse.x, self._dtype.type(factor))
            in_parallel(_prolong, layout.rows, *arguments, z, work=layout.points)
        for colour in (self._black, self._red):
            layout.wrap(z)
            product += sum(self._run(_sweep, layout.rows, colour, r, z))
        layout.clear(z)
        return product
