"""Conditions on the faces of the box."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, ClassVar, Literal

import numpy as np
from pydantic import Field

from homogen.arrays import Array, Points, shape_of
from homogen.errors import InputError
from homogen.model.component import AnyKind, Component
from homogen.model.numbers import Finite
from homogen.model.value import Value, evaluate, locate

Coefficients = tuple[Array | float, Array | float, Array | float]


@dataclass(frozen=True)
class FaceData:
    """A condition at the points of a face: T = g where `fixed`, elsewhere q·n = h T − g."""

    fixed: Array
    h: Array
    g: Array


Faces = Mapping[tuple[int, int], FaceData]
"""By axis and side."""


class BoundaryCondition(Component):
    """a·T + b·(q·n) = g on a face, with q = −k∇T and n pointing outward."""

    category: ClassVar[str] = "boundary_conditions"

    @abstractmethod
    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        """a, b and g at points of the face. A nonlinear law gives its tangent at `temperature`."""

    @property
    def nonlinear(self) -> bool:
        """Whether the coefficients depend on the temperature."""
        return False

    def sample(self, points: Points, temperature: Array | None = None) -> FaceData:
        """The condition in the normal form that discretizations use, checked."""
        shape = shape_of(points)
        a, b, g = (
            np.broadcast_to(np.asarray(value, dtype=float), shape)
            for value in self.coefficients(points, temperature)
        )
        fixed = b == 0
        wrong = (fixed & (a == 0)) | ~(np.isfinite(a) & np.isfinite(b) & np.isfinite(g))
        if wrong.any():
            raise InputError(f"the {self.kind} condition is undefined at {locate(wrong, points)}")
        divisor = np.where(fixed, a, -b)
        h = np.where(fixed, 0.0, a / divisor)
        if not self.nonlinear and (h < 0).any():
            raise InputError(
                f"the {self.kind} condition has a negative h at {locate(h < 0, points)}"
            )
        return FaceData(fixed, h, g / divisor)


class Dirichlet(BoundaryCondition):
    """A given temperature."""

    kind: Literal["dirichlet"] = "dirichlet"
    temperature: Value = Field(default=0.0, kw_only=False)

    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        return 1.0, 0.0, evaluate(self.temperature, points, "the Dirichlet temperature")


class Neumann(BoundaryCondition):
    """A given outward flux q·n."""

    kind: Literal["neumann"] = "neumann"
    flux: Value = Field(default=0.0, kw_only=False)

    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        return 0.0, 1.0, evaluate(self.flux, points, "the Neumann flux")


class Robin(BoundaryCondition):
    """Convection: q·n = h (T − ambient)."""

    kind: Literal["robin"] = "robin"
    h: Value = Field(kw_only=False)
    ambient: Value = Field(default=0.0, kw_only=False)

    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        h = evaluate(self.h, points, "the Robin h")
        return h, -1.0, h * evaluate(self.ambient, points, "the ambient temperature")


class Periodic(BoundaryCondition):
    """Ties two opposite faces: equal flux, and T(upper) = T(lower) + jump."""

    kind: Literal["periodic"] = "periodic"
    jump: Finite = Field(default=0.0, kw_only=False)

    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        raise TypeError("a periodic condition ties two faces and has no coefficients")


AnyCondition = Annotated[BoundaryCondition, AnyKind()]
