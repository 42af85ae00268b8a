"""The interface of solver strategies."""

import math
import time
from abc import abstractmethod
from collections.abc import Callable
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar

from homogen.core.arrays import Array
from homogen.core.component import AnyKind, Component
from homogen.core.numbers import Count
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.convergence import Convergence, Level, Status


@dataclass(frozen=True)
class Goal:
    """The values that a solve is for, on a symmetric operator.

    `measure(x)[index]` is an energy: it differs from its limit by `sign` × e·Ae, where e is the
    error of x. The tolerance holds for every entry, relative to that one.
    """

    measure: Callable[[Array], Array]
    """Gives the entries at an iterate. All but the energy are affine in it."""
    index: int
    """Which entry is the energy."""
    sign: int
    """It is 1 if the energy lies above its limit, and −1 if below."""
    points: int
    """The number of unknowns on all ranks."""
    dual_energy: float | None = None
    """No other entry is off by more than the root of this × e·Ae. By default, the first energy."""
    rounding: Callable[[Array], float | None] | None = None
    """How far the rounding of x puts those entries off; None if residuals add their own."""
    known_to: float = math.inf
    """How well the other entries are known from elsewhere; 0 if they are not wanted. If that meets
    the tolerance, a solver may stop as soon as the energy does."""
    floor: float = 0.0
    """An energy that counts as zero. If it lies above its limit, a solver may stop there."""


@dataclass(frozen=True)
class Control:
    """When to stop, and whom to tell of each iteration."""

    tol: float
    """The relative error wanted: of the goal's entries, or without a goal, of the solution."""
    goal: Goal | None = None
    """The values that the solve is for, if there are any."""
    observer: Callable[[int, float, Array], None] | None = None
    """Called with the iteration, the estimated error and the iterate."""
    inner: bool = False
    """True if an outer iteration checks the answer, so the solver need not."""


@dataclass(frozen=True)
class Outcome:
    """What a solver returns. `Log.finish` makes it."""

    x: Array
    """The solution; or after a failure, the iterate reached."""
    operator: Any
    """The operator that x belongs to. A refinement may end on another than it was given."""
    convergence: Convergence
    """How the solve went."""
    values: Array | None = None
    """The goal's entries, if the solver knows them better than x can hold them."""
    measured: bool = False
    """True if the latest call of the goal's `measure` was at x, so that none more is needed."""


class Solver(Component):
    """A strategy that solves an `Operator`'s equation.

    A subclass gives `kind` and `solve`, and keeps its books in a `Log`. Register it with the hook
    `homogen_solvers`.
    """

    category: ClassVar[str] = "solvers"
    needs: ClassVar[frozenset[str]] = frozenset({"linear"})
    """The traits that the operator must have, such as "linear" or "symmetric"."""
    single_precision: ClassVar[bool] = False
    """Whether the stopping rule still holds with float32 vectors, given a goal."""

    max_iter: Count = 2000
    """The most iterations before the solver gives up."""

    @property
    def requirements(self) -> frozenset[str]:
        """`needs`, and those of the solvers that this one holds."""
        held = (value for _, value in self if isinstance(value, Solver))
        return self.needs.union(*(solver.requirements for solver in held))

    @abstractmethod
    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        """Solve an equation. Failure is a status, not an exception.

        Args:
            operator: The equation, with every trait in `requirements`.
            x: The first guess, which may be overwritten.
            control: When to stop, and whom to tell of each iteration.

        Returns:
            The solution, and the record of the solve.
        """


AnySolver = Annotated[Solver, AnyKind()]


class Log:
    """A solver's bookkeeping: history, counts, time and the final record.

    Args:
        solver: The solver, for its kind and its `max_iter`.
        control: What its `solve` was given.

    Attributes:
        history: The errors recorded so far.
        applications: Evaluations of the operator or its residual. The solver adds to it.
    """

    def __init__(self, solver: Solver, control: Control) -> None:
        self._solver, self._control = solver, control
        self._started = time.perf_counter()
        self.history: list[float] = []
        self.applications = 0

    @property
    def exhausted(self) -> bool:
        """Whether `max_iter` iterations have been recorded."""
        return len(self.history) >= self._solver.max_iter

    def record(self, error: float, x: Array) -> None:
        """Note the end of an iteration, and tell the observer.

        Args:
            error: The estimated error, in the terms of `tol`.
            x: The iterate.
        """
        self.history.append(float(error))
        if self._control.observer:
            self._control.observer(len(self.history), error, x)

    def finish(
        self,
        status: Status,
        operator: Operator,
        x: Array,
        error: float | None = None,
        levels: tuple[Level, ...] = (),
    ) -> Outcome:
        """End the solve.

        Args:
            status: Why it ended.
            operator: The operator that x belongs to.
            x: The solution, or the iterate reached.
            error: Its estimated error; by default the latest one recorded.
            levels: The levels of a refinement.

        Returns:
            What `Solver.solve` returns.
        """
        if error is None:
            error = self.history[-1] if self.history else 0.0
        record = Convergence(
            solver=self._solver.kind,
            status=status,
            tol=self._control.tol,
            error=float(error),
            iterations=len(self.history),
            applications=self.applications,
            history=tuple(self.history),
            seconds=time.perf_counter() - self._started,
            levels=levels,
        )
        return Outcome(x, operator, record)


def verdict(error: float, tol: float, log: Log) -> Status | None:
    """Why an iteration with this estimated error must stop, or None if it may go on."""
    if error <= tol:
        return "converged"
    if not math.isfinite(error):
        return "diverged"
    return "max-iterations" if log.exhausted else None
