"""A solution as arrays on the voxels."""

import numpy as np

from homogen.plugin import Array, along
from homogen_elasticity.elements.mesh import Mesh
from homogen_elasticity.load import Load
from homogen_elasticity.sample import PAIRS, Fields


def _halved(values: Array, differenced: int | None = None) -> Array:
    """From nodes to cells: the mean along each axis, but the difference along one."""
    for axis in range(values.ndim):
        lower, upper = values[along(axis, slice(-1))], values[along(axis, slice(1, None))]
        values = upper - lower if axis == differenced else (upper + lower) / 2
    return values


class ElementFields(Fields):
    """Under MPI every rank makes it. It keeps the vector that it is given."""

    def __init__(self, elements: Mesh, x: Array, load: Load) -> None:
        self._mesh, self._x, self._load = elements, x, load
        elements.wrap(self._x)

    def _nodes(self, component: int) -> Array:
        layout = self._mesh.layout
        padded = layout.padded(self._x[layout.slot_of(component)])
        own = padded[tuple(slice(1, n + 2) for n in self._mesh.cells)]
        return np.multiply(own, self._mesh.length, dtype=float)

    def displacement(self) -> Array:
        layout, box = self._mesh.layout, self._mesh.solid.image.domain
        values = np.stack([_halved(self._nodes(axis)) for axis in range(layout.ndim)], axis=-1)
        return self._load.displacement(values, layout.slab.centres(box))

    def strain(self) -> Array:
        spacing, cells = self._mesh.solid.image.spacing, self._mesh.cells
        values = np.tile(self._load.mean_strain, (*cells, 1))
        for component in range(len(cells)):
            nodes = self._nodes(component)
            for place, pair in enumerate(PAIRS[len(cells)]):
                if component in pair:
                    axis = sum(pair) - component
                    values[..., place] += _halved(nodes, axis) * (self._load.unit / spacing[axis])
        # The nodes of a piece that was left out did not move, but it is not strained.
        values[self._mesh.on_cells(self._mesh.index) == 0] = 0
        return values
