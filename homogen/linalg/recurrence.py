"""Three-term updates of vectors, in one pass over memory where the operator allows it."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.lanczos import Weights
from homogen.linalg.threaded import ThreadedOperator, as_reals
from homogen.runtime.kernel import kernel
from homogen.runtime.threads import in_parallel


@kernel
def _recur(a: Any, b: Any, c: Any, u: Array, v: Array, w: Array, start: int, stop: int) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        w[at] = a * u[at] + b * v[at] + c * w[at]


@kernel
def _recur_and_step(
    a: Any, b: Any, c: Any, step: Any, u: Array, v: Array, w: Array, x: Array, start: int, stop: int
) -> None:
    for at in range(np.uint64(start), np.uint64(stop)):
        value = a * u[at] + b * v[at] + c * w[at]
        w[at] = value
        x[at] += step * value


def recur(operator: Operator, weights: Weights, u: Array, v: Array, w: Array) -> None:
    """w = a u + b v + c w, for the weights (a, b, c)."""
    if isinstance(operator, ThreadedOperator):
        u, v, w = as_reals(u), as_reals(v), as_reals(w)
        in_parallel(_recur, w.size, *map(w.dtype.type, weights), u, v, w, work=w.size // 3)
    else:
        operator.combine(weights[0], u, weights[2], w)
        operator.combine(weights[1], v, 1.0, w)


def recur_and_step(
    operator: Operator, weights: Weights, u: Array, v: Array, w: Array, step: float, x: Array
) -> None:
    """As `recur`, and then x += step · w."""
    if isinstance(operator, ThreadedOperator):
        u, v, w, x = as_reals(u), as_reals(v), as_reals(w), as_reals(x)
        scalars = map(w.dtype.type, (*weights, step))
        in_parallel(_recur_and_step, w.size, *scalars, u, v, w, x, work=w.size // 2)
    else:
        recur(operator, weights, u, v, w)
        operator.combine(step, w, 1.0, x)
