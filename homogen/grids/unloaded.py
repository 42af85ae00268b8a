"""Operators with no right-hand side: Jacobians, and what preconditioners are built from."""

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator


class Unloaded(Operator):
    def residual(self, x: Array, out: Array) -> None:
        self.apply(x, out)
        np.negative(out, out=out)
