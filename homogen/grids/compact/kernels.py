"""Kernels of the compact network.

All links along an axis have that axis's weight, unless `conductances` gives six for each slot.
"""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.compact.numbering import Rows, bases, padded_row, slots_of
from homogen.grids.lanes import minus
from homogen.runtime.kernel import inline, kernel

Stencil = tuple[Rows, Array, Array, tuple[Any, Any, Any], Array]
"""Rows; each slot's six offsets and 1 / diagonal; the weights of the stored axes; and by offset,
1 if it is a neighbour's."""
NO_PARENT = np.uint32(2**32 - 1)


@inline
def offsets_of(stencil: Stencil, slot: Any) -> Any:
    o, at, u = stencil[1], slot * np.uint64(6), np.uint64
    return o[at], o[at + u(1)], o[at + u(2)], o[at + u(3)], o[at + u(4)], o[at + u(5)]


@inline
def _weighted(stencil: Stencil, conductances: Array | None, slot: Any, v: Any) -> Any:
    """The sum over the six links of the conductance times a value."""
    if conductances is None:
        w = stencil[3]
        return w[0] * (v[0] + v[1]) + w[1] * (v[2] + v[3]) + w[2] * (v[4] + v[5])
    g = conductances[slot]
    return g[0] * v[0] + g[1] * v[1] + g[2] * v[2] + g[3] * v[3] + g[4] * v[4] + g[5] * v[5]


@inline
def _inflow(stencil: Stencil, conductances: Array | None, zeros: Any, x: Array, slot: Any) -> Any:
    """What the neighbours would send to a point at zero."""
    o = offsets_of(stencil, slot)
    lateral = x[zeros[0] + o[0]], x[zeros[1] + o[1]], x[zeros[2] + o[2]], x[zeros[3] + o[3]]
    values = lateral + (x[zeros[4] + o[4]], x[zeros[4] + o[5]])  # noqa: RUF005
    return _weighted(stencil, conductances, slot, values)


@inline
def _drop(stencil: Stencil, x: Array, slot: Any, zero: Any, offset: Any) -> Any:
    """To a neighbour, or 0 if it is missing. A table tells that faster than a test does."""
    return stencil[4][offset] * minus(x[slot], x[zero + offset])


@kernel
def apply(
    stencil: Stencil,
    conductances: Array | None,
    u: Array,
    sign: Any,
    out: Array,
    start: int,
    stop: int,
) -> float:
    """out = sign × A u, less the links to ground. Returns u·out."""
    rows, total = stencil[0], 0.0
    for row in range(start, stop):
        here, product = padded_row(rows, row), u.dtype.type(0)
        for colour in range(2):
            z, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
            for slot in range(lower, upper):
                o = offsets_of(stencil, slot)
                drops = (
                    _drop(stencil, u, slot, z[0], o[0]),
                    _drop(stencil, u, slot, z[1], o[1]),
                    _drop(stencil, u, slot, z[2], o[2]),
                    _drop(stencil, u, slot, z[3], o[3]),
                    _drop(stencil, u, slot, z[4], o[4]),
                    _drop(stencil, u, slot, z[4], o[5]),
                )
                value = sign * _weighted(stencil, conductances, slot, drops)
                product += value * u[slot]
                out[slot] = value
        total += product
    return total


@kernel
def upper_sums(
    stencil: Stencil, conductances: Array | None, u: Array, start: int, stop: int
) -> tuple[float, float, float, float]:
    """Over each point's links to its upper neighbours: the flow on each axis, and the energy."""
    rows, (g0, g1, g2) = stencil[0], stencil[3]
    flow0 = flow1 = flow2 = energy = 0.0
    for row in range(start, stop):
        here = padded_row(rows, row)
        sum0 = sum1 = sum2 = squares = u.dtype.type(0)
        for colour in range(2):
            z, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
            for slot in range(lower, upper):
                if conductances is not None:
                    g0, g1, g2 = conductances[slot, 1], conductances[slot, 3], conductances[slot, 5]
                o = offsets_of(stencil, slot)
                d0, d1 = _drop(stencil, u, slot, z[1], o[1]), _drop(stencil, u, slot, z[3], o[3])
                d2 = _drop(stencil, u, slot, z[4], o[5])
                q0, q1, q2 = g0 * d0, g1 * d1, g2 * d2
                sum0, sum1, sum2 = sum0 + q0, sum1 + q1, sum2 + q2
                # In this order alone, which keeps the compiler from gathers: they are slower.
                squares = minus(squares, -(q0 * d0 + q1 * d1 + q2 * d2))
        flow0, flow1, flow2, energy = flow0 + sum0, flow1 + sum1, flow2 + sum2, energy + squares
    return flow0, flow1, flow2, energy


@kernel
def scale(reciprocals: Array, r: Array, z: Array, start: int, stop: int) -> None:
    """The first sweep, from z = 0."""
    for slot in range(np.uint64(start), np.uint64(stop)):
        z[slot] = r[slot] * reciprocals[slot]


@kernel
def sweep(
    stencil: Stencil,
    conductances: Array | None,
    colour: int,
    r: Array,
    z: Array,
    start: int,
    stop: int,
) -> float:
    """Relax one colour. Returns r·z over it."""
    rows, total = stencil[0], 0.0
    for row in range(start, stop):
        here, product = padded_row(rows, row), z.dtype.type(0)
        zeros, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
        for slot in range(lower, upper):
            value = (r[slot] + _inflow(stencil, conductances, zeros, z, slot)) * stencil[2][slot]
            product += value * r[slot]
            z[slot] = value
        total += product
    return total


@kernel
def restrict(
    stencil: Stencil,
    conductances: Array | None,
    colour: int,
    transfer: tuple[Array, Array, Array],
    r: Array,
    z: Array,
    start: int,
    stop: int,
) -> None:
    """Sum the residuals of one colour into their coarse nodes, plane by coarse plane."""
    rows, (parent, cut, coarse) = stencil[0], transfer
    for row in range(cut[start] * rows[1], cut[stop] * rows[1]):
        here = padded_row(rows, row)
        zeros, (lower, upper) = bases(rows, colour, here), slots_of(rows, colour, here)
        for slot in range(lower, upper):
            residual = _inflow(stencil, conductances, zeros, z, slot)
            # A red point was relaxed among zeros, so it has just what has come in since.
            if colour and stencil[2][slot]:
                residual += r[slot] - z[slot] / stencil[2][slot]
            if parent[slot] != NO_PARENT:
                coarse[parent[slot]] += residual


@kernel
def prolong(
    rows: Rows,
    colour: int,
    parent: Array,
    coarse: Array,
    factor: Any,
    z: Array,
    start: int,
    stop: int,
) -> None:
    for row in range(start, stop):
        lower, upper = slots_of(rows, colour, padded_row(rows, row))
        for slot in range(lower, upper):
            if parent[slot] != NO_PARENT:
                z[slot] += factor * coarse[parent[slot]]
