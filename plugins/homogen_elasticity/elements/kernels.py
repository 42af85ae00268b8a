"""Kernels over the elements.

A thread takes a range of planes of nodes. It sums the forces of the elements on both sides into two
planes of its own, so no two threads write to one place. The point after a row's last node, and the
row after a plane's last, are folded onto the first: across a period they are the same nodes, and
otherwise they get no force.
"""

from typing import Any

import numpy as np

from homogen.grids.lanes import WIDTH, added_up, delayed, read, repeated, write
from homogen.grids.layout import Geometry, row_start
from homogen.grids.stencil import strides_of
from homogen.plugin import Array, inline, kernel
from homogen_elasticity.elements.element import at_nodes, corners, modes_of, respond

Elements = tuple[Geometry, Array, Array, Array]
"""The nodes' geometry; each element's entry; each entry's coefficients; `respond`'s factors."""
Update = tuple[Array, Array, Array]
"""For out = a u + (b / D + c) (d r − f): a, c, d and each component's b; 1 / D; and r."""
SUMS = 8
"""The mean stress, twice the energy, and u·out."""


@kernel
def _look_up(index: Array, first: int, count: int, table: Array, lines: Array, step: int) -> None:
    for column in range(len(table)):
        values, base = table[column], np.uint64(column * step)
        for k in range(np.uint64(count)):
            lines[base + k] = values[index[np.uint64(first) + k]]


@inline
def _add(sums: Array, at: int, lower: Any, upper: Any, before: Any) -> Any:
    write(sums, at, read(sums, at) + lower + delayed(before, upper))
    return upper


@inline
def _scatter(sums: Array, at: int, plane: int, step: int, f: Any, before: Any) -> Any:
    """Add one component's forces to four rows. Returns those that belong one point further on."""
    return (
        _add(sums, at, f[0], f[1], before[0]),
        _add(sums, at + step, f[2], f[3], before[1]),
        _add(sums, at + plane, f[4], f[5], before[2]),
        _add(sums, at + plane + step, f[6], f[7], before[3]),
    )


@inline
def _six(lines: Array, at: int, step: int) -> Any:
    first = read(lines, at), read(lines, at + step), read(lines, at + 2 * step)
    at += 3 * step
    return (*first, read(lines, at), read(lines, at + step), read(lines, at + 2 * step))


@kernel
def _row_of_elements(
    general: bool | None,
    elements: Elements,
    u: Array,
    first: int,
    work: tuple[Array, Array, int],
    rows: tuple[int, int, int],
    totals: Array,
) -> None:
    """`rows` has the place in the sums, and the steps to the upper plane and the next component."""
    (geometry, _, table, factors), (lines, sums, step) = elements, work
    (place, plane, component), size, length = rows, u.shape[1], geometry[2]
    p, q, o = geometry[3], geometry[4], repeated(u.dtype.type(0))
    c0 = c1 = c2 = (o, o, o, o)
    s0 = s1 = s2 = s3 = s4 = s5 = energy = o
    carried = False
    for k in range(0, length + WIDTH, WIDTH):
        solid = added_up(read(lines, k)) > 0
        if solid:
            at = first + k
            modes = (
                modes_of(corners(u, at, p, q, 1)),
                modes_of(corners(u, at + size, p, q, 1)),
                modes_of(corners(u, at + 2 * size, p, q, 1)),
            )
            given = _six(lines, len(table) * step + k, step)
            f, s, own = respond(general, (lines, step), k, factors, modes, given)
            s0, s1, s2, s3, s4, s5 = (
                s0 + s[0],
                s1 + s[1],
                s2 + s[2],
                s3 + s[3],
                s4 + s[4],
                s5 + s[5],
            )
            energy, at = energy + own, place + k
            c0 = _scatter(sums, at, plane, step, at_nodes(f[0], o), c0)
            c1 = _scatter(sums, at + component, plane, step, at_nodes(f[1], o), c1)
            c2 = _scatter(sums, at + 2 * component, plane, step, at_nodes(f[2], o), c2)
        elif carried:
            at, none = place + k, (o, o, o, o, o, o, o, o)
            c0 = _scatter(sums, at, plane, step, none, c0)
            c1 = _scatter(sums, at + component, plane, step, none, c1)
            c2 = _scatter(sums, at + 2 * component, plane, step, none, c2)
        carried = solid
    for number, value in enumerate((s0, s1, s2, s3, s4, s5, energy)):
        totals[number] += added_up(value)


@kernel
def _finish_plane(
    geometry: Geometry, i: int, sums: Array, step: int, update: Update, u: Array, out: Array
) -> float:
    """Turn a plane's forces into `out`, and clear them. Returns u·out."""
    (_, width, length, _, _, _), (weights, inverse, r), total = geometry, update, 0.0
    a, c, d = weights[0], weights[1], weights[2]
    for component in range(3):
        own, given, target, b = u[component], r[component], out[component], weights[3 + component]
        base = np.uint64(component * (width + 1) * step)
        last = base + np.uint64(width * step)
        for k in range(np.uint64(length + 1)):
            sums[base + k] += sums[last + k]
            sums[last + k] = 0
        for j in range(width):
            first, row = np.uint64(row_start(geometry, i * width + j)), base + np.uint64(j * step)
            sums[row] += sums[row + np.uint64(length)]
            product = u.dtype.type(0)
            for k in range(np.uint64(length)):
                at = first + k
                value = a * own[at] + (b * inverse[at] + c) * (d * given[at] - sums[row + k])
                product += value * own[at]
                target[at] = value
            for k in range(np.uint64(length + 1)):
                sums[row + k] = 0
            total += product
    return total


@kernel
def apply(
    general: bool | None,
    elements: Elements,
    strains: Array,
    update: Update,
    u: Array,
    out: Array,
    work: tuple[Array, Array, int],
    totals: Array,
    start: int,
    stop: int,
) -> None:
    """The forces f of u, with its ghosts as they are, go into `out` by the rule of `update`.

    `strains` is indexed [component, entry], or has one column for all. With an empty `out`, only
    `totals` gets its `SUMS`. The work arrays start as zeros.
    """
    (geometry, index, table, _), (lines, sums, step) = elements, work
    _, width, length, plane, line, origin = geometry
    component = (width + 1) * step
    half, given = 3 * component, lines[len(table) * step :]
    for number in range(6):
        for k in range(step):
            given[number * step + k] = strains[number, 0]
    for i in range(start - bool(out.size), stop):
        lower = (i & 1) * half
        for j in range(width):
            first = origin + i * plane + j * line
            _look_up(index, first, length, table, lines, step)
            if strains.shape[1] > 1:
                _look_up(index, first, length, strains, given, step)
            rows = lower + j * step, half - 2 * lower, component
            _row_of_elements(general, elements, u, first, work, rows, totals)
        if i < start:
            for number in range(SUMS):
                totals[number] = 0
            for k in range(lower, lower + half):
                sums[k] = 0
        elif out.size:
            totals[SUMS - 1] += _finish_plane(geometry, i, sums[lower:], step, update, u, out)


@kernel
def sum_slopes(
    geometry: Geometry, index: Array, u: Array, sums: Array, line: Array, start: int, stop: int
) -> None:
    """Add 4 h × each element's mean ∂u / ∂x to `sums`, indexed [entry, 3 × component + axis].

    A last column counts the elements.
    """
    (p, q, one), length = strides_of(geometry), np.uint64(geometry[2])
    for row in range(start, stop):
        first = np.uint64(row_start(geometry, row))
        for component in range(3):
            v, g0, g1, g2 = (
                u[component],
                line[3 * component],
                line[3 * component + 1],
                line[3 * component + 2],
            )
            for k in range(length):
                at = first + k
                v0, v1, v2, v3 = v[at], v[at + one], v[at + q], v[at + q + one]
                at += p
                v4, v5, v6, v7 = v[at], v[at + one], v[at + q], v[at + q + one]
                g0[k] = (v4 - v0) + (v5 - v1) + (v6 - v2) + (v7 - v3)
                g1[k] = (v2 - v0) + (v3 - v1) + (v6 - v4) + (v7 - v5)
                g2[k] = (v1 - v0) + (v3 - v2) + (v5 - v4) + (v7 - v6)
        for k in range(length):
            own = sums[index[first + k]]
            for number in range(9):
                own[number] += line[number, k]
            own[9] += 1
