"""Vector arithmetic on homogen's threads, for operators whose own work runs there."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator
from homogen.runtime.kernel import kernel
from homogen.runtime.threads import in_parallel

# Sums run in the vector's own precision over one block, and in float64 across blocks.
_BLOCK = 1024


@kernel
def _dot(a: Array, b: Array, start: int, stop: int) -> float:
    total = 0.0
    for first in range(start, stop, _BLOCK):
        block = a.dtype.type(0)
        for at in range(np.uint64(first), np.uint64(min(first + _BLOCK, stop))):
            block += a[at] * b[at]
        total += block
    return total


@kernel
def _combine(a: Any, x: Array, b: Any, y: Array, start: int, stop: int) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        y[at] = a * x[at] + b * y[at]


@kernel
def _advance(step: Any, p: Array, q: Array, x: Array, r: Array, start: int, stop: int) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        x[at] += step * p[at]
        r[at] -= step * q[at]


def as_reals(vector: Array) -> Array:
    return vector.reshape(-1).view(vector.real.dtype)


def threaded_dot(a: Array, b: Array) -> float:
    """The inner product of two vectors, on homogen's threads.

    Args:
        a: A contiguous array, real or complex.
        b: Another of the same size and type.

    Returns:
        The real part of Σ conj(a) b, over this rank's values only.
    """
    a, b = as_reals(a), as_reals(b)
    return float(sum(in_parallel(_dot, a.size, a, b, work=a.size // 4)))


class ThreadedOperator(Operator):
    """An operator on contiguous vectors, with compiled and threaded vector arithmetic.

    Subclass it in place of `Operator` if `apply` runs through `in_parallel`, so that BLAS's
    threads do not compete with those.
    """

    def dot(self, a: Array, b: Array) -> float:
        return threaded_dot(a, b)

    def combine(self, a: float, x: Array, b: float, y: Array) -> None:
        x, y = as_reals(x), as_reals(y)
        real = y.dtype.type
        in_parallel(_combine, y.size, real(a), x, real(b), y, work=y.size // 4)

    def advance(self, step: float, direction: Array, image: Array, x: Array, r: Array) -> None:
        vectors = [as_reals(vector) for vector in (direction, image, x, r)]
        size = vectors[0].size
        in_parallel(_advance, size, vectors[0].dtype.type(step), *vectors, work=size // 2)
