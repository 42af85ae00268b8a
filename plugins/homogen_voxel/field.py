"""What the fields of both voxel methods share."""

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Field, Percolation, VoxelConductivity


class VoxelField(Field):
    """Values at the centres of voxels. Nothing is computed, or copied, until it is asked for."""

    on_cells = True

    def __init__(
        self, problem: Problem, voxels: VoxelConductivity, percolation: Percolation | None
    ) -> None:
        self.problem, self.voxels, self.percolation = problem, voxels, percolation
        self.coordinates = problem.domain.centres(voxels.shape)
        self.spacing = np.divide(problem.domain.lengths, voxels.shape)

    @property
    def conductivity(self) -> Array:
        return self.voxels.expand()

    def _completed(self, temperature: Array) -> Array:
        """T with the voxels that were not solved for filled in.

        A cluster that hangs on one face takes its temperature. Insulators and closed cavities,
        where nothing determines T, take the mean of the rest.
        """
        if self.percolation is None:
            return temperature
        resting = self.percolation.resting_temperature()
        temperature = np.where(self.percolation.active(), temperature, resting)
        unknown = np.isnan(temperature)
        temperature[unknown] = 0.0 if unknown.all() else temperature[~unknown].mean()
        return temperature

    def levelled(self, temperature: Array) -> Array:
        """The solved values completed, and with mean zero if nothing else sets their level."""
        temperature = self._completed(temperature)
        if not self.problem.anchored:
            temperature -= temperature.mean()
        return temperature

    def offsets(self, points: tuple[Array, ...]) -> tuple[tuple[Array, ...], list[Array]]:
        """The voxel that holds each point, and the point's offset from its centre."""
        cell = self.problem.domain.cell_of(points, self.shape)
        return cell, [x - c[i] for x, c, i in zip(points, self.coordinates, cell, strict=True)]
