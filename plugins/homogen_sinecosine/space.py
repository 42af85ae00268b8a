"""The grid of nodes, and the choice of series."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import (
    Array,
    Distribution,
    Evolution,
    Job,
    Modes,
    Sampler,
    TransientSpace,
    along,
    choose_cells,
    end,
    note,
    require_memory,
)
from homogen_sinecosine.evolution import SeriesEvolution
from homogen_sinecosine.series import Series
from homogen_sinecosine.system import SeriesSystem


def _has_flux(problem: Problem, nodes: Sequence[Array]) -> bool:
    types = problem.face_types()
    return any(problem.face_data(*key, nodes).g.any() for key in types if types[key] == "neumann")


class SeriesSpace(TransientSpace):
    """A regular grid of nodes, with the material sampled once for each periodicity."""

    takes_reactions = True

    def __init__(self, options: Any, job: Job) -> None:
        self.options, self._job = options, job
        cells = choose_cells(options.cells, job.material, job.domain)
        # A sine needs a node between its two ends.
        self.cells = tuple(max(n, 2) for n in cells)
        self.shape = tuple(n + 1 for n in self.cells)
        require_memory("sine-cosine", self.shape, 8 * (28 + 20 * job.material.tensorial))
        self._samplers: dict[tuple[bool, ...], Sampler] = {}
        self._series: Series | None = None

    def sampler(self, periodic: tuple[bool, ...]) -> Sampler:
        if periodic not in self._samplers:
            box, nodes, weights, edges = self._job.domain, [], [], []
            lines = zip(box.edges(self.cells), box.centres(self.cells), periodic, strict=True)
            for x, mid, tied in lines:
                bounds = np.append(2 * x[0] - mid[0], mid) if tied else np.r_[x[0], mid, x[-1]]
                nodes.append(x[:-1] if tied else x)
                weights.append(np.diff(bounds) / (x[-1] - x[0]))
                edges.append(bounds)
            cut = edges if self.options.sampling == "laminate" else None
            self._samplers[periodic] = Sampler(self._job.material, box, nodes, weights, cut)
        return self._samplers[periodic]

    def face_grid(self, problem: Problem) -> Sequence[Array]:
        return problem.domain.edges(self.cells)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> SeriesSystem:
        nodes, slanted = self.sampler(problem.periodic).nodes, "off-diagonal" in self._job.features
        if slanted and self._job.homogenization and _has_flux(problem, nodes):
            # The mean gradient and flux would lack the tails.
            raise UnsupportedError(
                "sine-cosine cannot meet a given flux where k has off-diagonal terms; "
                "use chebyshev or finite-element"
            )
        if self._job.homogenization and gradient is None:
            k = self.sampler(problem.periodic).medium.k
            if any(np.ptp(k[along(axis, end(side))]) for axis, side in problem.faces()):
                note(
                    "k varies over a face with a given flux, so sine-cosine's shares and dK/dk "
                    "can be off by tens of percent; for those use chebyshev or finite-volume"
                )
        sampler = self.sampler(problem.periodic)
        return SeriesSystem(problem, sampler, self._series_for(problem), gradient)

    def _series_for(self, problem: Problem) -> Series:
        types = problem.face_types()
        modes = [
            Modes(
                n, None if tied else (types[a, 0] == "dirichlet", types[a, 1] == "dirichlet"), True
            )
            for a, (n, tied) in enumerate(zip(self.cells, problem.periodic, strict=True))
        ]
        if self._series is None or self._series.modes != modes:
            job, sampler = self._job, self.sampler(problem.periodic)
            slanted = "off-diagonal" in job.features and not job.homogenization
            complete = bool(job.features & {"robin", "reaction", "transient"})
            complete |= slanted and "neumann" in job.features
            backend = self.options.backend
            self._series = Series(modes, job.domain, sampler, complete, slanted, backend)
        return self._series

    def evolution(self, problem: Problem, capacity: Distribution) -> Evolution:
        return SeriesEvolution(self.system, problem, capacity)
