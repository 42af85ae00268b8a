"""Preconditioners that a discretization takes by name."""

import math
from abc import ABC, abstractmethod
from typing import ClassVar

from homogen.arrays import Array
from homogen.model.component import Component
from homogen.solvers.operator import Operator


class Inverse(ABC):
    """An approximate inverse of one operator, set up and ready to apply."""

    floor: float = math.inf
    """See `Operator.floor`."""

    @abstractmethod
    def apply(self, r: Array, out: Array) -> float:
        """out ≈ A⁻¹ r, linear, symmetric and positive in r. Returns r·out."""


class Preconditioner(Component):
    """The options of an approximate inverse."""

    category: ClassVar[str] = "preconditioners"

    @abstractmethod
    def build(self, operator: Operator) -> Inverse:
        """Do the set-up for a symmetric operator."""
