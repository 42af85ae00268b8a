"""Smoothing on the voxel grid, and the transfers between it and the first coarse level.

After a black sweep only red points have a residual, and only they need the coarse correction.
The exception is an odd periodic axis, where two points of one colour touch.
"""

from typing import Any

import numpy as np

from homogen.plugin import Array, in_parallel, inline, kernel
from homogen_voxel.layout import row_start
from homogen_voxel.multigrid.coarsen_grid import coarsen_grid
from homogen_voxel.multigrid.graph import BLACK, RED
from homogen_voxel.network import Network
from homogen_voxel.stencil import Grid, link, outflow, span_of, strides_of

_TWO = np.uint64(2)


@inline
def _coloured(grid: Grid, row: int, colour: int) -> tuple[Any, Any]:
    """The first point of a colour in a row's span, and how many there are."""
    width, lower, upper = grid[0][1], grid[1][row, 0], grid[1][row, 1]
    lower += (row // width + row % width + lower + colour) & 1
    return np.uint64(row_start(grid[0], row) + lower), np.uint64(max(upper - lower + 1, 0) // 2)


@inline
def _neighbours(grid: Grid, slot: int, z: Array, at: Any) -> tuple[Any, Any]:
    stride = strides_of(grid[0])[slot]
    above, below = link(grid, slot, at), link(grid, slot, at - stride)
    return above + below, above * z[at + stride] + below * z[at - stride]


@kernel
def _begin(grid: Grid, r: Array, z: Array, line: Array, start: int, stop: int) -> None:
    """The red sweep from z = 0."""
    zero = z.dtype.type(0)
    for row in range(start, stop):
        first, count = _coloured(grid, row, RED)
        for m in range(count):
            at = first + _TWO * m
            diagonal = (
                _neighbours(grid, 0, z, at)[0]
                + _neighbours(grid, 1, z, at)[0]
                + _neighbours(grid, 2, z, at)[0]
            )
            value = r[at] / diagonal
            line[m] = value if diagonal > zero else zero
        lower, upper = span_of(grid, row)
        for at in range(lower, upper):
            z[at] = zero
        for m in range(count):
            z[first + _TWO * m] = line[m]


@kernel
def _sweep(
    grid: Grid, colour: int, r: Array, z: Array, line: Array, start: int, stop: int
) -> float:
    """Relax one colour. Returns r·z over it."""
    zero, total = z.dtype.type(0), 0.0
    for row in range(start, stop):
        first, count = _coloured(grid, row, colour)
        product = zero
        # Through `line`, so that the compiler sees no dependence and vectorises.
        for m in range(count):
            at = first + _TWO * m
            d0, s0 = _neighbours(grid, 0, z, at)
            d1, s1 = _neighbours(grid, 1, z, at)
            d2, s2 = _neighbours(grid, 2, z, at)
            diagonal = d0 + d1 + d2
            value = (r[at] + s0 + s1 + s2) / diagonal
            value = value if diagonal > zero else zero
            line[m] = value
            product += value * r[at]
        for m in range(count):
            z[first + _TWO * m] = line[m]
        total += product
    return total


@kernel
def _restrict(
    grid: Grid,
    colour: int,
    transfer: tuple[Array, Array, Array],
    r: Array,
    z: Array,
    coarse: Array,
    line: Array,
    start: int,
    stop: int,
) -> None:
    parent, cut, ranges = transfer
    width = grid[0][1]
    for plane in range(start, stop):
        # Dead points add their zero to one of this thread's nodes: no branch, and no race.
        least = ranges[2 * plane]
        if least == ranges[2 * plane + 2]:
            continue
        for row in range(cut[plane] * width, cut[plane + 1] * width):
            first, count = _coloured(grid, row, colour)
            for m in range(count):
                line[m] = r[first + _TWO * m] - outflow(grid, z, first + _TWO * m)
            for m in range(count):
                coarse[np.uint64(max(parent[first + _TWO * m] - 1, least))] += line[m]


@kernel
def _prolong(
    grid: Grid,
    colour: int,
    parent: Array,
    coarse: Array,
    factor: Any,
    z: Array,
    start: int,
    stop: int,
) -> None:
    for row in range(start, stop):
        first, count = _coloured(grid, row, colour)
        # The next sweep zeroes what this leaves in dead points.
        for m in range(count):
            at = first + _TWO * m
            z[at] += factor * coarse[np.uint64(max(parent[at] - 1, 0))]


class FineLevel:
    def __init__(self, network: Network) -> None:
        self._layout, self._grid, self._dtype = network.layout, network.grid, network.dtype
        self.coarse, self._parent = coarsen_grid(network)
        odd = any(
            n % 2 and tied
            for n, tied in zip(self._layout.shape, self._layout.periodic, strict=True)
        )
        self._colours = (RED, BLACK) if odd else (RED,)

    def _run(self, function: Any, count: int, *arguments: Any) -> list[Any]:
        def with_line(start: int, stop: int) -> Any:
            line = np.empty(self._layout.geometry[2], self._dtype)
            return function(self._grid, *arguments, line, start, stop)

        return in_parallel(with_line, count, work=self._layout.points)

    def descend(self, r: Array, z: Array) -> None:
        """Smooth from zero, and give the coarse level the residual."""
        layout, coarse = self._layout, self.coarse
        self._run(_begin, layout.rows, r, z)
        layout.wrap(z)
        self._run(_sweep, layout.rows, BLACK, r, z)
        layout.wrap(z)
        coarse.b.fill(0)
        transfer = (self._parent, coarse.blocks.cuts[0], coarse.ranges)
        for colour in self._colours:
            self._run(_restrict, coarse.planes, colour, transfer, r, z, coarse.b)

    def ascend(self, r: Array, z: Array, factor: float) -> float:
        """Add the coarse correction, and smooth. Returns r·z."""
        layout, product = self._layout, 0.0
        for colour in self._colours if self.coarse.size else ():
            arguments = (self._grid, colour, self._parent, self.coarse.x, self._dtype.type(factor))
            in_parallel(_prolong, layout.rows, *arguments, z, work=layout.points)
        for colour in (BLACK, RED):
            layout.wrap(z)
            product += sum(self._run(_sweep, layout.rows, colour, r, z))
        layout.clear(z)
        return product
