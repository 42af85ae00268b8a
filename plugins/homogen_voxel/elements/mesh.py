"""Where nodes and elements lie in a layout.

The unknowns are the nodes off the Dirichlet faces. Those on such a face are the layout's ghosts.
"""

from collections.abc import Sequence

import numpy as np

from homogen import Problem
from homogen.grids.layout import Geometry, Layout
from homogen.plugin import Array, FaceData, Slab, along


def to_nodes(values: Array, axes: Sequence[int]) -> Array:
    """Give each cell's value to its nodes in equal parts, along some axes."""
    for axis in axes:
        padded = np.pad(values, [(1, 1) if a == axis else (0, 0) for a in range(values.ndim)])
        values = to_cells(padded, [axis])
    return values


def given_flux(cells: FaceData, conducts: Array, axis: int) -> Array:
    """On a face's nodes, the inward flux that is given to those of its cells that conduct."""
    flux = np.where(cells.fixed | (cells.h > 0), 0.0, cells.g) * conducts
    return to_nodes(flux, [a for a in range(flux.ndim) if a != axis])


def to_cells(values: Array, axes: Sequence[int]) -> Array:
    """The mean of each cell's nodes, along some axes."""
    for axis in axes:
        values = (values[along(axis, slice(1, None))] + values[along(axis, slice(-1))]) / 2
    return values


class Mesh(Layout):
    def __init__(self, slab: Slab, problem: Problem) -> None:
        self.cells = cells = slab.local_shape
        kinds = problem.face_types().items()
        self.fixed = [key for key, kind in kinds if kind == "dirichlet" and slab.touches(*key)]
        # A cell brings its lower node. The last node is one more, if it lies on a free face.
        free = [key for key, kind in kinds if kind != "dirichlet" and slab.touches(*key)]
        counts = [n - ((a, 0) in self.fixed) + ((a, 1) in free) for a, n in enumerate(cells)]
        super().__init__(counts, slab, problem.periodic)
        # The padded index of node 0.
        self._first = [int((axis, 0) not in self.fixed) for axis in range(self.ndim)]
        self.unknown = tuple(
            slice(1 - first, 1 - first + n)
            for first, n in zip(self._first, self.shape, strict=True)
        )
        """The unknowns among all nodes."""
        strides = (self.geometry[3], self.geometry[4], 1)
        origin = int(np.dot(self.stored(self._first, 0), strides))
        self.element_geometry: Geometry = (*self.stored(cells, 1), *strides[:2], origin)

    def nodes(self, vector: Array) -> Array:
        """A view of all n + 1 nodes per axis."""
        window = (slice(f, f + n + 1) for f, n in zip(self._first, self.cells, strict=True))
        return self.padded(vector)[tuple(window)]

    def elements(self, vector: Array) -> Array:
        return self.nodes(vector)[(slice(-1),) * self.ndim]

    def pins(self, axis: int, side: int, fixed: Array) -> Array | None:
        """On a face that fixes T only in part: how many fixed nodes each unknown stands for."""
        if (axis, side) in self.fixed or not fixed.any():
            return None
        return self.gather(fixed * 1.0, axis)

    def places(self, axis: int, side: int, chosen: Array) -> Array:
        """Where some of the unknowns on a face lie in a vector."""
        indices = [index + 1 for index in np.nonzero(chosen)]
        indices[axis] += side * (self.shape[axis] - 1)
        padded = [self.shape[a] + 2 for a in self.order]
        return np.ravel_multi_index([indices[a] for a in self.order], padded)

    def gather(self, values: Array, skip: int | None = None) -> Array:
        """Sums on all nodes, as sums on the unknowns. The axis `skip` is left as it is."""
        for axis in range(self.ndim):
            if axis == skip:
                continue
            if axis == self.slab.axis:
                values, last = values.copy(), np.ascontiguousarray(values[along(axis, -1)])
                below = np.empty_like(last)
                if self.slab.communicator.shift(last, below, 1, self.periodic[axis]):
                    values[along(axis, 0)] += below.reshape(np.shape(values[along(axis, 0)]))
            elif self.periodic[axis]:
                values = values.copy()
                values[along(axis, 0)] += values[along(axis, -1)]
            values = values[along(axis, self.unknown[axis])]
        return values
