"""When MINRES stops: from the norm of the residual to the error that `tol` means."""

import math
from abc import ABC, abstractmethod

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Goal
from homogen.linalg.solvers.lanczos import Lanczos
from homogen.linalg.solvers.stopping import (
    FLUX_ROUNDING,
    NEGLIGIBLE,
    STEPS_SEEN,
    least_share,
    seen_coupling,
)

# The least eigenvalue is taken as this share of the least one seen. Little has been seen until
# the residual has fallen by `_FALL`, so till then the share is far less.
_SHARE, _EARLY_SHARE, _FALL = 0.45, 1e-3, 0.03
# Entries are watched from this far above the tolerance, and later steps may couple this much more.
_NEAR, _MARGIN = 30, 2


class Estimate(ABC):
    """The error of an iterate. It keeps what all runs have shown of the operator and of x."""

    def __init__(self, operator: Operator, tol: float) -> None:
        self._operator, self.tol = operator, tol
        self._guess, self._least, self._greatest = operator.least_eigenvalue, math.inf, 0.0
        self._first_residual, self._fallen, self._indefinite = 0.0, False, False
        self._run, self._steps_seen = Lanczos(0.0), 0
        self._corrections, self._iteration = 0.0, 0
        self.load: float | None = None
        """The norm of b, if the first guess was not zero. Then corrections do not add up to x."""

    def follow(self, run: Lanczos) -> None:
        """Turn to a new run."""
        self._corrections = max(self._corrections, self._run.correction)
        self._first_residual = self._first_residual or run.residual
        self._run, self._steps_seen = run, 0

    def error(self, residual: float, x: Array, iteration: int) -> float:
        """The error of the iterate of that number, whose residual has this norm."""
        run, self._iteration = self._run, iteration
        self._greatest = max(self._greatest, run.greatest)
        self._indefinite |= run.indefinite
        self._fallen |= residual <= _FALL * self._first_residual
        if run.cheap or run.steps > 1.1 * self._steps_seen:
            self._look()
        if not (residual and self._eigenvalue):
            return 1.0 if residual else 0.0
        if self._matters(residual):
            self._look()
            self._measure(x, residual)
        return min(self._error(residual), 1.0)

    def _matters(self, residual: float) -> bool:
        return self._error(residual) <= self.tol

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
    def _measure(self, x: Array, residual: float) -> None:
        """Renew what the error is compared with."""


def _ratio(error: float, scale: float) -> float:
    return error / scale if scale > 0 else math.inf


class SolutionEstimate(Estimate):
    """The relative error of x, in the norm of the matrix that the preconditioner inverts."""

    _own = math.inf

    def _error(self, residual: float) -> float:
        error = _ratio(residual / self._eigenvalue, self._size)
        return max(error, _ratio(residual, math.sqrt(self._eigenvalue * self._own)))

    def _measure(self, x: Array, residual: float) -> None:
        # The norm counts the step from each held face to zero, which can dwarf what is dissipated.
        own = self._operator.energy_of(x)
        if own is not None:
            self._own = max(own, (FLUX_ROUNDING / self.tol * self._size) ** 2 * self._greatest)


class GoalEstimate(Estimate):
    """The relative error of a goal's entries. It measures them only when that could matter.

    The energy is off by r·A⁻¹r. Any other entry is off by y·r, where y solves the equation whose
    load is that entry. If A is definite, the dual energy bounds the norm of y. If not, the parts of
    an energy cancel, so y is also taken to be up to twice as large as x. On a large grid y·r is far
    less than the product of the norms, and as in `GoalError`, the latest steps tell by how much.
    """

    def __init__(self, operator: Operator, tol: float, goal: Goal) -> None:
        super().__init__(operator, tol)
        self._goal, self._values, self._residual_then = goal, np.empty(0), 0.0
        self.measured_at = -1
        """The iteration of the latest call of `measure`."""
        self._couplings: list[float] = []
        """The other entries' change per change of the residual, in the latest steps in a row."""
        self._least_share = min(least_share(goal.points), 1.0)

    def _error(self, residual: float) -> float:
        if self.measured_at < 0:
            return 0.0
        coupling = self._most_coupling(residual)
        if len(self._couplings) >= STEPS_SEEN and self.measured_at >= self._iteration - 1:
            seen = _MARGIN * seen_coupling(self._couplings, self._goal.points)
            coupling = min(max(seen, self._least_share * coupling), coupling)
        energy = residual**2 / self._eigenvalue
        # A stop on the energy alone is early enough to miss a slow mode that nobody has guessed.
        if not coupling and math.isinf(self._guess):
            energy /= _EARLY_SHARE
        return _ratio(max(energy, coupling * residual), self._scale(residual))

    def _scale(self, residual: float) -> float:
        """The least that the energy's limit can be; or from a stale value, the most."""
        fresh = self.measured_at == self._iteration
        doubt = (-(residual**2) if fresh else self._residual_then**2) / self._eigenvalue
        least = NEGLIGIBLE * self._first_residual**2 / self._greatest
        return max(abs(float(self._values[self._goal.index])) + doubt, least)

    def _most_coupling(self, residual: float) -> float:
        """The norm of y, from above; 0 if the other entries do not matter."""
        goal, scale = self._goal, self._scale(residual)
        if goal.known_to <= self.tol * scale:
            return 0.0
        coupling = math.sqrt(max(goal.dual_energy or 0.0, scale) / self._eigenvalue)
        return max(coupling, 2 * self._size) if self._indefinite else coupling

    def _matters(self, residual: float) -> bool:
        if super()._matters(residual):
            return True
        least = self._least_share * self._most_coupling(residual) * residual
        return self._least_share < 1 and 0 < least < _NEAR * self.tol * self._scale(residual)

    def _measure(self, x: Array, residual: float) -> None:
        if self.measured_at != self._iteration:
            before, self._values = self._values, np.array(self._goal.measure(x))
            if self.measured_at != self._iteration - 1 or not before.size:
                self._couplings = []
            elif self._run.step:
                change = np.abs(np.delete(self._values - before, self._goal.index)).max(initial=0.0)
                self._couplings.append(change / abs(self._run.step))
        self.measured_at, self._residual_then = self._iteration, residual
