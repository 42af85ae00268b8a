"""The finite-volume grid and its network."""

from collections.abc import Sequence

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Faces, System
from homogen_voxel.filling import as_rows, blank, look_up
from homogen_voxel.layout import Layout
from homogen_voxel.network import Network
from homogen_voxel.space import VoxelSpace
from homogen_voxel.volumes.system import VolumeSystem


class VolumeSpace(VoxelSpace):
    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return VolumeSystem(self, problem, gradient, self.dtype)

    def layout(self, problem: Problem) -> Layout:
        return Layout(self.shape, self.order, problem.periodic)

    def network(self, problem: Problem, faces: Faces, active: Array | None, dtype: type) -> Network:
        layout = self.layout(problem)
        resistance = np.empty(layout.size, dtype)
        with np.errstate(divide="ignore"):
            table: Array = (self.greatest / self.voxels.table).astype(dtype)
            for axis in range(layout.ndim):
                np.moveaxis(layout.padded(resistance), axis, 0)[:: self.shape[axis] + 1] = np.inf
            # A face's own resistance, 1 / h, sits in the ghost cell.
            for (axis, side), face in faces.items():
                film = 2 * self.greatest / (face.h * self.spacing[axis])
                layout.ghosts(resistance, axis, side)[...] = np.where(face.fixed, 0.0, film)
        if self.voxels.index is None:
            layout.interior(resistance)[...] = table
        else:
            look_up(layout, self.voxels.index, table, resistance)
        rows = None if active is None else as_rows(layout, active)
        if rows is not None:
            blank(layout, rows, np.inf, resistance)
        layout.wrap(resistance)
        weights = tuple(2 * self.aspect)
        return Network(layout, (resistance,), weights, rows, self.uniform(problem, faces))
