"""What the two forms of the Chebyshev equations share."""

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Self

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import (
    Array,
    Coefficients,
    Faces,
    Field,
    NodalField,
    NodalSystem,
    Refinable,
    Sampler,
    along,
    contract,
    end,
)
from homogen_chebyshev.diagonalization import Ends
from homogen_chebyshev.grid import Grid
from homogen_chebyshev.probe import data_error

_FIRST_DEGREE = 4
_LAST_DEGREE = {1: 1024, 2: 512, 3: 128}
# From this many nodes on, a start from coarser degrees saves more than their set-up costs.
_NESTED_NODES = 100_000
_FIRST_NESTED_DEGREE = 16
_LOOSEST = 0.01


@dataclass(frozen=True)
class Context:
    """What every level of one problem has in common."""

    options: Any
    """The `Chebyshev` that was asked for."""
    features: frozenset[str]
    grid: Callable[[tuple[int, ...]], tuple[Grid, Sampler]]
    gradient: Sequence[float] | None
    convert: Callable[[Field], Field] | None = None
    """From the field of the unknown to that of T, if they differ."""
    patched: tuple[tuple[int, int], ...] = ()
    """The faces that may be fixed in part."""
    memory: dict[Any, Any] | None = None
    """What the stages of an evolution leave for the next. None for a steady problem."""

    @property
    def preconditioned(self) -> bool:
        return self.options.preconditioner != "none"


class ChebyshevSystem(NodalSystem, Refinable):
    """The unknowns are T at every node, those on the faces included."""

    def __init__(self, problem: Problem, degrees: tuple[int, ...], context: Context) -> None:
        self.grid, sampler = context.grid(degrees)
        super().__init__(problem, sampler)
        self.context, self.resolution = context, degrees
        self.open_ended = context.options.open_ended(context.features)
        self.open_ended &= not context.patched or self.grid.ndim == 1

    @cached_property
    def work(self) -> Array:
        return np.empty(self.shape)

    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        self.grid.gradient(v, out, self._jumps if loaded else ())

    @cached_property
    def _jumps(self) -> tuple[float, ...]:
        return jumps if any(jumps := self.problem.jumps) else ()

    def ends(self, axis: int, faces: Faces, k: Array) -> Ends:
        """The mean of h / k on an axis's two faces."""
        values = []
        for side in (0, 1):
            face = faces[axis, side]
            if face.fixed.any() and (axis, side) in self.free and not self.context.patched:
                raise UnsupportedError("chebyshev cannot take a face that is fixed only at some T")
            biot = np.mean(np.abs(face.h) / k[along(axis, end(side))])
            values.append(np.inf if face.fixed.any() else float(biot))
        return values[0], values[1]

    @property
    def has_linear_rate(self) -> bool:
        return not self.context.features.isdisjoint({"reaction", "transient"})

    def typical_rate(self, coefficients: Coefficients, k: float) -> float:
        """A uniform rate for the solver of a uniform k: the geometric middle, or the mean if less.

        A higher one would hide the error where the rate is low.
        """
        if (rate := coefficients.reaction) is None or (low := float(rate.min())) < 0:
            return coefficients.leak
        high, slowest = float(rate.max()), self.slowest(k)
        middle = low + (high - low) / (1 + math.sqrt((high + slowest) / (low + slowest)))
        return min(middle, coefficients.leak)

    def slowest(self, k: float) -> float:
        """No mode but the constant one conducts less, so a lower rate is as good as none."""
        return k / max(self.problem.domain.lengths) ** 2

    def initial(self) -> Array:
        return self.impose(self.start(self.context.gradient))

    def field(self, x: Array) -> Field:
        field = NodalField(self, x, [axis.interpolation for axis in self.grid.axes])
        return self.context.convert(field) if self.context.convert else field

    def ladder(self) -> list[tuple[int, ...]]:
        ndim = self.grid.ndim
        if self.context.patched and not self.open_ended:
            return [self.resolution]
        ladder = [(_LAST_DEGREE[ndim],) * ndim if self.open_ended else self.resolution]
        while max(ladder[0]) >= 2 * _FIRST_DEGREE:
            ladder.insert(0, tuple(max((n + 1) // 2, min(n, _FIRST_DEGREE)) for n in ladder[0]))
        return ladder

    def starting_levels(self, x: Array) -> list[tuple[int, ...]]:
        problem = self.problem
        # Otherwise the solution need not be unique, and the guess must choose.
        unique = problem.anchored and not problem.nonlinear_load and self.context.memory is None
        wanted = problem.nonlinear and x.size >= _NESTED_NODES and not self.open_ended
        if not (unique and wanted and np.array_equal(x, self.initial())):
            return []
        return [degrees for degrees in self.ladder()[:-1] if max(degrees) >= _FIRST_NESTED_DEGREE]

    def at_resolution(self, resolution: tuple[int, ...]) -> Self:
        if resolution == self.resolution:
            return self
        return type(self)(self.problem, resolution, self.context)

    def prolong(self, coarse: Self, x: Array) -> Array:
        """The same polynomial on this grid: its modes, padded with zeros."""
        x = x - self.problem.ramp(coarse.grid.points)
        for number, axis in enumerate(coarse.grid.axes):
            x = contract(axis.interpolation(self.nodes[number]), x, number)
        x += self.problem.ramp(self.grid.points)
        return self.impose(x)

    def resolves_data(self, x: Array, tol: float) -> bool:
        # Where x is only rounding, tol is huge: that excuses small data, but none that are missed.
        strict = min(tol, _LOOSEST)
        return data_error(self.problem, self.grid, x, tol / strict) <= max(30 * strict, 1e-11)

    def level_solver(self) -> str:
        return self.context.options.level_solver(self.context.features)
