"""Steps through time whose lengths adapt to the tolerance."""

import math
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass

import numpy as np

from homogen.conduction.problem import Problem
from homogen.conduction.stage import Evolution
from homogen.conduction.system import System
from homogen.conduction.transient import scheme
from homogen.conduction.transient.timeline import Span, Timeline
from homogen.core.arrays import Array
from homogen.core.errors import RangeError
from homogen.linalg.solvers.base import Solver
from homogen.linalg.solvers.residual_error import AboveDatum

# The errors of several steps add up.
_SAFETY = 0.25
_MOST_GROWTH, _MOST_CUT = 4.0, 0.1
# A change of length that is smaller than this is not worth a new shift.
_IDLE = 1.15
_TRUST = 1.2
_MOST_FAILURES, _MOST_STEPS = 12, 200_000


class Stalled(Exception):
    """No step can be taken; the message says why."""


class _Failed(Exception):
    """A stage's solve failed, which a shorter step may mend."""


@dataclass(frozen=True)
class Stage:
    """A solved stage."""

    system: System
    x: Array
    rate: Array
    """dx/dt."""
    flows: Array
    """The heat per time that leaves by each face, and last what the source gives."""


def _combined(start: Array | None, weights: Sequence[float], vectors: Sequence[Array]) -> Array:
    total = np.zeros_like(vectors[0]) if start is None else start.copy()
    term = np.empty_like(total)
    for weight, vector in zip(weights, vectors, strict=True):
        if weight:
            total += np.multiply(vector, weight, out=term)
    return total


class Stepper:
    """It holds one step's stages, and the sums of the heat so far."""

    def __init__(
        self,
        evolution: Evolution,
        posed: Callable[[float], Problem],
        timeline: Timeline,
        solver: Solver,
        control: AboveDatum,
        x: Array,
        watch: Callable[[float, float, float], None],
    ) -> None:
        """`posed` gives the problem at a time, and `x` is the initial vector.

        After each step, `watch` gets the time, and the least and the greatest T so far.
        """
        self._watch = watch
        self._evolution, self._posed, self._timeline = evolution, posed, timeline
        self._solver, self._tol, self._datum = solver, control.tol, control.datum
        self._control = AboveDatum(max(control.tol / 200, 1e-13), datum=control.datum)
        first = posed(timeline.spans[0].start)
        self._faces, self._linear = list(first.faces()), not first.nonlinear
        self.time, self.x, self.heat = 0.0, x, np.zeros(len(self._faces) + 1)
        self.steps = self.iterations = self.applications = 0
        self.error = 0.0
        """The greatest estimate of a step's error, among those that had to meet the tolerance."""
        self._extremes = self._widened((math.inf, -math.inf), x)
        self._least_range = max(map(self._foreseen_range, timeline.peaks()), default=0.0)

    @property
    def greatest(self) -> float:
        """The greatest |T| so far, less the datum."""
        return max(-self._extremes[0], self._extremes[1], 0.0)

    def _foreseen_range(self, peak: tuple[float, float]) -> float:
        """A low guess of the range that a datum's peak gives T. From rest there is none yet."""
        try:
            low, high = self._widened(self._extremes, self._stage(*peak, self.x, self.x.copy()).x)
        except _Failed:
            return 0.0
        return (high - low) / 2

    def _widened(self, extremes: tuple[float, float], x: Array) -> tuple[float, float]:
        values = self._evolution.temperatures(x)
        return float(values.min(initial=extremes[0])), float(values.max(initial=extremes[1]))

    def _stage(self, time: float, length: float, past: Array, guess: Array) -> Stage:
        evolution = self._evolution
        try:
            system = evolution.stage(self._posed(time), 1 / length, past)
            evolution.meet(system, guess)
            outcome = self._solver.solve(system, guess, self._control)
            record, x = outcome.convergence, outcome.x
            self.iterations += record.iterations
            self.applications += record.applications
            if not record.converged:
                raise _Failed(record.explain())
            flows = evolution.settle(system, x)
        except RangeError as error:
            raise _Failed(str(error)) from error
        rate = x - past
        rate /= length
        return Stage(system, x, rate, np.array([*map(flows.faces.get, self._faces), flows.source]))

    def _accept(self, stage: Stage, length: float, flows: Array) -> None:
        self.x, self.time, self.steps = stage.x, self.time + length, self.steps + 1
        self.heat = self.heat + length * flows
        self._extremes = self._widened(self._extremes, stage.x)
        self._watch(self.time, *self._extremes)

    def _restart(self, span: Span, horizon: float, decays: bool) -> tuple[Stage, float]:
        """Two short implicit Euler steps, which need no rate and damp what a jump excites.

        If the field only `decays`, their error at the horizon is below the square of their share
        of the time to it.
        """
        length = (horizon - self.time) * math.sqrt(self._tol) * (0.2 if decays else 0.002)
        if not decays:
            length = self._timeline.opening(span, length, horizon, self._tol)
        for _ in range(2):
            for failures in range(1, _MOST_FAILURES + 1):
                try:
                    at = max(self.time + length, span.start)
                    stage = self._stage(at, length, self.x, self.x.copy())
                    break
                except _Failed as failure:
                    length = _shortened(length, failures, failure)
            self._accept(stage, length, stage.flows)
        return stage, length

    def _step(
        self, first: Stage, times: Array, length: float, damped: bool
    ) -> tuple[Stage, Array, float]:
        """The last stage, the mean flows, and the error over the one allowed."""
        rates, flows, short = [first.rate], [first.flows], scheme.DIAGONAL * length
        for time, weights, guesses in zip(times[1:], scheme.STAGES, scheme.GUESSES, strict=True):
            past = _combined(self.x, [length * weight for weight in weights], rates)
            guess = _combined(past, [short * weight for weight in guesses], rates)
            stage = self._stage(float(time), short, past, guess)
            rates.append(stage.rate)
            flows.append(stage.flows)
        difference = _combined(None, (length * scheme.ERROR_WEIGHTS).tolist(), rates)
        low, high = self._widened(self._extremes, stage.x)
        # A uniform T that rises has a range too, and none is known better than it is rounded.
        rounding = 1e-14 * (abs(self._datum) + max(-low, high))
        allowed = max(_SAFETY * self._tol * max(high - low, self._least_range), rounding, 1e-300)
        error = self._size(difference) / allowed
        if damped and error > 0.1:
            # The embedded scheme overstates the error of stiff modes, which one more solve damps.
            moved = self._stage(float(times[-1]), short, past + difference, stage.x.copy())
            error = self._size(moved.x - stage.x) / allowed
        return stage, scheme.WEIGHTS @ flows, error

    def _size(self, change: Array) -> float:
        return float(np.abs(self._evolution.temperatures(change)).max(initial=0.0))

    def _advance(self, span: Span, stops: Sequence[float]) -> Iterator[Stage]:
        """Step through a span, and yield the stage at each of the stops."""
        origin, failures, lengths = self.time, 0, _Lengths()
        decays = self._linear and self._timeline.constant(span)
        stage, proposed = self._restart(span, stops[0], decays)
        for stop in stops:
            # Steps up to this length need no estimate: what they miss dies out before the stop.
            safe = decays * (stop - origin) / scheme.steps_needed(self._tol)
            while (left := stop - self.time) > 1e-14 * stop:
                length = left / math.ceil(left / max(proposed, safe) - 1e-9)
                if (
                    length < 1e-12 * (self.time - origin) + 1e-15 * self.time
                    or self.steps > _MOST_STEPS
                ):
                    raise Stalled(
                        "the steps grew too short; does T blow up, or do the data flicker?"
                    )
                times = np.clip(self.time + length * scheme.NODES, span.start, span.stop)
                if not (decays or self._timeline.follows(times, self._tol)):
                    proposed = length / 2
                    continue
                try:
                    last, flows, error = self._step(stage, times, length, not decays)
                except _Failed as failure:
                    failures += 1
                    proposed, safe = lengths.limit(_shortened(length, failures, failure)), 0.0
                    continue
                if error <= 1 or length <= safe * (1 + 1e-6):
                    stage, failures = last, 0
                    self._accept(stage, length, flows)
                    self.error = max(self.error, (error <= 1) * error * _SAFETY * self._tol)
                proposed = lengths.after(length, error)
            self.time = stop
            yield stage

    def run(self, times: Sequence[float]) -> Iterator[Stage]:
        """Yield the stage at each of the times, which are positive and increase."""
        wanted = list(times)
        for span in self._timeline.spans:
            # A jump is found to within a rounding, and a time that falls on it comes before it.
            stops = [time for time in wanted if time <= span.stop * (1 + 1e-12)]
            del wanted[: len(stops)]
            beyond = [span.stop] if not stops or stops[-1] < span.stop * (1 - 1e-12) else []
            for number, stage in enumerate(self._advance(span, stops + beyond)):
                if number < len(stops):
                    yield stage
            if not wanted:
                return


def _shortened(length: float, failures: int, failure: _Failed) -> float:
    if failures >= _MOST_FAILURES:
        if failure.__cause__:
            raise failure.__cause__ from None
        raise Stalled(str(failure))
    return length / 4


class _Lengths:
    """Proposes each step's length, from the errors of the last two."""

    def __init__(self) -> None:
        self._last = self._ceiling = math.inf

    def limit(self, length: float) -> float:
        """After a failure, the steps stay short for a while."""
        self._ceiling = length
        return length

    def after(self, length: float, error: float) -> float:
        """`error` is over the one allowed."""
        fitting = 0.85 * length / max(error, 1e-9) ** (1 / 4)
        # An estimate that passes through zero must not let a long step by.
        best = min(fitting, _TRUST * self._last, _MOST_GROWTH * length, self._ceiling)
        self._last, self._ceiling = max(fitting, length / _TRUST), 2 * self._ceiling
        return length if 1 <= best / length < _IDLE else max(best, _MOST_CUT * length)
