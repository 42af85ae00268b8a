"""The grid for a job."""

from collections.abc import Sequence

from homogen import InputError, Problem
from homogen.plugin import Job, Sampler, Space, System, per_axis
from homogen_chebyshev.collocation import Collocation
from homogen_chebyshev.grid import Grid
from homogen_chebyshev.options import Chebyshev

DEFAULT_DEGREE = 32


class ChebyshevSpace(Space):
    def __init__(self, options: Chebyshev, job: Job) -> None:
        self._options, self._job = options, job
        self._degrees = per_axis(options.degree or DEFAULT_DEGREE, job.domain.ndim, "degree")
        if min(self._degrees) < 2:
            raise InputError("the degree must be at least 2")
        self.shape = tuple(degree + 1 for degree in self._degrees)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        by_transform = self._options.derivative == "transform"
        grid = Grid(problem.domain, self._degrees, problem.periodic, by_transform)
        sampler = Sampler(problem.material, grid.nodes, [axis.weights for axis in grid.axes])
        return Collocation(problem, grid, sampler, self._options, gradient)
