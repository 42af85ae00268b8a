"""The error of an iterate, estimated from its preconditioned residual."""

import math

from homogen.arrays import Array
from homogen.solvers.base import Control
from homogen.solvers.operator import Operator


def residual_error(operator: Operator, x: Array, r: Array, z: Array, control: Control) -> float:
    """The relative error of x, given its residual r and the preconditioned residual z."""
    if control.goal and math.isfinite(operator.floor):
        # The root of the energy error bounds the error of every entry of the goal.
        energy = abs(operator.dot(r, z)) / operator.floor
        scale = float(control.goal.measure(x)[control.goal.index])
        return math.sqrt(energy / max(scale, energy)) if energy else 0.0
    size = operator.norm(z)
    if not math.isfinite(size):
        return math.inf
    return size / max(operator.reference(x), size) if size else 0.0
