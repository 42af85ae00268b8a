"""Number types for options. pydantic's own take True, infinity and NaN."""

from collections.abc import Sequence
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, PlainSerializer, TypeAdapter, WithJsonSchema
from pydantic.functional_validators import PlainValidator

from homogen.core.arrays import AXES
from homogen.core.errors import InputError


def _not_bool(value: Any) -> Any:
    if isinstance(value, bool | np.bool_):
        raise ValueError(f"must be a number, not {value}")
    return value


Finite = Annotated[float, Field(allow_inf_nan=False), BeforeValidator(_not_bool)]
"""A number that is neither infinite nor NaN."""
Positive = Annotated[float, Field(gt=0, allow_inf_nan=False), BeforeValidator(_not_bool)]
"""A finite number above 0."""
NonNegative = Annotated[float, Field(ge=0, allow_inf_nan=False), BeforeValidator(_not_bool)]
"""A finite number, 0 or more."""
Fraction = Annotated[float, Field(gt=0, lt=1, allow_inf_nan=False)]
"""A number strictly between 0 and 1."""
Count = Annotated[int, Field(ge=1), BeforeValidator(_not_bool)]
"""A whole number, 1 or more."""
Vector = Annotated[tuple[Finite, ...], Field(min_length=1, max_length=3)]
"""One to three finite numbers."""


def _one_or_per_axis(item: Any, schema: dict[str, Any]) -> tuple[Any, ...]:
    """How pydantic checks, dumps and describes one `item`, or one per axis."""

    # A plain union would report each mistake twice, once per member.
    def validate(value: Any) -> Any:
        adapter = TypeAdapter(item)
        if not isinstance(value, list | tuple | np.ndarray):
            return adapter.validate_python(value)
        if not 1 <= len(value) <= 3:
            raise ValueError(f"needs one number, or one per axis, not {len(value)}")
        return tuple(adapter.validate_python(number) for number in value)

    either = {"anyOf": [schema, {"type": "array", "items": schema, "minItems": 1, "maxItems": 3}]}
    return PlainValidator(validate), PlainSerializer(lambda value: value), WithJsonSchema(either)


_COUNT, _LENGTH = {"type": "integer", "minimum": 1}, {"type": "number", "exclusiveMinimum": 0}
Counts = Annotated[int | tuple[int, ...], *_one_or_per_axis(Count, _COUNT)]
"""One `Count`, or one per axis. `per_axis` gives a tuple from either."""
Lengths = Annotated[float | tuple[float, ...], *_one_or_per_axis(Positive, _LENGTH)]
"""One positive number, or one per axis."""


def per_axis(value: Any, ndim: int, name: str) -> tuple[Any, ...]:
    """One value per axis, from one value or `ndim` of them.

    Args:
        value: A single value, or a sequence of 1 or `ndim`.
        ndim: The number of axes.
        name: What an error calls the value.

    Returns:
        `ndim` values.

    Raises:
        InputError: If the sequence has another length.

    Examples:
        >>> per_axis(32, 3, "cells")
        (32, 32, 32)
    """
    if not isinstance(value, Sequence):
        return (value,) * ndim
    if len(value) not in (1, ndim):
        raise InputError(f"{name} has {len(value)} values, but there are {ndim} axes")
    return tuple(value) * (ndim // len(value))


def parse_axes(axes: Any, ndim: int) -> tuple[str, ...]:
    """The names of the axes that a user has chosen.

    Args:
        axes: Such as "xz", ["x", "z"], 0 or [0, 2]. None means all.
        ndim: The number of axes that exist.

    Returns:
        Each name once, in the order x, y, z.

    Raises:
        InputError: If no axis is chosen, or one that does not exist.

    Examples:
        >>> parse_axes([2, "X"], 3)
        ('x', 'z')
    """
    return _named_axes(axes, ndim, f" in {ndim}D; choose from {', '.join(AXES[:ndim])}")


def _named_axes(axes: Any, ndim: int, advice: str) -> tuple[str, ...]:
    if axes is None:
        return tuple(AXES[:ndim])
    if isinstance(axes, int | np.integer | str):
        axes = [axes]
    names: list[Any] = []
    for axis in axes:
        names += axis.lower().replace(",", "") if isinstance(axis, str) else [axis]
    known = {key: AXES[axis] for axis in range(ndim) for key in (axis, AXES[axis])}
    if not names:
        raise InputError("no axis is chosen; name at least one")
    for name in names:
        if name not in known:
            raise InputError(f"there is no axis {name!r}{advice}")
    return tuple(sorted({known[name] for name in names}))


def _any_axes(axes: Any) -> tuple[str, ...]:
    """Before the sample, and so its dimension, is known."""
    return _named_axes(axes, 3, "; axes are named x, y and z, or 0, 1 and 2")


Axes = Annotated[
    tuple[str, ...], BeforeValidator(_any_axes, json_schema_input_type=str | list[str])
]
"""Some of x, y and z: "xz", ["x", "z"] or [0, 2]."""
