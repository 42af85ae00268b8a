"""The finite-volume field: linear from each cell's centre to each of its faces."""

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np

from homogen.plugin import Array, Points
from homogen_voxel.field import VoxelField
from homogen_voxel.volumes.faces import Chains, finite
from homogen_voxel.volumes.interfaces import Cells


class Sink(NamedTuple):
    """A reaction on one face of some cells. It takes film × (T − equilibrium) from each."""

    cells: Cells
    film: Array
    equilibrium: Array
    half: Array
    """The resistance from the cell's centre to that face."""


class VolumeField(VoxelField):
    sinks: Sequence[tuple[Sink, Sink]] = ()
    """For each axis, those on cells' lower faces and on their upper ones."""

    def __init__(self, chains: Callable[[int], Chains], *shared: Any) -> None:
        super().__init__(*shared)
        self._chains = chains

    def _sides(self, chains: Chains, axis: int, temperature: Array) -> list[Array]:
        """The flux along an axis just inside each cell's lower face, and its upper one."""
        through = chains.flux(temperature)
        sides = [through[chains.lower], through[chains.upper]]
        if self.sinks:
            sides, (below, above) = [side.copy() for side in sides], map(np.array, chains.halves)
            for side, (cells, film, equilibrium, half) in enumerate(self.sinks[axis]):
                sides[side][cells] += (2 * side - 1) * film * (temperature[cells] - equilibrium)
                # A cut cell may have no link through the face, and so no half of one.
                own = (below, above)[side]
                own[cells] = np.where(np.isfinite(own[cells]), own[cells], half)
            chains.halves = below, above
        return sides

    def _vector(self, as_gradient: bool) -> Array:
        temperature, vector = self.solved(), np.empty((*self.shape, len(self.shape)))
        for axis in self._axes:
            chains = self._chains(axis)
            low, high = self._sides(chains, axis, temperature)
            vector[..., axis] = -chains.over_halves(low, high) if as_gradient else (low + high) / 2
        return vector

    @property
    def flux(self) -> Array:
        return self._vector(as_gradient=False)

    @property
    def gradient(self) -> Array:
        return self._vector(as_gradient=True)

    @property
    def dissipation(self) -> Array:
        temperature, total = self.solved(), np.zeros(self.shape)
        for axis, chains in enumerate(map(self._chains, self._axes)):
            total += chains.over_halves(*map(np.square, self._sides(chains, axis, temperature)))
        return total

    @cached_property
    def _reconstruction(self) -> tuple[Array, list[Array]]:
        """T, and for each axis its slope in the lower and in the upper half of each cell."""
        temperature, slopes = self.solved(), []
        for axis, chains in enumerate(map(self._chains, self._axes)):
            sides = self._sides(chains, axis, temperature)
            pairs = zip(chains.halves, sides, strict=True)
            slopes.append(np.array([finite(half) * q * (-2 / chains.spacing) for half, q in pairs]))
        return self.temperature, slopes

    def at(self, points: Points) -> Array:
        (temperature, slopes), (cell, offsets) = self._reconstruction, self.offsets(points)
        rises = (x * slope[(x > 0) * 1, *cell] for x, slope in zip(offsets, slopes, strict=True))
        return temperature[cell] + sum(rises)
