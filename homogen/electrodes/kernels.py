"""Kernels on the slots of the pores. `areas` has each slot's area of active faces."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.runtime.kernel import kernel

# A block of each vector stays in the first cache.
_BLOCK = 1024


@kernel
def add_ground(shift: Any, areas: Array, u: Array, out: Array, start: int, stop: int) -> float:
    """out += shift × S u. Returns u·(what was added)."""
    total = 0.0
    for first in range(start, stop, _BLOCK):
        block = u.dtype.type(0)
        for at in range(np.uint64(first), np.uint64(min(first + _BLOCK, stop))):
            flow = shift * areas[at] * u[at]
            out[at] += flow
            block += flow * u[at]
        total += block
    return total


@kernel
def imbalance(
    areas: Array,
    source: float,
    shift: float,
    u: Array,
    outflow: Array,
    out: Array,
    start: int,
    stop: int,
) -> None:
    """out = S (source − shift × u) − outflow, rounded only once."""
    for at in range(np.uint64(start), np.uint64(stop)):
        out[at] = areas[at] * (source - shift * u[at]) - outflow[at]


@kernel
def expand(basis: Array, weights: Array, real: Array, imag: Array, start: int, stop: int) -> None:
    """The two parts of the rows' sum, with complex `weights`."""
    for first in range(start, stop, _BLOCK):
        lower, upper = np.uint64(first), np.uint64(min(first + _BLOCK, stop))
        for at in range(lower, upper):
            real[at] = imag[at] = 0
        for number in range(len(weights)):
            row, a, b = basis[number], weights[number].real, weights[number].imag
            for at in range(lower, upper):
                real[at] += a * row[at]
                imag[at] += b * row[at]


@kernel
def project(
    basis: Array, areas: Array, u: Array, outflow: Array, sums: Array, start: int, stop: int
) -> None:
    """Add each row's products with `outflow` and with S u to `sums`."""
    for first in range(start, stop, _BLOCK):
        lower, upper = np.uint64(first), np.uint64(min(first + _BLOCK, stop))
        for number in range(len(basis)):
            row, stiffness, mass = basis[number], 0.0, 0.0
            for at in range(lower, upper):
                stiffness += row[at] * outflow[at]
                mass += row[at] * u[at] * areas[at]
            sums[0, number] += stiffness
            sums[1, number] += mass
