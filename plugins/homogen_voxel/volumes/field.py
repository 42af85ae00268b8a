"""The finite-volume field: linear from each cell's centre to each of its faces."""

from functools import cached_property

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Percolation, Points, VoxelConductivity, along
from homogen_voxel.field import VoxelField
from homogen_voxel.volumes.faces import LOWER, UPPER, ends_of, face_flux


class VolumeField(VoxelField):
    def __init__(
        self,
        problem: Problem,
        voxels: VoxelConductivity,
        values: Array,
        unit: float,
        percolation: Percolation | None,
    ) -> None:
        super().__init__(problem, voxels, percolation)
        self._values, self._unit = values, unit

    @property
    def temperature(self) -> Array:
        temperature = self.completed(np.multiply(self._values, self._unit, dtype=float))
        if not self.problem.anchored:
            temperature -= temperature.mean()
        return temperature

    def _resistivity(self) -> Array:
        with np.errstate(divide="ignore"):
            resistivity = self.voxels.expand(1 / self.voxels.table)
        if self.percolation:
            resistivity = np.where(self.percolation.active(), resistivity, np.inf)
        return resistivity

    def _face_flux(self, axis: int, temperature: Array, resistivity: Array) -> Array:
        resistance = resistivity * (self.spacing[axis] / 2)
        ends = ends_of(self.problem, axis, temperature, resistance)
        return face_flux(temperature, resistance, axis, ends)

    @property
    def flux(self) -> Array:
        temperature, resistivity = self.temperature, self._resistivity()
        flux = np.empty((*self.shape, len(self.shape)))
        for axis in range(len(self.shape)):
            through = self._face_flux(axis, temperature, resistivity)
            flux[..., axis] = (through[along(axis, LOWER)] + through[along(axis, UPPER)]) / 2
        return flux

    @property
    def gradient(self) -> Array:
        return self.flux * -np.nan_to_num(self._resistivity(), posinf=0.0)[..., None]

    @cached_property
    def _reconstruction(self) -> tuple[Array, Array, list[Array]]:
        temperature, resistivity = self.temperature, self._resistivity()
        fluxes = [self._face_flux(a, temperature, resistivity) for a in range(len(self.shape))]
        return temperature, np.nan_to_num(resistivity, posinf=0.0), fluxes

    def at(self, points: Points) -> Array:
        temperature, resistivity, fluxes = self._reconstruction
        cell, offsets = self.offsets(points)
        values = temperature[cell]
        for axis, offset in enumerate(offsets):
            face = (*cell[:axis], cell[axis] + (offset > 0), *cell[axis + 1 :])
            values = values - offset * resistivity[cell] * fluxes[axis][face]
        return values
