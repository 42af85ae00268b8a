"""Fluxes through the faces of cells, in plain NumPy and physical units."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from homogen import Problem
from homogen.plugin import Array, FaceData, Faces, Percolation, VoxelConductivity, along, end
from homogen_voxel.volumes.interfaces import Interfaces

LOWER, UPPER = slice(None, -1), slice(1, None)


def outflow(face: FaceData, inner: Array, resistance: Array) -> Array:
    """q·n on a face of the box, from the temperature and half-cell resistance beside it."""
    conducts = np.isfinite(resistance)
    resistance = np.where(conducts, resistance, 1.0)
    free = (face.h * inner - face.g) / (1 + face.h * resistance)
    return np.where(conducts, np.where(face.fixed, (inner - face.g) / resistance, free), 0.0)


def finite(resistance: Array) -> Array:
    """Zero in place of infinity, for products with a flux that is zero there."""
    return np.where(np.isfinite(resistance), resistance, 0.0)


class Chains:
    """The cells as chains of resistances along one axis, which has n + 1 layers of faces.

    `halves` are the resistances from each cell's centre to its lower and its upper face; they are
    infinite where no flux goes.
    """

    def __init__(
        self,
        problem: Problem,
        halves: tuple[Array, Array],
        faces: Faces,
        interfaces: Interfaces | None,
        axis: int,
    ) -> None:
        self._problem, self._faces, self._interfaces, self._axis = problem, faces, interfaces, axis
        self.halves, self.spacing = halves, problem.domain.lengths[axis] / halves[0].shape[axis]
        self.lower, self.upper = along(axis, LOWER), along(axis, UPPER)

    def over_halves(self, lower: Array, upper: Array) -> Array:
        """For each cell, its halves times the values on its two faces, over its length."""
        below, above = map(finite, self.halves)
        return (lower * below + upper * above) / self.spacing

    def _across(self, halves: Sequence[Array], outside: list[Array] | None = None) -> Array:
        """For each face, the sum of the two halves that meet there."""
        below, above = (self._extended(half, outside) for half in halves)
        return above[self.lower] + below[self.upper]

    def _extended(self, values: Array, outside: list[Array] | None = None) -> Array:
        """With a layer before and after: from across the period, or else `outside`, or zero."""
        first, last = (values[along(self._axis, end(side))] for side in (0, 1))
        ends = outside or [np.zeros(first.shape)] * 2
        if self._problem.periodic[self._axis]:
            ends = [last, first]
        return np.concatenate([ends[0], values, ends[1]], self._axis)

    @cached_property
    def _series(self) -> Array:
        """The resistance through each face, from centre to centre or to the ambient."""
        films = None
        if not self._problem.periodic[self._axis]:
            faces = [self._faces[self._axis, side] for side in (0, 1)]
            with np.errstate(divide="ignore"):
                films = [np.where(face.fixed, 0.0, 1 / face.h) for face in faces]
        series = self._across(self.halves, films)
        if self._interfaces:
            series += self._extended(self._interfaces.along(self._axis))[self.lower]
        return series

    def flux(self, temperature: Array) -> Array:
        """The flux along the axis through every face."""
        axis = self._axis
        drop = -np.diff(self._extended(temperature), axis=axis)
        for side in (0, 1):
            drop[along(axis, end(side))] -= self._problem.jumps[axis]
        flux = drop / self._series
        if not self._problem.periodic[axis]:
            for side in (0, 1):
                layer = along(axis, end(side))
                leaving = outflow(
                    self._faces[axis, side], temperature[layer], self.halves[side][layer]
                )
                flux[layer] = (2 * side - 1) * leaving
        return flux

    def conductance_change(self, change: Array) -> Array:
        """The relative change of each face's conductance, from that of each cell's k."""
        return self._across([finite(half) * change for half in self.halves]) / self._series


def whole_chains(
    problem: Problem,
    voxels: VoxelConductivity,
    percolation: Percolation | None,
    faces: Faces,
    interfaces: Interfaces | None,
    axis: int,
) -> Chains:
    """Those of voxels that each have one k."""
    spacing = problem.domain.lengths[axis] / voxels.shape[axis]
    with np.errstate(divide="ignore"):
        half = voxels.expand(spacing / 2 / np.abs(voxels.along(axis)))
    if percolation:
        half = np.where(percolation.active(), half, np.inf)
    return Chains(problem, (half, half), faces, interfaces, axis)
