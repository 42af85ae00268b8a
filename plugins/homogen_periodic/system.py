"""What the two periodic schemes share: both give the spectrum of T's fluctuation."""

from abc import abstractmethod
from functools import cached_property, partial

import numpy as np

from homogen import Composite, Problem
from homogen.plugin import (
    Array,
    Field,
    Outcome,
    PhaseParts,
    Points,
    Response,
    System,
    ThreadedOperator,
    interpolate,
    mesh,
    trigonometric,
)
from homogen_periodic.resolution import check_share
from homogen_periodic.space import FourierSpace


class PeriodicSystem(ThreadedOperator, System):
    def __init__(self, space: FourierSpace, problem: Problem) -> None:
        self.space, self.problem = space, problem
        mean = np.divide(problem.jumps, problem.domain.lengths)
        self.mean_gradient = mean.reshape(-1, *[1] * space.ndim)

    @abstractmethod
    def fluctuation(self, x: Array) -> Array:
        """The spectrum of the periodic part of T."""

    @abstractmethod
    def gradient(self, x: Array, out: Array | None = None) -> Array:
        """With the component first; in `out`, or in a new array."""

    def response(self, x: Array) -> Response:
        space = self.space
        flux, dissipation = space.medium.sums(self.gradient(x, space.vectors))
        return Response(flux / space.size, self.mean_gradient.ravel(), dissipation / space.size)

    def sharper(self, outcome: Outcome, response: Response) -> System | None:
        """There is none, but only the solved field shows whether a finer grid is needed."""
        if (space := self.space).doubtful.size:
            check_share(space.medium, space.doubtful, self.gradient(outcome.x, space.vectors))
        return None

    def field(self, x: Array) -> Field:
        return _PeriodicField(self, x)


class _PeriodicField(Field):
    on_cells = True

    def __init__(self, system: PeriodicSystem, x: Array) -> None:
        self.problem, self.coordinates = system.problem, system.space.centres
        self._system, self._x = system, x

    @cached_property
    def _periodic_part(self) -> Array:
        """T less its ramp. If nothing sets the level of T, its mean is zero."""
        values = self._system.space.values(self._system.fluctuation(self._x))
        return values if self.problem.anchored else values - sum(self.problem.jumps) / 2

    @property
    def temperature(self) -> Array:
        return self._periodic_part + self.problem.ramp(mesh(self.coordinates))

    @property
    def gradient(self) -> Array:
        return np.moveaxis(self._system.gradient(self._x), 0, -1)

    @property
    def flux(self) -> Array:
        return np.moveaxis(self._system.space.medium.conduct(self._system.gradient(self._x)), 0, -1)

    def parts(self, composite: Composite) -> PhaseParts:
        return self._system.space.sampler.parts(composite, self._system.gradient(self._x))

    def at(self, points: Points) -> Array:
        periods = zip(self.coordinates, self.problem.domain.lengths, strict=True)
        bases = [partial(trigonometric, nodes, length) for nodes, length in periods]
        return interpolate(self._periodic_part, bases, points) + self.problem.ramp(points)
