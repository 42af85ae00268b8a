"""What the fields of both voxel methods share."""

from collections.abc import Callable

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Field, Percolation, Slab, VoxelConductivity


class VoxelField(Field):
    """Values at the centres of voxels. Nothing is computed, or copied, until it is asked for."""

    on_cells = True
    _shared: tuple[float, bool] | None = None
    resting: Callable[[], Array] | None = None
    """Gives T in the voxels that carry no flux, where the faces do not set it; NaN if unknown."""

    def __init__(
        self,
        problem: Problem,
        voxels: VoxelConductivity,
        percolation: Percolation | None,
        values: Array,
        unit: float,
    ) -> None:
        self.problem, self.voxels, self.percolation = problem, voxels, percolation
        self._values, self._unit, self._axes = values, unit, range(values.ndim)
        self.coordinates = problem.domain.centres(voxels.shape)
        self.spacing = np.divide(problem.domain.lengths, voxels.shape)

    def _scaled(self) -> Array:
        """A new array of T at the method's own points."""
        return np.multiply(self._values, self._unit, dtype=float)

    @property
    def conductivity(self) -> Array:
        return self.voxels.expand()

    def solved(self) -> Array:
        """A new array of T in the voxels that carry flux, and anything in the others."""
        return self._scaled()

    def _determined(self) -> Array:
        """NaN where nothing determines T. A cluster that hangs on one face takes its T."""
        if (paths := self.percolation) is None:
            return self.solved()
        resting = self.resting or paths.resting_temperature
        return np.where(paths.active(), self.solved(), resting())

    def join(self, slab: Slab, anchored: bool) -> None:
        """Make this one rank's part. The ranks agree on the mean now, so later calls are local."""
        temperature = self._determined()
        sums = np.array([np.nansum(temperature), np.isfinite(temperature).sum()])
        total, count = slab.communicator.sum(sums)
        self.slab, self._shared = slab, (total / max(count, 1), anchored)

    @property
    def temperature(self) -> Array:
        """Insulators and closed cavities take the mean of the rest."""
        temperature = self._determined()
        known = np.isfinite(temperature)
        mean, anchored = self._shared or (
            temperature.sum(where=known) / max(known.sum(), 1),
            self.problem.anchored,
        )
        temperature[~known] = mean
        if not anchored:
            temperature -= mean
        return temperature

    def offsets(self, points: tuple[Array, ...]) -> tuple[tuple[Array, ...], list[Array]]:
        """The voxel that holds each point, and the point's offset from its centre."""
        cell = self.problem.domain.cell_of(points, self.shape)
        return cell, [x - c[i] for x, c, i in zip(points, self.coordinates, cell, strict=True)]
