"""An initial T that the nodes do not resolve, such as a hot layer.

Its values at the nodes would misplace each jump, and the heat, by up to half a cell. Its projection
on the polynomials has the right heat in every mode, though it rings until the short waves die out.
Its means over the cells do not ring, and are right to second order.
"""

from collections.abc import Callable

import numpy as np

from homogen.plugin import Array, Points, contract, mesh
from homogen_chebyshev.axes import Axis
from homogen_chebyshev.grid import Grid

_PROBES = {1: 4097, 2: 257, 3: 49}
_SAMPLES = 2**21
# The misses between the nodes, over the range of T, from which each of the two is the better start.
_PROJECTED, _AVERAGED = 1e-3, 0.05


def _in_cells(axis: Axis, offsets: Array) -> Array:
    points = (axis.edges[:-1, None] + np.diff(axis.edges)[:, None] * offsets).ravel()
    return np.where(points < axis.lower, points + axis.length, points)


def _projected(axis: Axis, samples: Array) -> Array:
    """From even samples in each cell, as the last two axes, to the nodes."""
    count = samples.shape[-1]
    roots, weights = np.polynomial.legendre.leggauss(min(8, 2 * count))
    # The samples' sums against polynomials in a cell, as weights at its Gauss points.
    places = (2 * np.arange(count) + 1) / count - 1
    powers = np.vander(places, roots.size) @ np.linalg.inv(np.vander(roots)) / count
    basis = axis.interpolation(_in_cells(axis, (roots + 1) / 2))
    mass = basis.T * np.outer(axis.weights, weights / 2).ravel() @ basis
    moments = samples @ powers * axis.weights[:, None]
    return moments.reshape(*samples.shape[:-2], -1) @ basis @ np.linalg.inv(mass)


def mended(grid: Grid, x: Array, given: Callable[[Points], Array], project: bool) -> Array:
    """The nodal values `x` of a function, or better ones if they do not resolve it."""
    count = _PROBES[grid.ndim]
    shares = np.clip(np.linspace(0, 1, count), 1e-9, 1 - 1e-9)
    lines = [axis.lower + axis.length * shares for axis in grid.axes]
    true, between = np.broadcast_to(given(mesh(lines)), (count,) * grid.ndim), x
    for number, axis in enumerate(grid.axes):
        between = contract(axis.interpolation(lines[number]), between, number)
    spread = max(np.ptp(true), np.ptp(x))
    allowed = (_PROJECTED if project else _AVERAGED) * spread + 1e-12 * np.abs(x).max()
    if np.abs(between - true).max() <= allowed:
        return x
    varied = [a for a in range(grid.ndim) if np.ptp(true, a).any() or np.ptp(x, a).any()]
    lines = [np.array([axis.lower + axis.length / 2]) for axis in grid.axes]
    for number in varied:
        count = max(int(_SAMPLES ** (1 / len(varied))) // grid.shape[number], 2)
        lines[number] = _in_cells(grid.axes[number], (np.arange(count) + 0.5) / count)
    values = np.broadcast_to(given(mesh(lines)), [line.size for line in lines])
    for number in varied:
        values = np.moveaxis(values, number, -1)
        cells = values.reshape(*values.shape[:-1], grid.shape[number], -1)
        values = _projected(grid.axes[number], cells) if project else cells.mean(axis=-1)
        values = np.moveaxis(values, -1, number)
    return np.zeros(grid.shape) + values
