"""One condition on part of a face, and another on the rest."""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
from pydantic import Field, field_validator

from homogen.conduction.boundary import (
    AnyCondition,
    BoundaryCondition,
    Coefficients,
    FaceData,
    Neumann,
    Periodic,
)
from homogen.core.arrays import Array, Points, shape_of
from homogen.core.errors import InputError
from homogen.core.value import Value, depends_on_temperature, evaluate, locate


class Patch(BoundaryCondition):
    """One condition on part of a face and another on the rest: a contact, a heater, a cooled spot.

    Each condition need only be defined where it applies, and may itself be a `Patch`.

    Examples:
        A heater of width 0.2 gives 50 × 0.2 per depth, which leaves through the far face.

        >>> import homogen as hg
        >>> heater = hg.Patch("abs(y - 0.5) < 0.1", hg.Neumann(-50))
        >>> faces = {"x-": heater, "x+": hg.Dirichlet(0)}
        >>> plate = hg.Problem(hg.Box((0, 1), (0, 1)), 1.0, boundary=faces)
        >>> solution = hg.solve(plate, "finite-volume")
        >>> print(f"{solution.mean(solution.flux)[0]:.2f}")
        10.00
    """

    kind: Literal["patch"] = "patch"
    where: Value = Field(kw_only=False)
    """A formula or a function of position that is true on the patch."""
    inside: AnyCondition = Field(kw_only=False)
    """The condition on the patch."""
    outside: AnyCondition = Field(default_factory=Neumann, kw_only=False)
    """The condition on the rest of the face, which by default is insulated."""

    @field_validator("where")
    @classmethod
    def _of_position(cls, where: Any) -> Any:
        if depends_on_temperature(where):
            raise ValueError("cannot depend on T; for a thermostat, let a flux or an h depend on T")
        return where

    @field_validator("inside", "outside")
    @classmethod
    def _of_one_face(cls, condition: BoundaryCondition) -> BoundaryCondition:
        if isinstance(condition, Periodic):
            raise ValueError("a periodic condition ties two whole faces, and cannot be in a patch")
        return condition

    @property
    def nonlinear(self) -> bool:
        """Whether either condition depends on T."""
        return self.inside.nonlinear or self.outside.nonlinear

    def coefficients(self, points: Points, temperature: Array | None = None) -> Coefficients:
        """Those of the condition at each point. See `BoundaryCondition.coefficients`."""
        a, b, g = values = np.zeros((3, *shape_of(points)))
        for part, here, arguments in _divided(self, points, temperature):
            for whole, value in zip(values, part.coefficients(*arguments), strict=True):
                whole[here] = value
        return a, b, g

    def sample(self, points: Points, temperature: Array | None = None) -> FaceData:
        """That of the condition at each point. See `BoundaryCondition.sample`."""
        shape = shape_of(points)
        fixed, h, g = np.zeros(shape, bool), np.zeros(shape), np.zeros(shape)
        for part, here, arguments in _divided(self, points, temperature):
            data = part.sample(*arguments)
            fixed[here], h[here], g[here] = data.fixed, data.h, data.g
        return FaceData(fixed, h, g)


def parts_of(condition: BoundaryCondition) -> list[BoundaryCondition]:
    """The plain conditions that make up a face, each patch's inside first."""
    if not isinstance(condition, Patch):
        return [condition]
    return parts_of(condition.inside) + parts_of(condition.outside)


def with_parts(
    condition: BoundaryCondition, change: Callable[[BoundaryCondition], BoundaryCondition]
) -> BoundaryCondition:
    """The same patches, with each plain condition changed."""
    if not isinstance(condition, Patch):
        return change(condition)
    inside, outside = (with_parts(part, change) for part in (condition.inside, condition.outside))
    return condition.model_copy(update={"inside": inside, "outside": outside})


def picked(points: Points, here: Array) -> Points:
    """The points of a mask, in flat arrays."""
    return tuple(np.broadcast_to(x, here.shape)[here] for x in points)


def part_at(condition: BoundaryCondition, points: Points) -> Array:
    """For each point, the index in `parts_of` of the condition that holds there."""
    index = np.zeros(shape_of(points), np.intp)
    if not (isinstance(condition, Patch) and index.size):
        return index
    value = evaluate(condition.where, points, "a patch's `where`")
    if (vague := (value != 0) & (value != 1)).any():
        raise InputError(
            f"a patch's `where` must be true or false, as y < 0.5 is, but is "
            f"{value[vague].flat[0]:.6g} at {locate(vague, points)}"
        )
    inside = np.broadcast_to(value == 1, index.shape)
    index[~inside] = len(parts_of(condition.inside))
    for part, here in ((condition.inside, inside), (condition.outside, ~inside)):
        if isinstance(part, Patch):
            index[here] += part_at(part, picked(points, here))
    return index


def _divided(
    patch: Patch, points: Points, temperature: Array | None
) -> Iterator[tuple[BoundaryCondition, Array, tuple[Points, Array | None]]]:
    """Each plain condition that holds somewhere: it, its mask, and its points with their T."""
    index = part_at(patch, points)
    for number, part in enumerate(parts_of(patch)):
        if (here := index == number).any():
            own = None if temperature is None else picked((temperature,), here)[0]
            yield part, here, (picked(points, here), own)
