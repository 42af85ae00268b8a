"""What the readers of whole volumes share: optional libraries, channels and named axes."""

import importlib
from collections.abc import Callable, Sequence
from typing import Any

from homogen.core.arrays import AXES
from homogen.core.errors import InputError
from homogen.io.box_array import Box, BoxArray
from homogen.io.reader import ReadOptions, Stored


def library(module: str, extra: str) -> Any:
    """An optional library, or an error that names the extra which brings it."""
    try:
        return importlib.import_module(module)
    except ImportError:
        raise InputError(
            f"this format needs {module}; install it with: pip install 'homogen[{extra}]'"
        ) from None


def channel_of(count: int, options: ReadOptions) -> int:
    """The channel asked for, or else the only one."""
    if options.channel is None and count > 1:
        raise InputError(f"it holds {count} channels; choose with --channel from 0 to {count - 1}")
    if (options.channel or 0) >= count:
        raise InputError(f"it has no channel {options.channel}: its last is {count - 1}")
    return options.channel or 0


def other_axis(array: Any, spatial: Sequence[int]) -> int | None:
    """The one axis beside `spatial` that is longer than 1, if any. The values must be real."""
    if array.dtype.kind not in "biuf":
        raise InputError(f"its values are of type {array.dtype}, and not real numbers")
    others = [axis for axis, n in enumerate(array.shape) if axis not in spatial and n != 1]
    if len(others) > 1:
        raise InputError(
            f"its shape {tuple(array.shape)} has several axes beside x, y and z, such as both "
            "times and channels; save the one volume that you mean"
        )
    return others[0] if others else None


def box_loader(
    array: Any, kept: Sequence[int], other: int | None, options: ReadOptions
) -> Callable[[Box], Any]:
    """Reads a box on the `kept` axes, in their order. Of `other`, if not kept, one channel."""
    channel = 0
    if other not in kept:
        channel = channel_of(1 if other is None else array.shape[other], options)

    def load(box: Box) -> Any:
        parts: dict[int | None, Any] = dict(zip(kept, box, strict=True))
        parts.setdefault(other, channel)
        values = array[tuple(parts.get(axis, 0) for axis in range(len(array.shape)))]
        return values.transpose([sorted(kept).index(axis) for axis in kept])

    return load


def from_named_axes(
    array: Any,
    names: Sequence[str],
    options: ReadOptions,
    spacing: Sequence[float] | None = None,
    origin: Sequence[float] | None = None,
    dtype: Any = None,
    **more: Any,
) -> Stored:
    """One channel of an array whose axes have names. Any but x, y and z counts channels.

    `spacing` and `origin` run x, y, z; `dtype` replaces the array's; and `more` goes to `Stored`.
    """
    stored = [axis for axis, name in enumerate(names) if name in tuple(AXES)]
    by_name = sorted(stored, key=lambda axis: names[axis])
    kept = stored if options.axis_order else by_name[::-1]
    load = box_loader(array, kept, other_axis(array, stored), options)

    def arranged(numbers: Sequence[float] | None) -> list[float] | None:
        return None if numbers is None else [float(numbers[by_name.index(a)]) for a in kept[::-1]]

    values = BoxArray([array.shape[axis] for axis in kept], dtype or array.dtype, load)
    return Stored(values, True, arranged(spacing), arranged(origin), **more)
