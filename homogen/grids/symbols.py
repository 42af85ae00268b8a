"""The gradient in Fourier space, from a few numbers per axis. No Green tensor is stored.

Component a of the gradient's symbol is the difference symbol of axis a, times the mean symbols of
the other axes. Spectra are seen with three axes, of which the first ones may have length 1.
"""

from collections.abc import Sequence
from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.runtime.kernel import inline, kernel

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
def _row_factors(symbols: Symbols, i: int, j: int) -> tuple[Any, Any, Any]:
    """Each component's symbol, less the last axis's part."""
    d0, d1, _, m0, m1, _ = symbols
    return d0[i] * m1[j], m0[i] * d1[j], m0[i] * m1[j]


@kernel
def differentiate(symbols: Symbols, u: Array, out: Array, start: int, stop: int) -> None:
    """out = the gradient of u, component first."""
    for i in range(start, stop):
        for j in range(u.shape[1]):
            factors, line = _row_factors(symbols, i, j), u[i, j]
            for component in range(len(out)):
                axis = component + 3 - len(out)
                factor, last = factors[axis], symbols[2] if axis == 2 else symbols[5]
                target = out[component, i, j]
                for k in range(line.size):
                    target[k] = factor * last[k] * line[k]


@kernel
def adjoint(symbols: Symbols, scale: float, q: Array, out: Array, start: int, stop: int) -> None:
    """out = scale × the adjoint of `differentiate`, applied to q."""
    for i in range(start, stop):
        for j in range(out.shape[1]):
            factors, target = _row_factors(symbols, i, j), out[i, j]
            for k in range(target.size):
                target[k] = 0
            for component in range(len(q)):
                axis = component + 3 - len(q)
                factor, last = scale * factors[axis], symbols[2] if axis == 2 else symbols[5]
                line = q[component, i, j]
                for k in range(line.size):
                    target[k] += (factor * last[k]).conjugate() * line[k]


@inline
def _square(z: Any) -> Any:
    return z.real**2 + z.imag**2


@kernel
def divide(symbols: Symbols, weights: Array, r: Array, out: Array, start: int, stop: int) -> None:
    """out = r / Σ weights × |symbol|², or 0 for a mode that has no gradient."""
    for i in range(start, stop):
        for j in range(r.shape[1]):
            a, b, c = _row_factors(symbols, i, j)
            across = weights[0] * _square(a) + weights[1] * _square(b)
            along = weights[2] * _square(c)
            line, target = r[i, j], out[i, j]
            for k in range(line.size):
                total = across * _square(symbols[5][k]) + along * _square(symbols[2][k])
                factor = 1 / total if total > 0 else 0.0
                target[k] = complex(factor * line[k].real, factor * line[k].imag)


@inline
def _symbol(symbols: Symbols, factors: tuple[Any, Any, Any], k: int) -> tuple[Any, Any, Any]:
    return factors[0] * symbols[5][k], factors[1] * symbols[5][k], factors[2] * symbols[2][k]


@kernel
def strain(
    symbols: Symbols, own: float, mixed: float, u: Array, out: Array, start: int, stop: int
) -> None:
    """out = own × ε + mixed × tr(ε) I in Mandel's notation, for the symmetric gradient ε of u."""
    d, half = len(u), own * 0.5**0.5
    for i in range(start, stop):
        for j in range(u.shape[2]):
            factors = _row_factors(symbols, i, j)
            for k in range(u.shape[3]):
                a, b, c = _symbol(symbols, factors, k)
                x, y, z = u[0, i, j, k], u[d - 2, i, j, k], u[d - 1, i, j, k]
                # In 2D, a is zero.
                trace = mixed * (a * x + b * y + c * z)
                out[d - 2, i, j, k] = own * b * y + trace
                out[d - 1, i, j, k] = own * c * z + trace
                out[d, i, j, k] = half * (b * z + c * y)
                if d == 3:
                    out[0, i, j, k] = own * a * x + trace
                    out[4, i, j, k] = half * (a * z + c * x)
                    out[5, i, j, k] = half * (a * y + b * x)


@kernel
def strain_adjoint(
    symbols: Symbols, own: float, mixed: float, s: Array, out: Array, start: int, stop: int
) -> None:
    """out = the adjoint of `strain`, applied to s."""
    d, half = len(out), own * 0.5**0.5
    for i in range(start, stop):
        for j in range(out.shape[2]):
            factors = _row_factors(symbols, i, j)
            for k in range(out.shape[3]):
                a, b, c = _symbol(symbols, factors, k)
                a, b, c = a.conjugate(), b.conjugate(), c.conjugate()
                yy, zz, yz = s[d - 2, i, j, k], s[d - 1, i, j, k], half * s[d, i, j, k]
                xx = xz = xy = 0j
                if d == 3:
                    xx, xz, xy = s[0, i, j, k], half * s[4, i, j, k], half * s[5, i, j, k]
                trace = mixed * (xx + yy + zz)
                if d == 3:
                    out[0, i, j, k] = a * (own * xx + trace) + b * xy + c * xz
                out[d - 2, i, j, k] = a * xy + b * (own * yy + trace) + c * yz
                out[d - 1, i, j, k] = a * xz + b * yz + c * (own * zz + trace)


@kernel
def green(
    symbols: Symbols, lame: float, shear: float, r: Array, out: Array, start: int, stop: int
) -> None:
    """out = the displacement of an isotropic solid under the forces r; 0 where it has no strain."""
    d, share = len(r), (lame + shear) / (lame + 2 * shear)
    for i in range(start, stop):
        for j in range(r.shape[2]):
            factors = _row_factors(symbols, i, j)
            for k in range(r.shape[3]):
                # The symbol is a real vector times one phase.
                a, b, c = _symbol(symbols, factors, k)
                total = _square(a) + _square(b) + _square(c)
                inverse = 1 / total if total > 0 else 0.0
                x, y, z = r[0, i, j, k], r[d - 2, i, j, k], r[d - 1, i, j, k]
                along, scale = share * inverse * (a * x + b * y + c * z), inverse / shear
                if d == 3:
                    out[0, i, j, k] = scale * (x - a.conjugate() * along)
                out[d - 2, i, j, k] = scale * (y - b.conjugate() * along)
                out[d - 1, i, j, k] = scale * (z - c.conjugate() * along)
