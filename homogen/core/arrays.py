"""Array types and index helpers shared by every layer."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
"""A NumPy array of any type."""
Points = tuple[Array, ...]
"""One coordinate array per axis. The arrays broadcast against each other."""

AXES = "xyz"
"""The axes' names, in the order of an array's indices."""


def mesh(coordinates: Sequence[Array]) -> Points:
    """The points of a tensor-product grid, as arrays that broadcast.

    Args:
        coordinates: The grid's positions, one 1D array per axis.

    Returns:
        Views of them, each with length 1 on every axis but its own.

    Examples:
        >>> x, y = mesh([np.arange(2), np.arange(3)])
        >>> x.shape, y.shape
        ((2, 1), (1, 3))
    """
    return tuple(np.ix_(*coordinates))


def shape_of(points: Points) -> tuple[int, ...]:
    """The shape to which the points' arrays broadcast."""
    return np.broadcast_shapes(*(np.shape(x) for x in points))


def along(axis: int, index: int | slice, rest: slice = slice(None), ndim: int = 0) -> Any:
    """An index that takes `index` on `axis`, and `rest` on the other axes below `ndim`.

    Args:
        axis: The axis to index.
        index: A position or a slice on that axis.
        rest: The slice for the other axes; by default all of each.
        ndim: How many axes the index covers. It always reaches `axis`.

    Returns:
        A tuple to index an array with.

    Examples:
        >>> np.arange(6).reshape(2, 3)[along(1, -1)].tolist()
        [2, 5]
    """
    return tuple(index if a == axis else rest for a in range(max(ndim, axis + 1)))


def end(side: int) -> slice:
    """The first or last layer of an axis, keeping the axis.

    Args:
        side: 0 for the first layer, 1 for the last.

    Returns:
        A slice of length 1, as for `along(axis, end(side))`.
    """
    return slice(-1, None) if side else slice(0, 1)


def spread(values: Array, axis: int, ndim: int) -> Array:
    """Reshape a 1D array so that it varies along one axis of a grid.

    Args:
        values: One value per position on the axis.
        axis: The axis along which they vary.
        ndim: The number of axes of the grid.

    Returns:
        The values, with length 1 on the other axes.
    """
    return values.reshape([-1 if a == axis else 1 for a in range(ndim)])


def contract(matrix: Array, values: Array, axis: int, out: Array | None = None) -> Array:
    """A matrix applied along one axis of a C-ordered array, as BLAS products without copies.

    Args:
        matrix: Of shape (m, n).
        values: With length n on `axis`.
        axis: The axis that is summed over.
        out: A C-ordered array for the result; by default a new one.

    Returns:
        An array like `values`, but with length m on `axis`.

    Examples:
        >>> difference = np.array([[-1, 1, 0], [0, -1, 1]])
        >>> contract(difference, np.array([[0, 1, 4], [0, 2, 8]]), axis=1).tolist()
        [[1, 3], [2, 6]]
    """
    before, length, after = values.shape[:axis], values.shape[axis], values.shape[axis + 1 :]
    if out is None:
        out = np.empty((*before, len(matrix), *after), np.result_type(matrix, values))
    lines, width = math.prod(before), math.prod(after)
    if width == 1:
        np.matmul(values.reshape(lines, length), matrix.T, out=out.reshape(lines, len(matrix)))
    else:
        stacked = values.reshape(lines, length, width)
        np.matmul(matrix, stacked, out=out.reshape(lines, len(matrix), width))
    return out


def memory_order(values: Array) -> list[int]:
    """The axes of an array, from the slowest in memory to the fastest."""
    return sorted(range(values.ndim), key=lambda axis: -values.strides[axis])


def shape_text(shape: Sequence[float]) -> str:
    """A shape as messages give it: "64 x 64 x 32"."""
    return " x ".join(f"{n:g}" for n in shape)
