"""How a problem's data vary with time: where they jump, and which steps would miss a change."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from homogen.conduction.boundary import BoundaryCondition
from homogen.conduction.problem import Problem
from homogen.core.arrays import Array, Points, mesh, shape_of
from homogen.core.formula import Formula
from homogen.core.timed import at_time, depends_on_time, numbers_in
from homogen.core.value import Function

_SAMPLES, _EARLY_SAMPLES, _OPENING_SAMPLES, _PROBES = 1024, 96, 48, 4096
_BLOCK, _MOST_NAMED = 4 * _PROBES, 4000
EARLIEST = 1e-12
"""The share of the first time at which data stand for those at zero, where they may be singular."""
# A smaller jump, relative to the range of the data, is left to the steps' error control.
_JUMP = 1e-3


def laws_of(holder: Any) -> Iterator[Function]:
    """The functions of t in a condition, and in the conditions that it holds."""
    for _, value in holder:
        if isinstance(value, BoundaryCondition):
            yield from laws_of(value)
        elif depends_on_time(value):
            yield value


def _frozen(value: Any, time: float) -> Any:
    if not isinstance(value, BoundaryCondition):
        return at_time(value, time) if depends_on_time(value) else value
    changes = {name: new for name, old in value if (new := _frozen(old, time)) is not old}
    return value.model_copy(update=changes) if changes else value


def problem_at(problem: Problem, time: float) -> Problem:
    """The problem with its data as they are at one time."""
    boundary = {name: _frozen(face, time) for name, face in problem.boundary.items()}
    return problem.model_copy(
        update={"source": _frozen(problem.source, time), "boundary": boundary}
    )


class _Signal:
    """One function of t, summed over points with weights that no symmetry cancels."""

    def __init__(self, law: Function, points: Points, temperature: float) -> None:
        self.law, self._points = law, points
        self._weights = np.random.default_rng(0).uniform(1, 2, shape_of(points))
        # Off the initial T, at which a rate or an h that varies may have nothing to act on.
        self._temperature = temperature + 0.01 * (abs(temperature) or 1) * self._weights

    def __call__(self, time: float) -> float:
        return float(self._summed(at_time(self.law, time)(self._points, self._temperature)))

    def _summed(self, values: Array) -> Array:
        # A patch's condition need not be defined beyond it.
        terms = self._weights * np.where(np.isfinite(values), values, 0.0)
        return terms.sum(axis=tuple(range(-self._weights.ndim, 0)))

    def at(self, times: Array) -> Array:
        """A formula takes many times at once."""
        if not isinstance(law := self.law, Formula):
            return np.array([self(time) for time in times])
        column = times.reshape(-1, *[1] * self._weights.ndim)
        parts = np.array_split(column, math.ceil(times.size * self._weights.size / _BLOCK))
        values = (law.at_time(part, self._points, self._temperature) for part in parts)
        return np.concatenate([*map(self._summed, values)])

    def moves(self, start: float, stop: float) -> bool:
        """Whether it differs at two times between the probes, as a moving spot does."""
        random = np.random.default_rng(0)
        points = tuple(random.uniform(x.min(), x.max(), 16 * _PROBES) for x in self._points)
        temperature = np.full(points[0].shape, self._temperature.flat[0])
        first, last = (at_time(self.law, time)(points, temperature) for time in (start, stop))
        return not np.array_equal(first, last, equal_nan=True)

    def jump_within(self, before: float, after: float) -> tuple[float, float] | None:
        """Neighbouring times between which it takes most of its change over an interval."""
        low, high = self(before), self(after)
        change = abs(high - low)
        while before < (middle := (before + after) / 2) < after:
            if abs((value := self(middle)) - low) > abs(high - value):
                after, high = middle, value
            else:
                before, low = middle, value
            if abs(high - low) < change / 8:
                return None
        return before, after


@dataclass(frozen=True)
class Span:
    """A stretch of time in which no datum jumps. At its two ends they have their inner limits."""

    start: float
    stop: float


class Timeline:
    """The data are sampled at about a thousand times, and near each number that they name."""

    def __init__(
        self, problem: Problem, shape: Sequence[int], times: Array, temperature: float
    ) -> None:
        self._signals = [_Signal(*found, temperature) for found in _located_laws(problem, shape)]
        end, first = float(times[-1]), EARLIEST * float(times[times > 0][0])
        named = [number for signal in self._signals for number in numbers_in(signal.law)]
        named = [*dict.fromkeys(time for time in named if 0 < time <= end)][:_MOST_NAMED]
        marks = np.concatenate([named, times, (times[1:] + times[:-1]) / 2])
        near = np.outer(marks, [1 - 1e-9, 1, 1 + 1e-9]).ravel()
        even = np.linspace(0, end, _SAMPLES + 1)
        every = np.concatenate([np.geomspace(first, end, _EARLY_SAMPLES), even, near])
        self._times = np.unique(every[(every >= first) & (every <= end)])
        values = [signal.at(self._times) for signal in self._signals]
        self._values = np.reshape(values, (len(values), self._times.size))
        self._ranges = np.ptp(self._values, axis=1)
        edges = [first, *(time for jump in sorted(set(self._jumps())) for time in jump), end]
        pairs = zip(edges[::2], edges[1::2], strict=True)
        # Two data that switch together may do so a rounding apart.
        self.spans = [Span(a, b) for a, b in pairs if b > a * (1 + 1e-13)]

    def _jumps(self) -> Iterator[tuple[float, float]]:
        for signal, values, size in zip(self._signals, self._values, self._ranges, strict=True):
            changes = np.abs(np.diff(values))
            slopes = np.pad(changes / np.diff(self._times), 1)
            abrupt = slopes[1:-1] > 1.5 * np.minimum(slopes[:-2], slopes[2:])
            for at in np.flatnonzero(abrupt & (changes > _JUMP * size)):
                if jump := signal.jump_within(*self._times[at : at + 2].tolist()):
                    yield jump

    def peaks(self) -> Iterator[tuple[float, float]]:
        """For each datum that varies: when it is furthest from its start, and about how long."""
        for values in self._values[self._ranges > 0]:
            at = np.abs(values - values[0]).argmax()
            # Seen from its start or from zero, whichever makes it the briefer.
            height = min(abs(values[at] - values[0]), abs(values[at]) or math.inf)
            lows = np.r_[-1, np.flatnonzero(np.abs(values - values[at]) > height / 2), values.size]
            after = np.searchsorted(lows, at)
            if width := self._times[lows[after] - 1] - self._times[lows[after - 1] + 1]:
                yield float(self._times[at]), float(width)

    def _within(self, start: float, stop: float) -> slice:
        return slice(*np.searchsorted(self._times, [start, np.nextafter(stop, np.inf)]))

    def constant(self, span: Span) -> bool:
        """Whether no datum changes in a span. One that never seems to may escape the probes."""
        values = self._values[:, self._within(span.start, span.stop)]
        if not self._ranges.all() or (values != values[:, :1]).any():
            return False
        return not any(signal.moves(span.start, span.stop) for signal in self._signals)

    def opening(self, span: Span, longest: float, horizon: float, tol: float) -> float:
        """The longest step from a span's start over which the data may be taken as constant."""
        if not self._signals:
            return longest
        # From a rounding after the start, where a datum may be singular or have a sharp peak.
        least = max(span.start * 1e-13, EARLIEST * (horizon - span.start), 1e-300)
        lengths = np.geomspace(least, max(horizon - span.start, 2 * least), _OPENING_SAMPLES)
        times, widths = np.minimum(span.start + lengths, span.stop), np.diff(lengths, prepend=0)
        for signal in self._signals:
            values = signal.at(times)
            missed = np.abs(np.cumsum(values * widths) - values * lengths)
            wrong = missed > 0.1 * tol * (np.abs(values - values[-1]) + np.abs(values)) @ widths
            longest = min(longest, max(lengths[wrong].min(initial=math.inf) / 2, least))
        return longest

    def follows(self, stages: Array, tol: float) -> bool:
        """Whether the data at a step's stages tell what they do in between."""
        start, stop = stages.min(), stages.max()
        inside = self._within(start, stop)
        if not (self._signals and self._times[inside].size and stop > start):
            return True
        nodes, places = ((t - start) / (stop - start) for t in (stages, self._times[inside]))
        values = np.transpose([signal.at(stages) for signal in self._signals])
        fit = np.linalg.lstsq(np.vander(nodes), values)[0]
        miss = np.abs(np.vander(places, nodes.size) @ fit - self._values[:, inside].T).max(axis=0)
        rounding = 1e-12 * np.abs(self._values).max(axis=1)
        return bool((miss <= 100 * tol * self._ranges + rounding).all())


def _located_laws(problem: Problem, shape: Sequence[int]) -> Iterator[tuple[Function, Points]]:
    def lines(ndim: int) -> Sequence[Array]:
        most = math.floor(_PROBES ** (1 / max(ndim, 1)))
        return problem.domain.centres([min(n, most) for n in shape])

    if callable(problem.source) and depends_on_time(problem.source):
        yield problem.source, mesh(lines(problem.ndim))
    for face in problem.faces():
        for law in laws_of(problem.condition(*face)):
            yield law, problem.face_points(*face, lines(problem.ndim - 1))
