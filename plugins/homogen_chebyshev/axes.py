"""The nodes, weights and matrices of one axis."""

from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from homogen.plugin import Array, trigonometric


class Axis(ABC):
    """The nodes of one axis, and the interpolant through them."""

    periodic: bool
    nodes: Array
    """Ascending."""
    weights: Array
    """Quadrature weights that sum to 1."""

    def __init__(self, degree: int, bounds: tuple[float, float]) -> None:
        self.degree, self.lower, self.length = degree, bounds[0], bounds[1] - bounds[0]

    @property
    def size(self) -> int:
        return self.nodes.size

    @property
    def edges(self) -> Array:
        """The boundaries of cells as wide as the weights, each around its node."""
        start = -self.weights[0] / 2 if self.periodic else 0.0
        return self.lower + self.length * (start + np.append(0.0, np.cumsum(self.weights)))

    @cached_property
    def derivative(self) -> Array:
        """The matrix from nodal values to the nodal values of their interpolant's derivative."""
        gap = np.subtract.outer(np.arange(self.size), np.arange(self.size))
        with np.errstate(divide="ignore"):
            matrix = np.where(gap == 0, 0.0, self._off_diagonal(gap))
        # Rows that sum to zero keep the rounding error low.
        return matrix - np.diag(matrix.sum(axis=1))

    def divergence(self, symmetric: bool) -> Array:
        """The derivative of a flux, less its values at the ends: its weighted sum is zero.

        The symmetric one is −W⁻¹ Dᵀ W. The other is D itself, but for the two ends.
        """
        if symmetric or self.periodic:
            return -self.derivative.T * self.weights / self.weights[:, None]
        matrix = self.derivative.copy()
        matrix[[0, -1], [0, -1]] += np.array([1, -1]) / (self.weights[0] * self.length)
        return matrix

    @abstractmethod
    def _off_diagonal(self, gap: Array) -> Array: ...

    @abstractmethod
    def interpolation(self, x: Array) -> Array:
        """The matrix from nodal values to their interpolant at x."""


class LobattoAxis(Axis):
    """The N + 1 Chebyshev–Gauss–Lobatto nodes, −cos(π j / N)."""

    periodic = False

    def __init__(self, degree: int, bounds: tuple[float, float]) -> None:
        super().__init__(degree, bounds)
        index = np.arange(degree + 1)
        self.angles = np.pi * index / degree
        self.nodes = self.lower + self.length * np.sin(self.angles / 2) ** 2
        self.nodes[-1] = bounds[1]
        halved = np.where(index % degree == 0, 0.5, 1.0)
        self._signs = halved * (-1.0) ** index
        # DCT-I as a matrix: from nodal values to the coefficients of cos(m θ).
        cosines = np.cos(np.outer(index, self.angles))
        self._to_modes = cosines * np.outer(halved, halved) * 2 / degree
        # Clenshaw–Curtis: the mean of each even Chebyshev polynomial.
        self.weights = 1 / (1 - index[::2] ** 2) @ self._to_modes[::2]

    def _off_diagonal(self, gap: Array) -> Array:
        half = self.angles / 2
        # As a product of sines, the distance between close nodes keeps its digits.
        distance = self.length * np.sin(np.add.outer(half, half)) * np.sin(half[1] * gap)
        mirrored = np.add.outer(half, half) > np.pi / 2
        distance = np.where(mirrored, -distance[::-1, ::-1], distance)
        return np.outer(1 / self._signs, self._signs) / distance

    def interpolation(self, x: Array) -> Array:
        share = np.clip((x - self.lower) / self.length, 0, 1)
        angles = 2 * np.arctan2(np.sqrt(share), np.sqrt(1 - share))
        return np.cos(np.outer(angles, np.arange(self.size))) @ self._to_modes


class FourierAxis(Axis):
    """Equally spaced nodes. Their number is odd, so that every mode has a derivative."""

    periodic = True

    def __init__(self, degree: int, bounds: tuple[float, float]) -> None:
        super().__init__(degree, bounds)
        count = degree + 1 - degree % 2
        self.nodes = self.lower + self.length * np.arange(count) / count
        self.weights = np.full(count, 1 / count)

    def _off_diagonal(self, gap: Array) -> Array:
        return np.pi / self.length * (-1.0) ** gap / np.sin(np.pi * gap / self.size)

    def interpolation(self, x: Array) -> Array:
        return trigonometric(self.nodes, self.length, x)
