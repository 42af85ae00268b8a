"""Kernels of the coarse levels. Short vectors hold a block's columns, and read past their ends."""

from typing import Any

import numpy as np

from homogen.grids.lanes import WIDTH, read, repeated, write
from homogen.plugin import Array, inline, kernel
from homogen_elasticity.elements.multigrid.first import Matrix

Symmetric = tuple[Matrix, tuple[Array, Array]]
"""With the links from lower numbers: where each node's start, and their rows and their blocks."""


@inline
def _times(blocks: Array, block: Any, x: Array, at: Any) -> Any:
    first, u = np.uint64(block) * np.uint64(36), np.uint64
    one = read(blocks, first) * repeated(x[at]) + read(blocks, first + u(6)) * repeated(
        x[at + u(1)]
    )
    two = read(blocks, first + u(12)) * repeated(x[at + u(2)])
    one = one + read(blocks, first + u(18)) * repeated(x[at + u(3)])
    two = two + read(blocks, first + u(24)) * repeated(x[at + u(4)])
    return one + (two + read(blocks, first + u(30)) * repeated(x[at + u(5)]))


@inline
def _imbalance(symmetric: Symmetric, b: Array, x: Array, node: int, skip: int, line: Array) -> None:
    """Put a node's residual into `line`, without its first `skip` links."""
    (bounds, others, blocks), (starts, mirrored) = symmetric
    total, u = read(b, 6 * node), np.uint64
    for link in range(u(bounds[node] + skip), u(bounds[node + 1])):
        total = total - _times(blocks, link, x, u(others[link]) * u(6))
    # A transposed block gives one sum across the lanes for each column, which can wait till last.
    c0 = c1 = c2 = c3 = c4 = c5 = repeated(x.dtype.type(0))
    for link in range(u(starts[node]), u(starts[node + 1])):
        at, v = u(mirrored[link, 1]) * u(36), read(x, u(mirrored[link, 0]) * u(6))
        c0, c1 = c0 + read(blocks, at) * v, c1 + read(blocks, at + u(6)) * v
        c2, c3 = c2 + read(blocks, at + u(12)) * v, c3 + read(blocks, at + u(18)) * v
        c4, c5 = c4 + read(blocks, at + u(24)) * v, c5 + read(blocks, at + u(30)) * v
    for place, lanes in enumerate((total, c0, c1, c2, c3, c4, c5)):
        write(line, place * WIDTH, lanes)
    for row in range(6):
        at = u((row + 1) * WIDTH)
        first = line[at] + line[at + u(1)] + line[at + u(2)]
        line[row] -= first + (line[at + u(3)] + line[at + u(4)] + line[at + u(5)])


@kernel
def mirror(matrix: Matrix, starts: Array, mirrored: Array) -> None:
    """List the links that lead to each node. `starts` comes as each list's end."""
    bounds, others, _ = matrix
    for node in range(len(bounds) - 2, -1, -1):
        for link in range(bounds[node] + 1, bounds[node + 1]):
            other = others[link]
            if other < len(bounds) - 1:
                starts[other] -= 1
                mirrored[starts[other], 0], mirrored[starts[other], 1] = node, link


@kernel
def sweep(
    matrix: Symmetric,
    inverses: Array,
    ranges: Array,
    order: tuple[int, bool],
    b: Array,
    x: Array,
    line: Array,
    start: int,
    stop: int,
) -> None:
    """Gauss–Seidel on the even or the odd planes, each forward or backward. Vectors are flat."""
    parity, backward = order
    for plane in range(2 * start + parity, min(2 * stop + parity, len(ranges) - 1), 2):
        lower, upper = ranges[plane], ranges[plane + 1]
        for count in range(upper - lower):
            node = upper - 1 - count if backward else lower + count
            _imbalance(matrix, b, x, node, 1, line)
            write(line, 0, _times(inverses, node, line, np.uint64(0)))
            for row in range(6):
                x[6 * node + row] = line[row]


@kernel
def restrict(
    matrix: Symmetric,
    family: tuple[Array, Array, Array],
    b: Array,
    x: Array,
    coarse: Array,
    line: Array,
    start: int,
    stop: int,
) -> None:
    """`family`: where each coarse plane's children start; their parents; their arms from those."""
    spans, parent, arms = family
    for node in range(spans[start], spans[stop]):
        if parent[node] >= 0:
            _imbalance(matrix, b, x, node, 0, line)
            _shift(line, 0, 1, arms[node])
            for row in range(6):
                coarse[parent[node], row] += line[row]


@inline
def _shift(values: Array, at: int, step: int, d: Array) -> None:
    """Refer a force and a moment to a centre that lies `d` before theirs."""
    f0, f1, f2 = values[at], values[at + step], values[at + 2 * step]
    values[at + 3 * step] += d[1] * f2 - d[2] * f1
    values[at + 4 * step] += d[2] * f0 - d[0] * f2
    values[at + 5 * step] += d[0] * f1 - d[1] * f0


@kernel
def prolong(
    parent: Array, arms: Array, coarse: Array, factor: Any, x: Array, start: int, stop: int
) -> None:
    for node in range(start, stop):
        if parent[node] >= 0:
            own, c, d = x[node], coarse[parent[node]], arms[node]
            for row in range(6):
                own[row] += factor * c[row]
            own[0] += factor * (c[4] * d[2] - c[5] * d[1])
            own[1] += factor * (c[5] * d[0] - c[3] * d[2])
            own[2] += factor * (c[3] * d[1] - c[4] * d[0])


@kernel
def coarsen(
    matrix: Symmetric,
    family: tuple[Array, Array, Array, Array],
    coarse: Matrix,
    scratch: tuple[Array, Array],
    start: int,
    stop: int,
) -> None:
    """Fill rows of Pᵀ A P. With no room for links, only count each row's.

    `family`: the children in the order of their parents; where each parent's start; each node's
    parent; and its arm. `scratch` has −1 for each coarse node, and room for a block.
    """
    ((bounds, others, blocks), (starts, mirrored)), (children, spans, parent, arms) = matrix, family
    (place, block), fill = scratch, coarse[1].size > 0
    last = coarse[0][start] if fill else 0
    for own in range(start, stop):
        first, place[own], last = last, last, last + 1
        if fill:
            coarse[1][first] = own
        for child in children[spans[own] : spans[own + 1]]:
            for number in range(
                starts[child] - starts[child + 1], bounds[child + 1] - bounds[child]
            ):
                if number < 0:
                    at = starts[child + 1] + number
                    far, link = mirrored[at, 0], mirrored[at, 1]
                else:
                    link = np.uint32(bounds[child] + number)
                    far = others[link]
                other = parent[far]
                if other < own:
                    continue
                if place[other] < first:
                    place[other], last = last, last + 1
                if not fill:
                    continue
                for column in range(6):
                    for row in range(6):
                        block[6 * column + row] = (
                            blocks[link, row, column] if number < 0 else blocks[link, column, row]
                        )
                    _shift(block, 6 * column, 1, arms[child])
                for row in range(6):
                    _shift(block, row, 6, arms[far])
                coarse[1][place[other]], target = other, coarse[2][place[other]]
                for column in range(6):
                    for row in range(6):
                        target[column, row] += block[6 * column + row]
        if not fill:
            coarse[0][own + 1] = last - first


@kernel
def invert(matrix: Matrix, inverses: Array, a: Array, start: int, stop: int) -> None:
    """Invert each row's own block in the float64 `a`, by Gauss–Jordan steps down its diagonal."""
    for node in range(start, stop):
        own = matrix[2][matrix[0][node]]
        for i in range(6):
            for j in range(6):
                a[i, j] = 0.5 * own[i, j] + 0.5 * own[j, i]
        for k in range(6):
            pivot = 1 / a[k, k] if a[k, k] > 0 else 0.0
            a[k, k] = 1
            for j in range(6):
                a[k, j] *= pivot
            for i in range(6):
                if i != k:
                    share, a[i, k] = a[i, k], 0
                    for j in range(6):
                        a[i, j] -= share * a[k, j]
        for i in range(6):
            for j in range(6):
                inverses[node, i, j] = a[i, j]
