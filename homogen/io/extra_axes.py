"""Axes beside x, y and z: those of length 1 are dropped, and of another one channel is taken."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from homogen.core.errors import note
from homogen.io.box_array import BoxArray
from homogen.io.reader import ReadOptions, Stored
from homogen.io.volume import box_loader, other_axis

_MOST_COMPONENTS = 4


def spatial_axes(shape: Sequence[int], options: ReadOptions) -> list[int]:
    """The axes that are taken for space, where a file does not name them."""
    axes = list(range(len(shape)))
    while len(axes) > 3 and shape[axes[-1]] == 1:
        axes.pop()
    # A short last axis holds components, also where the image is one slice thick.
    most = 3 if not axes or shape[axes[-1]] > _MOST_COMPONENTS else 4
    while len(axes) > most and (single := [axis for axis in axes if shape[axis] == 1]):
        axes.remove(single[0])
        note(f"of the array's shape {tuple(shape)}, an axis of length 1 is dropped")
    if len(axes) != 4 or options.channel is None:
        return axes[:3]
    first = most == 3 and shape[axes[0]] < shape[axes[-1]]
    end = "first" if first else "last"
    note(f"of the array's shape {tuple(shape)}, the {end} axis is taken for channels", warn=first)
    return axes[1:] if first else axes[:3]


def one_volume(array: Any, spatial: Sequence[int], options: ReadOptions, **more: Any) -> Stored:
    """An array's `spatial` axes, in that order. `more` goes to `Stored`.

    A further axis stays, as the components of a vector, unless a channel is asked for.
    """
    other, kept = other_axis(array, spatial), list(spatial)
    if other is not None and options.channel is None:
        kept.append(other)
    load = box_loader(array, kept, other, options)
    if isinstance(array, np.ndarray):
        values = load((slice(None),) * len(kept))
    else:
        values = BoxArray([array.shape[axis] for axis in kept], array.dtype, load)
    return Stored(values, components="vector" if other in kept else None, **more)
