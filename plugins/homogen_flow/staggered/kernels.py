"""Kernels of the staggered grid.

A byte for each unknown, its code, picks its coefficients from a table. Code 0 marks a slot where
the field has no unknown, and stays zero.
"""

from typing import Any

import numpy as np

from homogen.grids.compact.kernels import Stencil, offsets_of
from homogen.grids.compact.numbering import Rows, bases, padded_row, slots_of
from homogen.grids.lanes import minus
from homogen.grids.layout import Geometry, row_start
from homogen.grids.stencil import strides_of
from homogen.plugin import Array, inline, kernel

SOLID, PORE, SIDE, END = range(4)
"""What lies at a point. SIDE is beyond a mirror along the flow, and END beyond one across it."""
PRESSURE = 3
# A face's code is 1 + HALF × (it lies in a mirror) + its diagonal per axis, as digits of base 5.
HALF = 125

Coefficients = tuple[Array, tuple[Any, Any, Any], tuple[Any, Any, Any]]
"""By field and code: the diagonal, the share of a voxel's volume, and 1. Then 1 / h² and 1 / h."""


@inline
def _resistance(kinds: Array, own: Any, lower: Any) -> int:
    """What the face between two points adds to the diagonal of a parallel face beside it."""
    first, second = kinds[own], kinds[lower]
    # The wall is half a voxel away only if both are solid.
    return int(first != SIDE) + int(first == END or (first == SOLID and second == SOLID))


@kernel
def find_codes(
    geometry: Geometry, rows: Rows, column: Array, kinds: Array, codes: Array, start: int, stop: int
) -> None:
    strides = strides_of(geometry)
    for row in range(start, stop):
        first, here = np.uint64(row_start(geometry, row)), padded_row(rows, row)
        for colour in range(2):
            lower_slot, upper_slot = slots_of(rows, colour, here)
            for slot in range(lower_slot, upper_slot):
                at = first + np.uint64(column[slot])
                codes[PRESSURE, slot] = kinds[at] == PORE
                for axis in range(3):
                    own, lower = at, at - strides[axis]
                    half = kinds[own] == END or kinds[lower] == END
                    if kinds[own] == END:
                        own = lower
                    elif kinds[lower] == END:
                        lower = own
                    if not strides[axis] or kinds[own] != PORE or kinds[lower] != PORE:
                        continue
                    code = 0
                    for other in range(3):
                        step, digit = strides[other], 2 - half
                        if other != axis:
                            digit = _resistance(kinds, own - step, lower - step)
                            digit += _resistance(kinds, own + step, lower + step)
                        code = 5 * code + digit
                    codes[axis, slot] = 1 + HALF * half + code


@inline
def _neighbours(stencil: Stencil, zeros: Any, slot: Any) -> Any:
    o, z = offsets_of(stencil, slot), zeros
    return z[0] + o[0], z[1] + o[1], z[2] + o[2], z[3] + o[3], z[4] + o[4], z[4] + o[5]


@inline
def _sums(u: Array, w: Any, n: Any) -> Any:
    return w[0] * (u[n[0]] + u[n[1]]), w[1] * (u[n[2]] + u[n[3]]), w[2] * (u[n[4]] + u[n[5]])


@inline
def _momentum(table: Array, field: int, code: Any, own: Any, across: Any, along: Any) -> Any:
    return (
        table[field, code, 0] * own - table[field, code, 1] * across - table[field, code, 2] * along
    )


@kernel
def apply(
    stencil: Stencil,
    codes: Array,
    coefficients: Coefficients,
    force: tuple[Any, Any, Any],
    sign: Any,
    x: Array,
    out: Array,
    start: int,
    stop: int,
) -> float:
    """out = sign × (A x − b), where b is a uniform force. Returns x·out.

    `out` may be empty, if only that is wanted.
    """
    rows, (table, w, g), total = stencil[0], coefficients, 0.0
    u0, u1, u2, p = x[0], x[1], x[2], x[PRESSURE]
    for row in range(start, stop):
        here, product = padded_row(rows, row), x.dtype.type(0)
        for colour in range(2):
            zeros, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
            for slot in range(lower, upper):
                n, own = _neighbours(stencil, zeros, slot), p[slot]
                v0, v1, v2 = u0[slot], u1[slot], u2[slot]
                s0, s1, s2 = _sums(u0, w, n)
                along = s0 - g[0] * (own - p[n[0]])
                r0 = _momentum(table, 0, codes[0, slot], v0, s1 + s2 + force[0], along)
                s0, s1, s2 = _sums(u1, w, n)
                along = s1 - g[1] * (own - p[n[2]])
                r1 = _momentum(table, 1, codes[1, slot], v1, s0 + s2 + force[1], along)
                s0, s1, s2 = _sums(u2, w, n)
                along = s2 - g[2] * (own - p[n[4]])
                r2 = _momentum(table, 2, codes[2, slot], v2, s0 + s1 + force[2], along)
                inflow = g[0] * (v0 - u0[n[1]]) + g[1] * (v1 - u1[n[3]]) + g[2] * (v2 - u2[n[5]])
                inflow *= table[PRESSURE, codes[PRESSURE, slot], 2]
                if out.size:
                    out[0, slot], out[1, slot], out[2, slot] = sign * r0, sign * r1, sign * r2
                    out[PRESSURE, slot] = sign * inflow
                # In this order alone, which keeps the compiler from gathers: they are slower.
                product = minus(product, -(v0 * r0 + v1 * r1 + v2 * r2 + own * inflow))
        total += product
    return sign * total


@kernel
def darcy_links(
    stencil: Stencil,
    place: tuple[Geometry, Array],
    codes: Array,
    mobility: Array,
    level: tuple[Array, Array, Array],
    links: tuple[Array, Array, Array],
    start: int,
    stop: int,
) -> None:
    """The network of the pressures, given each face's conductance as its `mobility`.

    `level` gets each slot's six conductances, 1 / its diagonal, and its ground at the box's ends.
    `links` are a layout's vectors, and get the conductances to upper neighbours.
    """
    rows, (geometry, column), (conductances, reciprocals, ground) = stencil[0], place, level
    for row in range(start, stop):
        first, here = np.uint64(row_start(geometry, row)), padded_row(rows, row)
        for colour in range(2):
            zeros, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
            for slot in range(lower, upper):
                if not codes[PRESSURE, slot]:
                    continue
                n, total = _neighbours(stencil, zeros, slot), 0.0
                for axis in range(3):
                    above = n[2 * axis + 1]
                    down, up = mobility[axis, slot], mobility[axis, above]
                    conductances[slot, 2 * axis], conductances[slot, 2 * axis + 1] = down, up
                    total += down + up
                    if codes[axis, slot] > HALF:
                        ground[slot] += down
                    if codes[axis, above] > HALF:
                        ground[slot] += up
                    else:
                        links[axis][first + np.uint64(column[slot])] = up
                reciprocals[slot] = 1 / total if total > 0 else 0


@kernel
def speed_and_work(
    stencil: Stencil,
    codes: Array,
    coefficients: Coefficients,
    force: tuple[Any, Any, Any],
    narrow: Array,
    x: Array,
    start: int,
    stop: int,
) -> tuple[float, float, float]:
    """The sum of the speeds at the voxels' centres; the pressure's work; that at narrow voxels."""
    rows, (table, _, g), p = stencil[0], coefficients, x[PRESSURE]
    speed = work = narrow_work = 0.0
    for row in range(start, stop):
        here = padded_row(rows, row)
        for colour in range(2):
            zeros, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
            for slot in range(lower, upper):
                n, squares = _neighbours(stencil, zeros, slot), 0.0
                for axis in range(3):
                    own, below = x[axis, slot], n[2 * axis]
                    # Around a period of one voxel, the upper face is the lower.
                    squares += (own + (x[axis, n[2 * axis + 1]] if g[axis] else own)) ** 2
                    push = force[axis] * table[axis, codes[axis, slot], 1]
                    part = own * (push - g[axis] * (p[slot] - p[below]))
                    work += part
                    narrow_work += part * (narrow[slot] | narrow[below])
                speed += codes[PRESSURE, slot] * np.sqrt(squares) / 2
    return speed, work, narrow_work
