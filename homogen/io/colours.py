"""From colours to labels."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.core.errors import InputError, note

MOST_COLOURS = 64


def _listing(labels: Array, colours: Array) -> str:
    pairs = zip(labels, colours.tolist(), strict=True)
    return ", ".join(f"{label} = {tuple(colour)}" for label, colour in pairs)


def colours_to_labels(values: Array) -> Array:
    """Shades of grey keep their value. Other colours are numbered in the order of (R, G, B)."""
    channels = list(np.moveaxis(values, -1, 0))
    if len(channels) in (2, 4) and np.ptp(channels[-1]) == 0:
        channels.pop()
    if all(np.array_equal(channel, channels[0]) for channel in channels[1:]):
        return channels[0]
    if values.dtype.kind != "u" or values.itemsize > 2 or len(channels) > 4:
        raise InputError(f"it has {len(channels)} channels of {values.dtype}; save one of them")
    packed = np.zeros(channels[0].shape, f"u{4 * values.itemsize}")
    for channel in channels:
        packed = packed << 8 * values.itemsize | channel
    distinct, first = np.unique(packed, return_index=True)
    if distinct.size > MOST_COLOURS:
        raise InputError(
            f"it has {distinct.size} colours, and more than {MOST_COLOURS} are not taken for "
            "phases; save it in grey, and give a threshold"
        )
    colours = np.stack([channel.flat[first] for channel in channels], axis=1)
    note(f"labels by colour: {_listing(np.arange(distinct.size), colours)}")
    return np.searchsorted(distinct, packed).astype(np.uint8)


def _as_keys(values: Array) -> Array:
    """One comparable item for each pixel's colour."""
    if values.itemsize * values.shape[-1] > 8 or values.dtype.kind != "u":
        return np.ascontiguousarray(values).view(f"V{values.itemsize * values.shape[-1]}")[..., 0]
    packed = np.zeros(values.shape[:-1], np.uint64)
    for channel in np.moveaxis(values, -1, 0):
        packed = packed << np.uint64(8 * values.itemsize) | channel
    return packed


def labels_of_part(part: Array, whole: Any) -> Array:
    """The labels that a part has in the whole image, which is read one layer at a time."""
    if part.size == np.prod(whole.shape):
        return colours_to_labels(part)
    colours = np.empty((0, part.shape[-1]), part.dtype)
    for start in range(whole.shape[0]):
        layer = whole[(slice(start, start + 1),)].reshape(-1, part.shape[-1])
        colours = np.concatenate([colours, layer])
        colours = colours[np.unique(_as_keys(colours), return_index=True)[1]]
        if len(colours) > MOST_COLOURS and part.shape[-1] > 2 and np.ptp(colours[:, :3], 1).any():
            break
    try:
        labels = colours_to_labels(colours)
    except InputError:
        labels = colours_to_labels(part)
        note("the whole image has too many colours, so the labels are the crop's own", warn=True)
        return labels
    return labels[np.searchsorted(_as_keys(colours), _as_keys(part))]


def describe_palette(values: Array, palette: Array) -> None:
    """Say which colour each index has, unless the index is its own shade of grey."""
    # Widened first: NumPy 2.0 can crash on comparing bytes with 256.
    used = np.unique(values).astype(int)
    used = used[used < len(palette)]
    if used.size <= MOST_COLOURS and (palette[used] != used[:, None]).any():
        note(f"the labels are palette indices: {_listing(used, palette[used])}")
