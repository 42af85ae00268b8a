"""The resistance of the faces between two phases.

A staircase has |n_x| + |n_y| + |n_z| times the area of the surface that it stands for, so each of
its faces gets that many times the resistance. The normal n is estimated from the voxels around.
"""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np

from homogen import Composite, Image
from homogen.plugin import Array, along, in_parallel, kernel

_REACH, _WIDTH = 3, 1.4

Cells = tuple[Array, ...]


@kernel
def _first_moments(
    labels: Array,
    cells: Array,
    step: int,
    offsets: Array,
    weights: Array,
    moments: Array,
    start: int,
    stop: int,
) -> None:
    for face in range(start, stop):
        at = cells[face]
        one, other = labels[at], labels[at + step]
        for entry in range(offsets.size):
            label = labels[at + offsets[entry]]
            sign = int(label == other) - int(label == one)
            for axis in range(moments.shape[1]):
                moments[face, axis] += sign * weights[entry, axis]


def _area_factors(padded: Array, cells: tuple[Array, ...], axis: int, spacing: Array) -> Array:
    """For the upper faces of some cells. `padded` has `_REACH` more voxels on every side."""
    strides = np.array(padded.strides) // padded.itemsize
    window = np.indices((2 * _REACH + 1,) * padded.ndim).reshape(padded.ndim, -1).T - _REACH
    position = window - np.eye(padded.ndim)[axis] / 2
    near = (position**2).sum(axis=1) <= (_REACH + 0.2) ** 2
    weights = position * np.exp(-(position**2).sum(axis=1) / (2 * _WIDTH**2))[:, None] / spacing
    flat = (np.transpose(cells) + _REACH) @ strides
    moments = np.zeros((flat.size, padded.ndim))
    offsets = window[near] @ strides
    arguments = (padded.ravel(), flat, strides[axis], offsets, weights[near], moments)
    in_parallel(_first_moments, flat.size, *arguments, work=100 * flat.size)
    length = np.linalg.norm(moments, axis=1)
    # Where the voxels around cancel out, as in fine layers, the face is taken as it is.
    clear = length > 1e-9 * np.abs(weights).max()
    return np.where(clear, np.abs(moments).sum(axis=1) / np.where(clear, length, 1.0), 1.0)


def faces_between(
    image: Image, periodic: Sequence[bool], corrected: bool, of_pair: Callable[[int, int], Any]
) -> Iterator[tuple[Cells, Array, Array]]:
    """For each axis: the cells below faces, a row of values for each, and its area factor.

    `of_pair` gives the values between two labels. Faces whose first value is zero are left out.
    """
    index, labels = np.ascontiguousarray(image.label_counts.index), image.label_counts.labels
    padded = index
    for axis, tied in enumerate(periodic):
        widths = [(_REACH, _REACH) if a == axis else (0, 0) for a in range(index.ndim)]
        padded = np.pad(padded, widths, "wrap" if tied else "symmetric")
    for axis, tied in enumerate(periodic):
        above = np.roll(index, -1, axis)
        differs = index != above
        differs[along(axis, -1)] &= tied
        cells = np.nonzero(differs)
        pairs, pair_of = np.unique(
            index[cells].astype(np.int64) * labels.size + above[cells], return_inverse=True
        )
        slots = [divmod(int(pair), labels.size) for pair in pairs] or [(0, 0)]
        values = np.array([of_pair(int(labels[a]), int(labels[b])) for a, b in slots], float)
        used = values[pair_of, 0] > 0
        cells, spacing = tuple(i[used] for i in cells), np.array(image.spacing)
        factors = _area_factors(padded, cells, axis, spacing) if corrected else np.ones(used.sum())
        yield cells, values[pair_of[used]], factors


class Interfaces:
    def __init__(
        self,
        composite: Composite,
        image: Image,
        periodic: Sequence[bool],
        corrected: bool,
        added: Sequence[tuple[Cells, Array]] = (),
    ) -> None:
        """`added` has further resistances for each axis."""
        self._shape, self._faces, self._added = image.shape, [], added
        self.slanted = 0.0
        """The greatest resistance of an interface that is not along the grid."""
        faces = faces_between(image, periodic, corrected, lambda *ab: [composite.resistance(*ab)])
        for cells, values, factors in faces:
            self.slanted = float(values[factors > 1.05].max(initial=self.slanted))
            self._faces.append((cells, values[:, 0] * factors))

    def along(self, axis: int) -> Array:
        """The resistance of each cell's upper face."""
        values = np.zeros(self._shape)
        values[self._faces[axis][0]] = self._faces[axis][1]
        if self._added:
            values[self._added[axis][0]] += self._added[axis][1]
        return values
