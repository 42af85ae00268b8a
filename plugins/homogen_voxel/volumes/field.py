"""The finite-volume field: linear from each cell's centre to each of its faces."""

from functools import cached_property

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Faces, Percolation, Points, VoxelConductivity, along
from homogen_voxel.field import VoxelField
from homogen_voxel.volumes.faces import LOWER, UPPER, ends_of, face_flux, resistivity


class VolumeField(VoxelField):
    def __init__(
        self,
        problem: Problem,
        voxels: VoxelConductivity,
        percolation: Percolation | None,
        faces: Faces,
        values: Array,
        unit: float,
    ) -> None:
        super().__init__(problem, voxels, percolation)
        self._faces, self._values, self._unit = faces, values, unit

    @property
    def temperature(self) -> Array:
        temperature = self.completed(np.multiply(self._values, self._unit, dtype=float))
        if not self.problem.anchored:
            temperature -= temperature.mean()
        return temperature

    def _along(self, axis: int, temperature: Array) -> tuple[Array, Array]:
        """The flux through an axis's faces, and each cell's resistivity; 0 where no flux goes."""
        inverse = resistivity(self.voxels, self.percolation, axis)
        resistance = inverse * (self.spacing[axis] / 2)
        ends = ends_of(self.problem, self._faces, axis, temperature, resistance)
        return face_flux(temperature, resistance, axis, ends), np.nan_to_num(inverse, posinf=0.0)

    def _vector(self, as_gradient: bool) -> Array:
        temperature, vector = self.temperature, np.empty((*self.shape, len(self.shape)))
        for axis in range(len(self.shape)):
            through, inverse = self._along(axis, temperature)
            mean = (through[along(axis, LOWER)] + through[along(axis, UPPER)]) / 2
            vector[..., axis] = -inverse * mean if as_gradient else mean
        return vector

    @property
    def flux(self) -> Array:
        return self._vector(as_gradient=False)

    @property
    def gradient(self) -> Array:
        return self._vector(as_gradient=True)

    @cached_property
    def _reconstruction(self) -> tuple[Array, list[tuple[Array, Array]]]:
        temperature = self.temperature
        return temperature, [self._along(axis, temperature) for axis in range(len(self.shape))]

    def at(self, points: Points) -> Array:
        temperature, axes = self._reconstruction
        cell, offsets = self.offsets(points)
        values = temperature[cell]
        for axis, (offset, (through, inverse)) in enumerate(zip(offsets, axes, strict=True)):
            face = (*cell[:axis], cell[axis] + (offset > 0), *cell[axis + 1 :])
            values = values - offset * inverse[cell] * through[face]
        return values
