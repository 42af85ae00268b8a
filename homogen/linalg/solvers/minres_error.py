"""When MINRES stops: from the norm of the residual to the error that `tol` means."""

import math
from abc import ABC, abstractmethod

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Goal
from homogen.linalg.solvers.lanczos import Lanczos
from homogen.linalg.solvers.stopping import FLUX_ROUNDING, NEGLIGIBLE

# The least eigenvalue is taken as this share of the least one seen. Little has been seen until
# the residual has fallen by `_FALL`, so till then the share is far less.
_SHARE, _EARLY_SHARE, _FALL = 0.45, 1e-3, 0.03


class Estimate(ABC):
    """The error of an iterate. It keeps what all runs have shown of the operator and of x."""

    def __init__(self, operator: Operator, tol: float) -> None:
        self._operator, self.tol = operator, tol
        self._guess, self._least, self._greatest = operator.least_eigenvalue, math.inf, 0.0
        self._first_residual, self._fallen, self._indefinite = 0.0, False, False
        self._run, self._steps_seen = Lanczos(0.0), 0
        self._corrections = 0.0
        self.load: float | None = None
        """The norm of b, if the first guess was not zero. Then corrections do not add up to x."""

    def follow(self, run: Lanczos) -> None:
        """Turn to a new run."""
        self._corrections = max(self._corrections, self._run.correction)
        self._first_residual = self._first_residual or run.residual
        self._run, self._steps_seen = run, 0

    def error(self, residual: float, x: Array, iteration: int) -> float:
        """The error of the iterate of that number, whose residual has this norm."""
        run = self._run
        self._greatest = max(self._greatest, run.greatest)
        self._indefinite |= run.indefinite
        self._fallen |= residual <= _FALL * self._first_residual
        if run.cheap or run.steps > 1.1 * self._steps_seen:
            self._look()
        if not (residual and self._eigenvalue):
            return 1.0 if residual else 0.0
        if self._error(residual) <= self.tol:
            self._look()
            self._measure(x, iteration, residual)
        return min(self._error(residual), 1.0)

    def _look(self) -> None:
        if self._steps_seen < self._run.steps:
            self._steps_seen = self._run.steps
            self._least = min(self._least, self._run.least_singular_value())

    @property
    def _eigenvalue(self) -> float:
        """The least modulus of a nonzero eigenvalue of the preconditioned operator, from below."""
        share = _SHARE if self._fallen else _EARLY_SHARE
        return max(min(self._guess, share * self._least), 1e-17 * self._greatest)

    @property
    def _size(self) -> float:
        """The norm of x, in which the error is at most residual / eigenvalue."""
        if self.load is None:
            return max(self._corrections, self._run.correction)
        return self.load / self._greatest

    @abstractmethod
    def _error(self, residual: float) -> float:
        """The error, right after `_measure`. Later it may err, but only by being too small."""

    @abstractmethod
    def _measure(self, x: Array, iteration: int, residual: float) -> None:
        """Renew what the error is compared with."""


def _ratio(error: float, scale: float) -> float:
    return error / scale if scale > 0 else math.inf


class SolutionEstimate(Estimate):
    """The relative error of x, in the norm of the matrix that the preconditioner inverts."""

    _own = math.inf

    def _error(self, residual: float) -> float:
        error = _ratio(residual / self._eigenvalue, self._size)
        return max(error, _ratio(residual, math.sqrt(self._eigenvalue * self._own)))

    def _measure(self, x: Array, iteration: int, residual: float) -> None:
        # The norm counts the step from each held face to zero, which can dwarf what is dissipated.
        own = self._operator.energy_of(x)
        if own is not None:
            self._own = max(own, (FLUX_ROUNDING / self.tol * self._size) ** 2 * self._greatest)


class GoalEstimate(Estimate):
    """The relative error of a goal's entries. It measures them only when that could matter.

    The energy is off by r·A⁻¹r. Any other entry is off by y·r, where y solves the equation whose
    load is that entry. If A is definite, the dual energy bounds the norm of y. If not, the parts of
    an energy cancel, so y is also taken to be up to twice as large as x.
    """

    def __init__(self, operator: Operator, tol: float, goal: Goal) -> None:
        super().__init__(operator, tol)
        self._goal, self._value, self._residual_then = goal, math.inf, 0.0
        self.measured_at = -1
        """The iteration of the latest call of `measure`."""
        self._iteration = 0

    def error(self, residual: float, x: Array, iteration: int) -> float:
        self._iteration = iteration
        return super().error(residual, x, iteration)

    def _error(self, residual: float) -> float:
        if self.measured_at < 0:
            return 0.0
        goal, eigenvalue = self._goal, self._eigenvalue
        energy = residual**2 / eigenvalue
        # A fresh value gives the least that the limit can be, and a stale one the most.
        fresh = self.measured_at == self._iteration
        scale = self._value + (-energy if fresh else self._residual_then**2 / eigenvalue)
        scale = max(scale, NEGLIGIBLE * self._first_residual**2 / self._greatest)
        if goal.known_to <= self.tol * scale:
            # So early a stop can miss a slow mode, unless the operator has a guess of it.
            return _ratio(energy if self._guess < math.inf else energy / _EARLY_SHARE, scale)
        coupling = math.sqrt(max(goal.dual_energy or 0.0, scale) / eigenvalue)
        if self._indefinite:
            coupling = max(coupling, 2 * self._size)
        return _ratio(max(energy, coupling * residual), scale)

    def _measure(self, x: Array, iteration: int, residual: float) -> None:
        if self.measured_at != iteration:
            self._value = abs(float(self._goal.measure(x)[self._goal.index]))
        self.measured_at, self._residual_then = iteration, residual
