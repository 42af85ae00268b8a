"""The periodic grid, with k at the centres of its cells."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Problem
from homogen.grids.fourier import FourierGrid
from homogen.plugin import (
    Array,
    Job,
    Sampler,
    Space,
    System,
    Transform,
    choose_cells,
    require_memory,
)
from homogen_periodic.resolution import doubtful_cells


class FourierSpace(FourierGrid, Space):
    def __init__(
        self, options: Any, job: Job, make: Callable[["FourierSpace", Problem], System]
    ) -> None:
        self._make, self.tol, box = make, job.tol, job.domain
        cells = choose_cells(options.cells, job.material, box)
        vectors = 26 if options.kind == "moulinec-suquet" else 16
        require_memory(options.kind, cells, 8 * (vectors + 20 * job.material.tensorial))
        self.centres = box.centres(cells)
        edges = box.edges(cells) if options.sampling == "laminate" else None
        weights = [np.full(n, 1 / n) for n in cells]
        self.sampler = Sampler(job.material, box, self.centres, weights, edges)
        self.medium = self.sampler.medium
        self.doubtful = doubtful_cells(self.medium, bool(job.material.voxels))
        super().__init__(cells, box.lengths, options.frequencies, options.backend)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return self._make(self, problem)

    @cached_property
    def stiffness(self) -> Array:
        """The uniform k, on each axis, that stands in for the material."""
        least, greatest = self.medium.extremes
        return math.sqrt(least) * math.sqrt(greatest) * self.medium.anisotropy

    @cached_property
    def compliance(self) -> Array:
        """For each mode, one over its eigenvalue with that k; zero if it has no gradient."""
        return self.divide(self.zeros() + 1, self.stiffness).real.copy()

    @cached_property
    def _cells(self) -> tuple[Transform, Array]:
        """What `values` and `project` make anew on each call, kept for use in each iteration."""
        return self._scalar_transform(), self._means()

    @cached_property
    def masses(self) -> Array:
        """For each mode, the mean square of its values in the cells."""
        return np.abs(self._means()) ** 2

    def in_cells(self, spectrum: Array) -> Array:
        """As `values`, in scratch space that the next call overwrites."""
        transform, means = self._cells
        np.multiply(spectrum, means, out=transform.spectrum)
        return transform.backward(transform.spectrum).reshape(self.shape)

    def load(self, values: Array) -> Array:
        """As `project`."""
        transform, means = self._cells
        transform.field.reshape(self.shape)[...] = values
        return transform.forward() * (means.conj() / self.size)

    def weigh(self, density: Array, spectrum: Array) -> Array:
        """The load of a density times a scalar. A uniform density needs no transform."""
        if density.size == 1:
            return spectrum * (density.item() * self.masses)
        return self.load(density * self.in_cells(spectrum))

    def spectrum_of(self, values: Array) -> Array:
        """The scalar with these values in the cells, less the modes that have no value there."""
        return self.load(values) / np.where(self.masses > 0, self.masses, np.inf)
