"""Kernels between the nodes and the first coarse level."""

from typing import Any

import numpy as np

from homogen.grids.lanes import WIDTH, read, repeated, write
from homogen.grids.layout import Geometry, row_start
from homogen.grids.multigrid.blocks import Cuts
from homogen.plugin import Array, inline, kernel
from homogen_elasticity.elements.element import at_nodes, corners, modes_of, respond
from homogen_elasticity.elements.kernels import Elements

Places = tuple[Array, Array, Array]
"""For each stored axis, by a node's index plus one: its distance from the centre of its block, and
for each component 0 if a face holds it there, or else 1."""
Matrix = tuple[Array, Array, Array]
"""Where each row's links start, their far ends, and their blocks. A row's first is its own, and
the others lead to higher numbers: the matrix is symmetric."""

# A block and the nodes around it, numbered 36 a + 6 b + c.
PATCH = 216
_NODE = 3 * WIDTH


@inline
def _node(geometry: Geometry, corner: Any, a: int, b: int, c: int) -> int:
    """The point of a patch's node."""
    _, _, _, plane, line, origin = geometry
    return origin + (corner[0] + a - 1) * plane + (corner[1] + b - 1) * line + corner[2] + c - 1


@inline
def _place(places: Places, corner: Any, a: int, b: int, c: int) -> Any:
    p0, p1, p2 = places[0][corner[0] + a], places[1][corner[1] + b], places[2][corner[2] + c]
    free = p0[1] * p1[1] * p2[1], p0[2] * p1[2] * p2[2], p0[3] * p1[3] * p2[3]
    distances = repeated(p0[0]), repeated(p1[0]), repeated(p2[0])
    return distances, (repeated(free[0]), repeated(free[1]), repeated(free[2]))


@kernel
def _survey(
    elements: Elements, parent: Array, own: int, block: Any, marks: Array, links: Array
) -> int:
    """List an aggregate's links, and return their number. Lines of `marks` are by patch node.

    Line 0 gets 1 for its own nodes. Line 1 counts those of each element that is not void. Line 2
    gets the link of each node of such an element, from 1; or −1 if the row does not have it.
    """
    (geometry, index, table, _), (corner, sizes), count = elements, block, 1
    for at in range(PATCH):
        marks[0, at] = marks[1, at] = marks[2, at] = 0
    for a in range(1, sizes[0] + 1):
        for b in range(1, sizes[1] + 1):
            for c in range(1, sizes[2] + 1):
                if parent[_node(geometry, corner, a, b, c)] == own:
                    marks[0, 36 * a + 6 * b + c] = 1
                    for step in (0, 1, 6, 7, 36, 37, 42, 43):
                        marks[1, 36 * a + 6 * b + c - step] += 1
    links[0] = own
    for a in range(sizes[0] + 1):
        for b in range(sizes[1] + 1):
            for c in range(sizes[2] + 1):
                at = 36 * a + 6 * b + c
                if marks[1, at] and table[0, index[_node(geometry, corner, a, b, c)]] > 0:
                    for step in (0, 1, 6, 7, 36, 37, 42, 43):
                        marks[2, at + step] = 1
                else:
                    marks[1, at] = 0
    for a in range(sizes[0] + 2):
        for b in range(sizes[1] + 2):
            for c in range(sizes[2] + 2):
                if marks[2, 36 * a + 6 * b + c]:
                    other, link = parent[_node(geometry, corner, a, b, c)], count - 1
                    while link >= 0 and links[link] != other:
                        link -= 1
                    if link < 0 and other > own:
                        links[count], link, count = other, count, count + 1
                    marks[2, 36 * a + 6 * b + c] = link + 1 if link >= 0 else -1
    return count


@inline
def _add_forces(forces: Array, at: int, f: Any) -> None:
    for number, step in enumerate((0, 1, 6, 7, 36, 37, 42, 43)):
        write(forces, at + step * _NODE, read(forces, at + step * _NODE) + f[number])


@inline
def _add(sums: Array, at: int, lanes: Any) -> None:
    write(sums, at, read(sums, at) + lanes)


@kernel
def _sum_blocks(
    general: bool | None, elements: Elements, places: Places, block: Any, marks: Array, work: Any
) -> None:
    """The six rigid motions of an aggregate, one per lane, give forces; each link sums its own."""
    (geometry, index, table, factors), corner = elements, block[0]
    (unit, lines, u, forces, sums), o = work, repeated(factors.dtype.type(0))
    e3, e4, e5 = read(unit, 3 * WIDTH), read(unit, 4 * WIDTH), read(unit, 5 * WIDTH)
    for at in range(PATCH):
        if marks[0, at]:
            (d0, d1, d2), free = _place(places, corner, at // 36, at // 6 % 6, at % 6)
            write(u, at * _NODE, free[0] * (read(unit, 0) + e4 * d2 - e5 * d1))
            write(u, at * _NODE + WIDTH, free[1] * (read(unit, WIDTH) + e5 * d0 - e3 * d2))
            write(u, at * _NODE + 2 * WIDTH, free[2] * (read(unit, 2 * WIDTH) + e3 * d1 - e4 * d0))
    p, q = 36 * _NODE, 6 * _NODE
    for at in range(PATCH):
        if marks[1, at]:
            entry, here = index[_node(geometry, corner, at // 36, at // 6 % 6, at % 6)], at * _NODE
            for column in range(len(table)):
                write(lines, column * WIDTH, repeated(table[column, entry]))
            modes = (
                modes_of(corners(u, here, p, q, _NODE)),
                modes_of(corners(u, here + WIDTH, p, q, _NODE)),
                modes_of(corners(u, here + 2 * WIDTH, p, q, _NODE)),
            )
            f = respond(general, (lines, WIDTH), 0, factors, modes, (o, o, o, o, o, o))[0]
            _add_forces(forces, here, at_nodes(f[0], o))
            _add_forces(forces, here + WIDTH, at_nodes(f[1], o))
            _add_forces(forces, here + 2 * WIDTH, at_nodes(f[2], o))
    for at in range(PATCH):
        here = at * _NODE
        if marks[2, at] > 0:
            (d0, d1, d2), free = _place(places, corner, at // 36, at // 6 % 6, at % 6)
            f0, f1 = free[0] * read(forces, here), free[1] * read(forces, here + WIDTH)
            f2, link = free[2] * read(forces, here + 2 * WIDTH), (marks[2, at] - 1) * 6 * WIDTH
            moments = d1 * f2 - d2 * f1, d2 * f0 - d0 * f2, d0 * f1 - d1 * f0
            for number, value in enumerate((f0, f1, f2, *moments)):
                _add(sums, link + number * WIDTH, value)
        if marks[0, at] or marks[2, at]:
            for component in range(3):
                write(u, here + component * WIDTH, o)
                write(forces, here + component * WIDTH, o)


@kernel
def assemble(
    general: bool | None,
    elements: Elements,
    places: Places,
    aggregates: tuple[Cuts, Array, Array, Array],
    matrix: Matrix,
    scratch: tuple[Array, Array, Any],
    start: int,
    stop: int,
) -> None:
    """Fill the rows of some planes of blocks. With no room for links, only count each row's."""
    (cuts, firsts, counts, parent), (bounds, others, blocks) = aggregates, matrix
    marks, links, work = scratch
    sums = work[4]
    for i in range(start, stop):
        for j in range(counts.shape[1]):
            for k in range(counts.shape[2]):
                corner = cuts[0][i], cuts[1][j], cuts[2][k]
                upper = cuts[0][i + 1], cuts[1][j + 1], cuts[2][k + 1]
                block = corner, (upper[0] - corner[0], upper[1] - corner[1], upper[2] - corner[2])
                for own in range(firsts[i, j, k], firsts[i, j, k] + counts[i, j, k]):
                    count = _survey(elements, parent, own, block, marks, links)
                    if not others.size:
                        bounds[own + 1] = count
                        continue
                    _sum_blocks(general, elements, places, block, marks, work)
                    for link in range(count):
                        others[bounds[own] + link] = links[link]
                        for column in range(6):
                            source = (6 * link + column) * WIDTH
                            for row in range(6):
                                blocks[bounds[own] + link, column, row] = sums[source + row]
                            write(sums, source, repeated(sums.dtype.type(0)))


@kernel
def restrict(
    geometry: Geometry,
    places: Places,
    transfer: tuple[Array, Array],
    r: Array,
    coarse: Array,
    start: int,
    stop: int,
) -> None:
    """Sum the forces on each aggregate, and their moments, plane by coarse plane."""
    (cut, parent), (_, width, length, _, _, _) = transfer, geometry
    r0, r1, r2 = r[0], r[1], r[2]
    for row in range(cut[start] * width, cut[stop] * width):
        first = np.uint64(row_start(geometry, row))
        d0, d1 = places[0][row // width + 1, 0], places[1][row % width + 1, 0]
        for k in range(np.uint64(length)):
            at = first + k
            if parent[at] >= 0:
                b, d2 = coarse[np.uint64(parent[at])], places[2][k + np.uint64(1), 0]
                f0, f1, f2 = r0[at], r1[at], r2[at]
                b[0], b[1], b[2] = b[0] + f0, b[1] + f1, b[2] + f2
                b[3], b[4] = b[3] + (d1 * f2 - d2 * f1), b[4] + (d2 * f0 - d0 * f2)
                b[5] += d0 * f1 - d1 * f0


@kernel
def prolong(
    geometry: Geometry,
    places: Places,
    parent: Array,
    coarse: Array,
    factor: Any,
    z: Array,
    start: int,
    stop: int,
) -> None:
    _, width, length, _, _, _ = geometry
    z0, z1, z2 = z[0], z[1], z[2]
    for row in range(start, stop):
        first = np.uint64(row_start(geometry, row))
        d0, d1 = places[0][row // width + 1, 0], places[1][row % width + 1, 0]
        for k in range(np.uint64(length)):
            at = first + k
            if parent[at] >= 0:
                x, d2 = coarse[np.uint64(parent[at])], places[2][k + np.uint64(1), 0]
                z0[at] += factor * (x[0] + x[4] * d2 - x[5] * d1)
                z1[at] += factor * (x[1] + x[5] * d0 - x[3] * d2)
                z2[at] += factor * (x[2] + x[3] * d1 - x[4] * d0)


@kernel
def scale(inverse: Array, weights: Array, r: Array, z: Array, start: int, stop: int) -> None:
    """The first step of smoothing, from z = 0."""
    for component in range(3):
        source, target, weight = r[component], z[component], weights[component]
        for at in range(np.uint64(start), np.uint64(stop)):
            target[at] = weight * inverse[at] * source[at]
