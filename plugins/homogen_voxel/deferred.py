"""A space that leaves the voxels' set-up until it has a problem."""

from collections.abc import Sequence
from typing import Any

from homogen import Problem, UnsupportedError
from homogen.plugin import Array, Job, Space, choose_cells
from homogen_voxel.space import VoxelSpace


class DeferredSpace(Space):
    def __init__(self, options: Any, job: Job, linear: type[VoxelSpace]) -> None:
        if job.material.tensorial and job.material.nonlinear:
            raise UnsupportedError("k(T) beside an anisotropic phase needs chebyshev")
        self.shape = choose_cells(options.cells, job.material, job.domain)
        self.options, self.job, self.linear = options, job, linear

    def face_grid(self, problem: Problem) -> Sequence[Array]:
        box = problem.domain
        return box.edges(self.shape) if self.linear.on_nodes else box.centres(self.shape)

    def linear_at(self, temperature: Array | None) -> VoxelSpace:
        """With the k of these temperatures in the cells."""
        return self.linear(self.options, self.job, temperature)
