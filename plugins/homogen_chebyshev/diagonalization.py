"""Fast diagonalization: the direct solver for uniform k (Lynch, Rice and Thomas, 1964)."""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from homogen.plugin import Array, spread
from homogen_chebyshev.axes import Axis

Ends = tuple[float, float]
"""h / k on an axis's two faces: 0 for a given flux, and infinity for a given temperature."""


@dataclass(frozen=True)
class Eigenbasis:
    """−d²/dx² on one axis is `backward @ diag(values) @ forward`, inverted mode by mode."""

    forward: Array
    values: Array
    backward: Array


class Elimination:
    """The paper's G and H: an axis's two end values are G · interior + H · boundary data."""

    def __init__(self, axis: Axis, ends: Ends) -> None:
        self._singular = not any(ends)
        rows = np.array([-axis.derivative[0], axis.derivative[-1]])
        for side, biot in enumerate(ends):
            if math.isinf(biot):
                rows[side] = 0.0
            rows[side, -side] += 1.0 if math.isinf(biot) else biot
        self.from_data = np.linalg.inv(rows[:, [0, -1]])
        self.from_values = -self.from_data @ rows
        """G, with a zero column for each end."""
        self.from_values[:, [0, -1]] = 0.0
        self._second = axis.derivative @ axis.derivative
        self.lift = self._second[:, [0, -1]] @ self.from_data
        """The source that boundary data amount to, once the end values are eliminated."""

    @cached_property
    def eigenbasis(self) -> Eigenbasis:
        """Takes the interior's source with the boundary data at its ends."""
        second, lift = self._second[1:-1], self.lift[1:-1]
        coupling, inner = second[:, [0, -1]], self.from_values[:, 1:-1]
        values, vectors = np.linalg.eig(-second[:, 1:-1] - coupling @ inner)
        values, vectors = values.real, vectors.real
        if self._singular:
            values[np.argmin(np.abs(values))] = 0.0
        forward = np.linalg.solve(vectors, np.hstack([lift[:, :1], np.eye(len(lift)), lift[:, 1:]]))
        backward = np.vstack([inner[:1] @ vectors, vectors, inner[1:] @ vectors])
        return Eigenbasis(forward, values, backward)


eliminate = lru_cache(maxsize=8)(Elimination)


@lru_cache(maxsize=8)
def weak_eigenbasis(axis: Axis, ends: Ends) -> Eigenbasis:
    """For rows that carry the quadrature weights. Modes vanish at a Dirichlet end."""
    stiffness = axis.derivative.T * axis.weights @ axis.derivative
    free = np.ones(axis.size, bool)
    for index, biot in zip((0, -1), ends, strict=True):
        free[index] = math.isfinite(biot)
        stiffness[index, index] += biot / axis.length if free[index] else 0.0
    root = np.sqrt(axis.weights[free])
    values, vectors = np.linalg.eigh(stiffness[np.ix_(free, free)] / np.outer(root, root))
    if not any(ends):
        values[0] = 0.0
    modes = np.zeros((axis.size, values.size))
    modes[free] = vectors / root[:, None]
    return Eigenbasis(np.ascontiguousarray(modes.T), np.abs(values), modes)


@lru_cache(maxsize=8)
def conservative_eigenbasis(axis: Axis, ends: Ends) -> Eigenbasis:
    """As `weak_eigenbasis`, for the rows of the conservative form."""
    if axis.periodic:
        return weak_eigenbasis(axis, ends)
    matrix, free = -axis.divergence(False) @ axis.derivative, np.ones(axis.size, bool)
    for index, biot in zip((0, -1), ends, strict=True):
        free[index] = math.isfinite(biot)
        matrix[index, index] += biot / (axis.weights[0] * axis.length) if free[index] else 0.0
    root = np.sqrt(axis.weights[free])
    values, vectors = np.linalg.eig(matrix[np.ix_(free, free)] * root[:, None] / root)
    # Rounding can turn two equal values into a complex pair, whose parts span the same plane.
    values, vectors = values.real, np.where(values.imag < 0, vectors.imag, vectors.real)
    if not any(ends):
        values[np.argmin(np.abs(values))] = 0.0
    forward, backward = np.zeros((values.size, axis.size)), np.zeros((axis.size, values.size))
    forward[:, free], backward[free] = np.linalg.inv(vectors) / root, vectors / root[:, None]
    return Eigenbasis(forward, np.abs(values), backward)


@lru_cache(maxsize=8)
def periodic_eigenbasis(axis: Axis) -> Eigenbasis:
    values, vectors = np.linalg.eigh(axis.derivative.T @ axis.derivative)
    values[0] = 0.0
    return Eigenbasis(np.ascontiguousarray(vectors.T), values, vectors)


def solve_separable(
    bases: Sequence[Eigenbasis], stiffness: Array, shift: float, data: Array, spare: Array
) -> Array:
    """Solve (Σ stiffness · (−∂²) + shift) u = data in two products per axis.

    The result takes the place of `data`, and `spare` is overwritten.
    """
    buffers, ndim = (spare, data), data.ndim
    current = data
    for step in range(2 * ndim):
        basis = bases[step % ndim]
        if step == ndim:
            _divide(current, [s * b.values for s, b in zip(stiffness, bases, strict=True)], shift)
        matrix = basis.forward if step < ndim else basis.backward
        # The first axis goes in and comes out last, so that each product is one large GEMM.
        lines = current.reshape(len(current), -1).T
        target = buffers[step % 2].reshape(-1)[: len(lines) * len(matrix)]
        np.matmul(lines, matrix.T, out=target.reshape(-1, len(matrix)))
        current = target.reshape(*current.shape[1:], len(matrix))
    return current


def _divide(modes: Array, values: list[Array], shift: float) -> None:
    others = sum(spread(v, axis, modes.ndim) for axis, v in enumerate(values) if axis)
    step = max(1, 2**16 // max(modes[:1].size, 1))
    for start in range(0, len(modes), step):
        total = spread(values[0][start : start + step], 0, modes.ndim) + shift + others
        # The constant mode of a problem with no temperature level is dropped.
        modes[start : start + step] /= np.where(total == 0, np.inf, total)
