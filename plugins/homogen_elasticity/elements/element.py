"""The forces of a fully integrated trilinear element, for a short vector of elements at once.

With ξ from −1 to 1 across it, a displacement is a sum of the modes ξ₀, ξ₁, ξ₂, ξ₁ξ₂, ξ₀ξ₂, ξ₀ξ₁
and ξ₀ξ₁ξ₂. Its strain is a sum of terms in 1, ξₐ and ξₐξᵦ, which are orthogonal and have the mean
squares 1, 1/3 and 1/9. So the energy needs no Gauss points, and a fifth of a matrix's arithmetic.
"""

from typing import Any

from homogen.grids.lanes import read, repeated
from homogen.plugin import Array, inline

Law = tuple[Array, Any]
"""Lines of coefficients, and the step between two: μ and λ; or a 6 × 6 matrix's lower triangle."""


@inline
def modes_of(v: Any) -> Any:
    """8 × the seven modes of the values at the nodes 4 a + 2 b + c."""
    s00, s01, s10, s11 = v[0] + v[1], v[2] + v[3], v[4] + v[5], v[6] + v[7]
    d00, d01, d10, d11 = v[1] - v[0], v[3] - v[2], v[5] - v[4], v[7] - v[6]
    ds0, ds1, sd0, sd1, dd0, dd1 = s01 - s00, s11 - s10, d00 + d01, d10 + d11, d01 - d00, d11 - d10
    g0 = (s10 - s00) + (s11 - s01)
    return g0, ds0 + ds1, sd0 + sd1, dd0 + dd1, sd1 - sd0, ds1 - ds0, dd1 - dd0


@inline
def at_nodes(f: Any, zero: Any) -> Any:
    """The transpose of `modes_of`."""
    ds0, ds1, sd0, sd1 = f[1] - f[5], f[1] + f[5], f[2] - f[4], f[2] + f[4]
    dd0, dd1 = f[3] - f[6], f[3] + f[6]
    s00, s01, s10, s11 = zero - (f[0] + ds0), ds0 - f[0], f[0] - ds1, f[0] + ds1
    d00, d01, d10, d11 = sd0 - dd0, sd0 + dd0, sd1 - dd1, sd1 + dd1
    return s00 - d00, s00 + d00, s01 - d01, s01 + d01, s10 - d10, s10 + d10, s11 - d11, s11 + d11


@inline
def _row(law: Law, at: Any, e: Any, places: tuple[int, ...]) -> Any:
    lines, step = law
    total = read(lines, at + places[0] * step) * e[0] + read(lines, at + places[1] * step) * e[1]
    total = total + read(lines, at + places[2] * step) * e[2]
    total = total + read(lines, at + places[3] * step) * e[3]
    total = total + read(lines, at + places[4] * step) * e[4]
    return total + read(lines, at + places[5] * step) * e[5]


@inline
def _stress(general: bool | None, law: Law, at: Any, e: Any) -> Any:
    if general is None:
        mu = read(law[0], at)
        twice, p = mu + mu, read(law[0], at + law[1]) * (e[0] + e[1] + e[2])
        return p + twice * e[0], p + twice * e[1], p + twice * e[2], mu * e[3], mu * e[4], mu * e[5]
    return (
        _row(law, at, e, (0, 1, 3, 6, 10, 15)),
        _row(law, at, e, (1, 2, 4, 7, 11, 16)),
        _row(law, at, e, (3, 4, 5, 8, 12, 17)),
        _row(law, at, e, (6, 7, 8, 9, 13, 18)),
        _row(law, at, e, (10, 11, 12, 13, 14, 19)),
        _row(law, at, e, (15, 16, 17, 18, 19, 20)),
    )


@inline
def _slopes(modes: Any, mode: int, factor: Any) -> Any:
    return modes[0][mode] * factor, modes[1][mode] * factor, modes[2][mode] * factor


@inline
def _strain(d0: Any, d1: Any, d2: Any) -> Any:
    """From the three components' slopes along each axis."""
    return d0[0], d1[1], d2[2], d2[1] + d1[2], d2[0] + d0[2], d1[0] + d0[1]


@inline
def _forces(terms: Any, factors: Any, on0: int, on1: int, on2: int) -> Any:
    """One component's, whose tractions on the three axes are these Voigt entries."""
    mean, b0, b1, b2, t0, t1, t2 = terms
    (s0, s1, s2), (r0, r1, r2), (n0, n1, n2) = factors
    return (
        s0 * mean[on0],
        s1 * mean[on1],
        s2 * mean[on2],
        r1 * b2[on1] + r2 * b1[on2],
        r0 * b2[on0] + r2 * b0[on2],
        r0 * b1[on0] + r1 * b0[on1],
        n0 * t0[on0] + n1 * t1[on1] + n2 * t2[on2],
    )


@inline
def _bending(m: Any, f: Any) -> Any:
    return m[3] * f[3] + m[4] * f[4] + m[5] * f[5] + m[6] * f[6]


@inline
def _three(values: Array, first: int) -> Any:
    return repeated(values[first]), repeated(values[first + 1]), repeated(values[first + 2])


@inline
def respond(general: bool | None, law: Law, at: Any, factors: Array, m: Any, given: Any) -> Any:
    """The forces on the modes `m` of three components; the mean stress; and twice the energy.

    `factors` has 1 / 4h for each axis, then a third of those, then a ninth. The uniform strain
    `given` is added to that of the modes.
    """
    weights = _three(factors, 0), _three(factors, 3), _three(factors, 6)
    (s0, s1, s2), o = weights[0], repeated(factors.dtype.type(0))
    none = o, o, o
    e = _strain(_slopes(m, 0, s0), _slopes(m, 1, s1), _slopes(m, 2, s2))
    g = given
    e = e[0] + g[0], e[1] + g[1], e[2] + g[2], e[3] + g[3], e[4] + g[4], e[5] + g[5]
    mean = _stress(general, law, at, e)
    terms = (
        mean,
        _stress(general, law, at, _strain(none, _slopes(m, 5, s1), _slopes(m, 4, s2))),
        _stress(general, law, at, _strain(_slopes(m, 5, s0), none, _slopes(m, 3, s2))),
        _stress(general, law, at, _strain(_slopes(m, 4, s0), _slopes(m, 3, s1), none)),
        _stress(general, law, at, _strain(_slopes(m, 6, s0), none, none)),
        _stress(general, law, at, _strain(none, _slopes(m, 6, s1), none)),
        _stress(general, law, at, _strain(none, none, _slopes(m, 6, s2))),
    )
    f0, f1 = _forces(terms, weights, 0, 5, 4), _forces(terms, weights, 5, 1, 3)
    f2 = _forces(terms, weights, 4, 3, 2)
    energy = e[0] * mean[0] + e[1] * mean[1] + e[2] * mean[2] + e[3] * mean[3] + e[4] * mean[4]
    energy = energy + e[5] * mean[5] + _bending(m[0], f0) + _bending(m[1], f1) + _bending(m[2], f2)
    return (f0, f1, f2), mean, energy


@inline
def corners(values: Array, at: Any, p: Any, q: Any, r: Any) -> Any:
    """The values at an element's nodes, which lie these steps apart."""
    return (
        read(values, at),
        read(values, at + r),
        read(values, at + q),
        read(values, at + q + r),
        read(values, at + p),
        read(values, at + p + r),
        read(values, at + p + q),
        read(values, at + p + q + r),
    )
