"""A boundary-value problem."""

from collections.abc import Iterator, Mapping, Sequence
from functools import partial
from typing import Any, Self

import numpy as np
from pydantic import Field, field_validator, model_validator

from homogen.arrays import AXES, Array, Points, mesh
from homogen.errors import unknown
from homogen.model.boundary import (
    AnyCondition,
    BoundaryCondition,
    Dirichlet,
    FaceData,
    Neumann,
    Periodic,
    Robin,
)
from homogen.model.box import Box
from homogen.model.component import Model
from homogen.model.material import AnyMaterial
from homogen.model.value import Value, depends_on_temperature, differentiate, evaluate

SIDES = "-+"
_PROBES = 129


class Problem(Model):
    """−∇·(k∇T) = source on a box.

    The keys of `boundary` are faces ("x-", "x+") or axes ("x" for both of its faces).
    Faces not named are insulated.
    """

    domain: Box = Field(kw_only=False)
    material: AnyMaterial = Field(kw_only=False)
    source: Value = 0.0
    boundary: dict[str, AnyCondition] = Field(default_factory=dict)
    guess: Value | None = None
    """Where a nonlinear solve starts. By default, the mean of the faces' temperatures."""

    @field_validator("boundary", mode="before")
    @classmethod
    def _lower_case(cls, table: Any) -> Any:
        if not isinstance(table, Mapping):
            return table
        lowered = {str(name).lower(): condition for name, condition in table.items()}
        if len(lowered) < len(table):
            raise ValueError("a face is named twice")
        return lowered

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        axes = AXES[: self.ndim]
        names = [axis + side for axis in axes for side in ("", *SIDES)]
        for name, condition in self.boundary.items():
            if name not in names:
                raise ValueError(unknown(f"face of a {self.ndim}D box:", name, names))
            if len(name) == 2 and name[0] in self.boundary:
                raise ValueError(f"face {name} has two conditions, under {name!r} and {name[0]!r}")
            partners = [self.condition(axes.index(name[0]), side) for side in (0, 1)]
            if isinstance(condition, Periodic) and partners[0] != partners[1]:
                raise ValueError(f"a periodic condition ties both faces: give it for {name[0]!r}")
        self.__dict__["material"] = self.material.placed(self.domain)
        return self

    @property
    def ndim(self) -> int:
        return self.domain.ndim

    def condition(self, axis: int, side: int) -> BoundaryCondition:
        """The condition on the lower (side 0) or upper (side 1) face of an axis."""
        name = AXES[axis]
        return self.boundary.get(name + SIDES[side]) or self.boundary.get(name) or Neumann()

    @property
    def periodic(self) -> tuple[bool, ...]:
        return tuple(isinstance(self.condition(axis, 0), Periodic) for axis in range(self.ndim))

    @property
    def jumps(self) -> tuple[float, ...]:
        """The rise of T across each periodic axis; zero on the others."""
        conditions = (self.condition(axis, 0) for axis in range(self.ndim))
        return tuple(c.jump if isinstance(c, Periodic) else 0.0 for c in conditions)

    def ramp(self, points: Points, gradient: Sequence[float] | None = None) -> Array:
        """A linear T that is zero at the lower corner; by default the one that has the jumps."""
        slopes = np.divide(self.jumps, self.domain.lengths) if gradient is None else gradient
        terms = zip(slopes, points, self.domain.lower, strict=True)
        return np.asarray(sum(slope * (x - lower) for slope, x, lower in terms if slope), float)

    def faces(self) -> Iterator[tuple[int, int]]:
        """Axis and side of every face that is not periodic."""
        for axis, periodic in enumerate(self.periodic):
            if not periodic:
                yield from ((axis, 0), (axis, 1))

    def face_data(
        self, axis: int, side: int, coordinates: Sequence[Array], temperature: Array | None = None
    ) -> FaceData:
        """A face's condition on a grid. The arrays have length 1 along `axis`."""
        return self.condition(axis, side).sample(
            self.face_points(axis, side, coordinates), temperature
        )

    def face_points(self, axis: int, side: int, coordinates: Sequence[Array]) -> Points:
        on_face = list(coordinates)
        on_face[axis] = np.array([self.domain.bounds[axis][side]])
        return mesh(on_face)

    @property
    def has_source(self) -> bool:
        return callable(self.source) or self.source != 0

    def source_at(self, points: Points, temperature: Array | None = None) -> Array:
        """The source, in an array that broadcasts against the points."""
        return evaluate(self.source, points, "the source", temperature)

    def reaction_at(self, points: Points, temperature: Array) -> Array | None:
        """−∂source/∂T, or None if the source does not depend on T."""
        if not depends_on_temperature(self.source):
            return None
        return -differentiate(partial(self.source_at, points), temperature)

    def guess_at(self, points: Points) -> Array:
        if self.guess is not None:
            return evaluate(self.guess, points, "the guess")
        probes, levels = self.domain.centres([16] * self.ndim), []
        for axis, side in self.faces():
            condition = self.condition(axis, side)
            if isinstance(condition, Robin) and condition.nonlinear:
                condition = condition.replace(h=1.0)
            if condition.nonlinear:
                continue
            face = condition.sample(self.face_points(axis, side, probes))
            levels += [face.g[face.fixed], face.g[face.h > 0] / face.h[face.h > 0]]
        known = np.concatenate([np.zeros(0), *levels])
        return np.asarray(known.mean() if known.size else 0.0) + self.ramp(points)

    @property
    def nonlinear_load(self) -> bool:
        """Whether the source, or a face's condition, depends on T."""
        conditions = self.boundary.values()
        return depends_on_temperature(self.source) or any(c.nonlinear for c in conditions)

    @property
    def nonlinear(self) -> bool:
        return self.material.nonlinear or self.nonlinear_load

    def face_types(self) -> dict[tuple[int, int], str]:
        """For each face that is not periodic: "dirichlet", "neumann" or "robin"."""
        probes = self.domain.centres([_PROBES] * self.ndim)
        types = {}
        for key in self.faces():
            condition = self.condition(*key)
            types[key] = "robin"
            if condition.nonlinear:
                continue
            if isinstance(condition, Dirichlet | Neumann):
                types[key] = "dirichlet" if isinstance(condition, Dirichlet) else "neumann"
            else:
                face = self.face_data(*key, probes)
                if face.fixed.all():
                    types[key] = "dirichlet"
                elif not (face.fixed.any() or face.h.any()):
                    types[key] = "neumann"
        return types

    @property
    def anchored(self) -> bool:
        """Whether anything sets the level of T. If not, the solution has mean zero."""
        return self.nonlinear_load or any(kind != "neumann" for kind in self.face_types().values())

    def features(self) -> frozenset[str]:
        """What a discretization must support to take this problem."""
        found = set(self.material.features(self.ndim))
        if self.has_source:
            found.add("source")
        if self.nonlinear:
            found.add("nonlinear")
        if any(self.periodic):
            found.add("periodic")
        return frozenset(found).union(self.face_types().values())
