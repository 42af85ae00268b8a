"""One value for a whole phase, or one per voxel, such as a direction."""

from collections.abc import Mapping
from typing import Annotated, Any, cast

from pydantic import PlainSerializer, PlainValidator, WithJsonSchema

from homogen.core.arrays import Array
from homogen.geometry.image import abbreviated, frozen_array
from homogen.geometry.microstructure import Microstructure


def _vectors(value: Any) -> tuple[float, ...] | Array:
    if isinstance(value, Mapping):
        value = cast(Any, Microstructure.of({"kind": "image", **value})).vectors()
    array = frozen_array(value)
    if array.ndim == 0:
        raise ValueError("must be a vector, or have the image's shape and one more axis, not ()")
    return tuple(map(float, array)) if array.ndim == 1 else array


Vectors = Annotated[
    Any,
    PlainValidator(_vectors),
    PlainSerializer(lambda v: v if isinstance(v, tuple) else abbreviated(v), when_used="json"),
    WithJsonSchema({"type": ["array", "object"]}),
]
"""A vector, kept as a tuple; an array of one per voxel; or `{path, dataset}` of such an array."""
