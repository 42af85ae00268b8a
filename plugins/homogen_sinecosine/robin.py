"""Robin faces, for a series that is flat at them.

The unknown is T less the tails that such a series lacks. A tail is the face's flux times a known
shape, so it acts as a resistance in series with 1 / h. That keeps the operator symmetric and of
second order, and h bounded: a fixed part of a face is the limit of infinite h.
"""

from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from homogen.plugin import Array, FaceData, along, end

Face = tuple[int, int]
_ITERATIONS = 50


class Tail(NamedTuple):
    """The shapes are those of `Axis.tails`, spread along the face's axis."""

    spacing: float
    direct: Array
    slanted: Array


Tails = Mapping[Face, Tail]


def in_series(face: FaceData, resistance: Array) -> FaceData:
    """The condition as it is felt from behind a resistance."""
    divisor = np.where(face.fixed, resistance, 1 + resistance * face.h)
    h = np.where(face.fixed, 1.0, face.h) / divisor
    return FaceData(np.zeros(h.shape, bool), h, face.g / divisor)


def tangent_in_series(
    law: Callable[[Array], FaceData], face: FaceData, inner: Array, resistance: Array
) -> FaceData:
    """The same for a law of T, at the face's own T. `face` is its tangent at `inner`."""
    temperature = inner
    for _ in range(_ITERATIONS):
        # A flux that falls steeply with T must not cancel the resistance.
        h = np.maximum(face.h, -0.5 / resistance)
        felt = in_series(FaceData(face.fixed, h, face.g + (h - face.h) * temperature), resistance)
        previous, temperature = temperature, inner - resistance * (felt.h * inner - felt.g)
        # Newton's iteration squares this change, and rounding may keep it from falling.
        if np.abs(temperature - previous).max() <= 1e-9 * np.abs(temperature).max():
            break
        face = law(temperature)
    return felt


def _last_two(values: Array, axis: int, side: int) -> tuple[Array, Array]:
    return values[along(axis, end(side))], values[
        along(axis, slice(-2, -1) if side else slice(1, 2))
    ]


def without_tails(temperature: Array, tails: Tails, normal: int) -> Array:
    """A T that is given on a face, less the tails of the Robin faces that it meets."""
    series = temperature
    for (axis, side), (spacing, tail, _) in tails.items():
        if axis != normal:
            series = series - tail * np.subtract(*_last_two(temperature, axis, side)) / spacing
    return series


def ambient_without_tails(face: FaceData, tails: Tails, normal: int) -> FaceData:
    """Likewise for the T that a Robin face pulls towards, which matters at a high Biot number."""
    g, h = face.g, np.maximum(face.h, 0.0)
    for (axis, side), (spacing, tail, _) in tails.items():
        if axis != normal:
            ambient = np.divide(face.g, h, out=np.zeros(h.shape), where=h > 0)
            slope = np.subtract(*_last_two(ambient, axis, side)) / spacing
            g = g - tail * slope * np.minimum(h, np.minimum(*_last_two(h, axis, side)))
    return FaceData(face.fixed, face.h, g)
