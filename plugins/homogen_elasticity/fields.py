"""The fields of one load, from a method's displacement and strain."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from homogen.plugin import Array
from homogen_elasticity import voigt
from homogen_elasticity.entries import Entries
from homogen_elasticity.sample import Fields

THERMAL = "thermal"
# Voxels at a time: each one's stiffness is copied.
_BATCH = 2**14


@dataclass(frozen=True)
class LoadFields:
    entries: Entries
    solution: Fields
    load: str
    carries: bool

    def displacement(self) -> Array:
        return self.solution.displacement()

    def _strain(self) -> Array:
        strain, solid = self.solution.strain(), self.entries.solid
        # What follows a strain freely moves as rigid pieces.
        strained = solid.filled & (self.carries or self.load == THERMAL)
        return strain * strained[solid.index][..., None]

    def strain(self) -> Array:
        return voigt.as_matrix(self._strain(), 0.5)

    def _of_stress(self, function: Callable[[Array], Array], shape: tuple[int, ...]) -> Array:
        index = self.entries.solid.index
        values = np.zeros((index.size, *shape))
        if self.carries:
            entry, strain = index.ravel(), self._strain().reshape(index.size, -1)
            for start in range(0, index.size, _BATCH):
                part, heat = slice(start, start + _BATCH), float(self.load == THERMAL)
                values[part] = function(self.entries.full_stress(entry[part], strain[part], heat))
        return values.reshape(*index.shape, *shape)

    def stress(self) -> Array:
        ndim = self.entries.solid.index.ndim
        return self._of_stress(lambda s: voigt.as_matrix(s)[:, :ndim, :ndim], (ndim, ndim))

    def stress_zz(self) -> Array:
        return self._of_stress(lambda stress: stress[:, 2], ())

    def von_mises(self) -> Array:
        return self._of_stress(voigt.von_mises, ())
