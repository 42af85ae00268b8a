"""The gradient in Fourier space, from a few numbers an axis. No Green tensor is stored.

Component a of the gradient's symbol is the difference symbol of axis a, times the mean symbols of
the other axes. Spectra are seen with three axes, of which the first ones may have length 1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from homogen.plugin import Array, inline, kernel

Symbols = tuple[Array, Array, Array, Array, Array, Array]
"""The difference symbols of the three axes, then their mean symbols."""


def make_symbols(cells: Sequence[int], lengths: Sequence[float], willot: bool) -> Symbols:
    differences, means = [np.zeros(1, complex)] * 3, [np.ones(1, complex)] * 3
    for axis, n, length in zip(range(3 - len(cells), 3), cells, lengths, strict=True):
        turns = np.fft.rfftfreq(n) if axis == 2 else np.fft.fftfreq(n)
        alternating = np.abs(np.rint(2 * n * turns)) == n
        if willot:
            # Differences between the corners of a cell (Willot, 2015).
            shift = np.where(alternating, -1, np.exp(2j * np.pi * turns))
            differences[axis], means[axis] = (shift - 1) * n / length, (shift + 1) / 2
        else:
            # On an even grid the alternating mode is kept as a gradient along its own axis only.
            # The operator stays real and mirror-symmetric, and laminates are exact.
            differences[axis] = np.where(alternating, np.pi, 2j * np.pi * turns) * n / length
            means[axis] = np.where(alternating, 0j, 1)
    return differences[0], differences[1], differences[2], means[0], means[1], means[2]


@inline
def _symbol(symbols: Symbols, i: int, j: int, k: int) -> tuple[Any, Any, Any]:
    d0, d1, d2, m0, m1, m2 = symbols
    return d0[i] * m1[j] * m2[k], m0[i] * d1[j] * m2[k], m0[i] * m1[j] * d2[k]


@kernel
def differentiate(
    symbols: Symbols, axis: int, scale: float, u: Array, out: Array, start: int, stop: int
) -> None:
    """out = scale × one component of the gradient of u."""
    last = symbols[2] if axis == 2 else symbols[5]
    for i in range(start, stop):
        for j in range(u.shape[1]):
            factor = scale * symbols[0 if axis == 0 else 3][i] * symbols[1 if axis == 1 else 4][j]
            for k in range(u.shape[2]):
                out[i, j, k] = factor * last[k] * u[i, j, k]


@kernel
def add_adjoint(
    symbols: Symbols, axis: int, scale: float, q: Array, out: Array, start: int, stop: int
) -> None:
    """out += scale × the adjoint of that component, applied to q."""
    last = symbols[2] if axis == 2 else symbols[5]
    for i in range(start, stop):
        for j in range(q.shape[1]):
            factor = scale * symbols[0 if axis == 0 else 3][i] * symbols[1 if axis == 1 else 4][j]
            for k in range(q.shape[2]):
                out[i, j, k] += (factor * last[k]).conjugate() * q[i, j, k]


@kernel
def divide(symbols: Symbols, weights: Array, r: Array, out: Array, start: int, stop: int) -> None:
    """out = r / Σ weights × |symbol|², or 0 for a mode that has no gradient."""
    for i in range(start, stop):
        for j in range(r.shape[1]):
            for k in range(r.shape[2]):
                a, b, c = _symbol(symbols, i, j, k)
                total = (
                    weights[0] * (a.real**2 + a.imag**2)
                    + weights[1] * (b.real**2 + b.imag**2)
                    + weights[2] * (c.real**2 + c.imag**2)
                )
                out[i, j, k] = r[i, j, k] * (1 / total if total > 0 else 0.0)
