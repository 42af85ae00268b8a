"""What a report keeps of a field: where it is greatest, in two planes' worth of numbers."""

from dataclasses import dataclass

import numpy as np

from homogen.core.arrays import Array


@dataclass(frozen=True)
class Bottleneck:
    """A field's magnitude under a load along `axis`, over its mean where it is not 0."""

    name: str
    axis: int
    beside: int
    """The other axis of the `projection`."""
    projection: Array
    """Indexed [axis, beside]: the greatest value along the remaining axis, if there is one."""
    squares: Array
    """The mean square in each slice across the load, over that of the whole."""
    slice_index: int
    """Where `squares` is greatest."""
    slice_values: Array
    """The values there."""


def find_bottleneck(name: str, axis: int, values: Array, ndim: int) -> Bottleneck | None:
    """From a scalar or a vector per voxel. None if they are 0 throughout."""
    largest = max(float(values.max()), -float(values.min()))
    if not largest > 0:
        return None
    size = np.empty(np.moveaxis(values, axis, 0).shape[:ndim], np.float32)
    # Slice by slice, to save memory; and scaled, since SI values squared would leave float32.
    for out, layer in zip(size, np.moveaxis(values, axis, 0), strict=True):
        scaled = (layer / largest).reshape(*out.shape, -1)
        out[...] = np.sqrt(np.einsum("...i,...i->...", scaled, scaled))
    size /= size.sum(dtype=float) / np.count_nonzero(size)
    squares = np.array([np.square(layer, dtype=float).sum() for layer in size])
    others = [other for other in range(ndim) if other != axis]
    # Look through the thinner side.
    depth = 1 if ndim == 3 and values.shape[others[0]] < values.shape[others[1]] else 2
    projection = size.max(axis=depth) if ndim == 3 else size
    index, squares = int(squares.argmax()), squares / squares.mean()
    beside = others[2 - depth]
    return Bottleneck(name, axis, beside, projection, squares, index, size[index].copy())
