"""Stages in time for DBFFT. A vector is the spectrum of T less its ramp."""

import math
from typing import Any

import numpy as np

from homogen import Problem
from homogen.plugin import (
    Array,
    Distribution,
    Evolution,
    Field,
    Flows,
    Job,
    System,
    TransientSpace,
    mesh,
)
from homogen_periodic.dbfft import Fluctuation, Uptake
from homogen_periodic.space import FourierSpace


class FluctuationSpace(FourierSpace, TransientSpace):
    takes_reactions = True

    def __init__(self, options: Any, job: Job) -> None:
        super().__init__(options, job, Fluctuation)

    def evolution(self, problem: Problem, capacity: Distribution) -> Evolution:
        return _Evolution(self, problem, capacity)


class _Stage(Fluctuation):
    def field(self, x: Array) -> Field:
        return Fluctuation(self.space, self.problem).field(x.copy())


class _Evolution(Evolution):
    def __init__(self, space: FourierSpace, problem: Problem, capacity: Distribution) -> None:
        self._space, self._distribution, self._points = space, capacity, mesh(space.centres)
        values = space.sampler.average(capacity.at)
        self._capacity = values if np.ptp(values) else np.asarray(values.flat[0])
        self._stores = None if values.all() else values > 0
        self._volume, self._ramp = math.prod(problem.domain.lengths), problem.ramp(self._points)
        self._heat = space.load(values) * self._volume
        """Its product with a vector is that vector's heat."""
        self._heat_of_ramp = float(np.mean(values * self._ramp)) * self._volume
        self._uptake: Uptake | None = None
        self._shift, self._past = math.nan, space.zeros()
        self._take_data(problem)

    def _take_data(self, problem: Problem) -> None:
        """The reaction's rate and the source, at a problem's time."""
        space, rate, source = (
            self._space,
            problem.rate_at(self._points),
            problem.source_at(self._points),
        )
        self._problem, self._rate = problem, rate
        self._reacting = None if rate is None else space.load(rate)
        self._source = space.load(source if rate is None else source - rate * self._ramp)

    def start(self, problem: Problem, initial: Distribution) -> Array:
        space, capacity = self._space, self._distribution
        values = space.sampler.average(initial.at)
        heat = space.sampler.average(lambda *where: capacity.at(*where) * initial.at(*where))
        np.divide(heat, self._capacity, out=values, where=self._capacity > 0)
        x = space.spectrum_of(values - self._ramp)
        # The modes that were dropped hold heat, if the capacity varies.
        x.flat[0] += (heat.mean() * self._volume - self.heat(x)) / self._heat.flat[0].real
        return x

    def stage(self, problem: Problem, shift: float, past: Array) -> System:
        space, rate = self._space, self._rate
        if problem.source is not self._problem.source:
            self._take_data(problem)
        same_rate = rate is self._rate or np.array_equal(np.asarray(rate), np.asarray(self._rate))
        if self._uptake is None or shift != self._shift or not same_rate:
            stored = shift * self._capacity
            self._uptake = Uptake(space, stored if self._rate is None else stored + self._rate)
        self._shift, self._past, system = shift, past, _Stage(space, problem)
        system.uptake = self._uptake
        system.heating = self._source + shift * space.weigh(self._capacity, past)
        return system

    def _given(self, x: Array) -> float:
        """What the source gives, less what reactions take."""
        taken = 0.0 if self._reacting is None else self._space.dot(self._reacting, x)
        return (float(self._source.flat[0].real) - taken) * self._volume

    def settle(self, system: System, x: Array) -> Flows:
        assert self._uptake
        missing = self._given(x) - self._shift * self._space.dot(self._heat, x - self._past)
        x.flat[0] += missing / (float(self._uptake.rate.mean()) * self._volume)
        return Flows({}, self._given(x))

    def heat(self, x: Array) -> float:
        return self._space.dot(self._heat, x) + self._heat_of_ramp

    def temperatures(self, v: Array) -> Array:
        values = self._space.in_cells(v)
        return values.copy() if self._stores is None else values[self._stores]
