"""Arrays that are read only as far as they are needed."""

from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.io.binary import check_size

Box = tuple[slice, ...]


class BoxArray:
    """An array of which only the box that is asked for is loaded."""

    def __init__(self, shape: Sequence[int], dtype: Any, load: Callable[[Box], Any]) -> None:
        self.shape, self.ndim = tuple(map(int, shape)), len(shape)
        self.dtype, self._load = np.dtype(dtype), load

    def __getitem__(self, window: Box) -> Array:
        whole = (*window, *[slice(None)] * (self.ndim - len(window)))
        box = tuple(slice(*part.indices(n)[:2]) for part, n in zip(whole, self.shape, strict=True))
        check_size([part.stop - part.start for part in box], self.dtype)
        values = self._load(box)
        # A copy, where the library gives a view of the file or a foreign byte order.
        convert = np.array if isinstance(values, np.memmap) else np.asarray
        return convert(values, self.dtype.newbyteorder("="))


def by_planes(shape: Sequence[int], dtype: Any, plane: Callable[[int], Array]) -> BoxArray:
    """A stack of which a box is read with only one whole plane in memory."""

    def load(box: Box) -> Array:
        values = np.empty([part.stop - part.start for part in box], dtype)
        for place, number in enumerate(range(box[0].start, box[0].stop)):
            values[place] = plane(number)[box[1:]]
        return values

    return BoxArray(shape, dtype, load)
