"""The grids of a job."""

import math
from collections.abc import Sequence
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from homogen import InputError, Problem, UnsupportedError
from homogen.plugin import (
    Array,
    Distribution,
    Evolution,
    Job,
    Sampler,
    System,
    TransientSpace,
    mesh,
    note,
    per_axis,
    require_memory,
)
from homogen_chebyshev.collocation import Collocation
from homogen_chebyshev.conservative import Conservative
from homogen_chebyshev.degree import DEGREE_PER_VOXEL, default_degrees
from homogen_chebyshev.evolution import ChebyshevEvolution
from homogen_chebyshev.grid import Grid
from homogen_chebyshev.kirchhoff import PotentialField, for_potential, steep_potential
from homogen_chebyshev.patches import note_patches, patch_degrees, patched_faces
from homogen_chebyshev.symmetric import Symmetric
from homogen_chebyshev.system import Context


def _rate_varies(problem: Problem, context: Context) -> bool:
    """Whether a reaction calls for the form whose preconditioner follows the local rate."""
    if not ("reaction" in context.features and context.preconditioned):
        return False
    rate = problem.rate_at(mesh(problem.domain.centres([17] * problem.ndim)))
    return rate is not None and bool(np.ptp(rate) > 1e-6 * rate.max())


class ChebyshevSpace(TransientSpace):
    """The grid of each degree and periodicity that is asked for, with the material on it."""

    takes_reactions = True

    def __init__(self, options: Any, job: Job) -> None:
        self._options, self._job = options, job
        if options.preconditioner == "capacitance" and not options.symmetric(job.features):
            raise InputError('the capacitance preconditioner needs form="symmetric"')
        vectors = 26 if "nonlinear" in job.features else 13
        vectors += 14 * ("transient" in job.features)
        size = 8 * (vectors + 20 * job.material.tensorial)
        degree = options.degree or default_degrees(job, size)
        self._degrees = per_axis(degree, job.domain.ndim, "degree")
        if min(self._degrees) < 2:
            raise InputError("the degree must be at least 2")
        self.shape = tuple(degree + 1 for degree in self._degrees)
        require_memory("chebyshev", self.shape, size)
        require_memory("chebyshev's matrices", [max(self.shape)] * 2, 100)
        self._grids: dict[Any, tuple[Grid, Sampler]] = {}

    def _check_resolution(self, periodic: Sequence[bool]) -> None:
        voxels = self._job.material.voxels or ()
        needed = [
            n if tied else math.ceil(DEGREE_PER_VOXEL * n)
            for n, tied in zip(voxels, periodic, strict=False)
        ]
        if any(degree < need for degree, need in zip(self._degrees, needed, strict=False)):
            note(
                f"degree {self._degrees} cannot resolve an image of {voxels} voxels; "
                f"that takes degree {tuple(needed)}",
                warn=True,
            )

    def _grid(self, degrees: tuple[int, ...], periodic: tuple[bool, ...]) -> tuple[Grid, Sampler]:
        if (degrees, periodic) not in self._grids:
            job, options = self._job, self._options
            grid = Grid(job.domain, degrees, periodic, options.derivative)
            weights = [axis.weights for axis in grid.axes]
            edges = [axis.edges for axis in grid.axes] if options.sampling == "laminate" else None
            sampler = Sampler(job.material, job.domain, grid.nodes, weights, edges)
            self._grids[degrees, periodic] = grid, sampler
        return self._grids[degrees, periodic]

    def _context(self, problem: Problem, **more: Any) -> tuple[Context, tuple[int, ...]]:
        """What the problem's systems share, and their degrees."""
        options, features, degrees = self._options, self._job.features, self._degrees
        self._check_resolution(problem.periodic)
        if patched := patched_faces(problem, problem.domain.edges(degrees)):
            if options.preconditioner == "none":
                raise UnsupportedError('chebyshev cannot take a patch with preconditioner="none"')
            if problem.ndim > 1:
                if options.open_ended(features):
                    degrees = patch_degrees(problem.ndim, features)
                note_patches(patched, degrees)
        grid = partial(self._grid, periodic=problem.periodic)
        return Context(options, features, grid, patched=patched, **more), degrees

    def face_grid(self, problem: Problem) -> Sequence[Array]:
        features, degrees = self._job.features, self._degrees
        if problem.ndim > 1 and self._options.open_ended(features):
            degrees = patch_degrees(problem.ndim, features)
        return self._grid(degrees, problem.periodic)[0].nodes

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        options, features = self._options, self._job.features
        context, degrees = self._context(problem, gradient=gradient)
        if options.form == "auto" and "nonlinear" in features:
            nodes = context.grid(degrees)[0].nodes
            if potential := steep_potential(problem, nodes):
                convert = partial(PotentialField, problem, potential)
                problem = for_potential(problem, potential)
                space = ChebyshevSpace(options, replace(self._job, material=problem.material))
                grid = partial(space._grid, periodic=problem.periodic)
                context = replace(context, grid=grid, convert=convert)
        strong = Conservative if context.patched or _rate_varies(problem, context) else Collocation
        return (Symmetric if options.symmetric(features) else strong)(problem, degrees, context)

    def evolution(self, problem: Problem, capacity: Distribution) -> Evolution:
        if self._options.preconditioner == "none":
            raise UnsupportedError('chebyshev cannot step in time with preconditioner="none"')
        context, degrees = self._context(problem, gradient=None, memory={})
        form = Symmetric if self._options.symmetric(context.features) else Conservative
        make = partial(form, degrees=degrees, context=context)
        return ChebyshevEvolution(make, problem, capacity)
