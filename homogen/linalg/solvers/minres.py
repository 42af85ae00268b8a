"""Preconditioned MINRES."""

import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.mixed import work_vector
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Control, Log, Outcome, Solver
from homogen.linalg.solvers.convergence import Status
from homogen.linalg.solvers.lanczos import Lanczos
from homogen.linalg.solvers.minres_error import Estimate, GoalEstimate, SolutionEstimate

# A run ends when its residual is within this many roundings of the terms that make it up.
_ROUNDINGS = 30
# A restart aims to cut the residual by at least the first factor, and must cut it by the second.
_AIM, _GAIN = 0.25, 0.7


class Minres(Solver):
    """For symmetric operators, definite or not. Keeps seven vectors, and stops on the error.

    The preconditioner must be symmetric and positive definite. The operator may be singular if the
    equation has a solution. The error is bounded by the residual and the least eigenvalue that the
    iteration has met. Only the true residual can end the solve; if it falls short, the iteration
    starts again from it, so float32 vectors can refine a float64 solution.

    References:
        Paige and Saunders, "Solution of sparse indefinite systems of linear equations",
        SIAM J. Numer. Anal. 12 (1975), 617–629.
    """

    kind: Literal["minres"] = "minres"
    needs: ClassVar[frozenset[str]] = frozenset({"linear", "self-adjoint"})
    single_precision: ClassVar[bool] = True

    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        log, goal, tol = Log(self, control), control.goal, control.tol
        estimate = GoalEstimate(operator, tol, goal) if goal else SolutionEstimate(operator, tol)
        status, error = _Iteration(operator, estimate, log).solve(x)
        measured = isinstance(estimate, GoalEstimate) and estimate.measured_at == len(log.history)
        return replace(log.finish(status, operator, x, error), measured=measured)


class _Iteration:
    """Runs of MINRES on one equation, each from the true residual."""

    def __init__(self, operator: Operator, estimate: Estimate, log: Log) -> None:
        self._operator, self._estimate, self._log = operator, estimate, log
        self._vectors = [work_vector(operator) for _ in range(6)]

    def solve(self, x: Array) -> tuple[Status, float]:
        """Improve x in place. Returns why that ended, and the error."""
        estimate, log = self._estimate, self._log
        if self._operator.dot(x, x) > 0:
            estimate.load = self._residual(self._operator.zeros())
        residual, error, aim = self._residual(x), 1.0, math.inf
        while residual:
            if not math.isfinite(residual):
                return "diverged", math.inf
            before = residual
            if status := self._run(x, residual, aim):
                return status, log.history[-1] if log.history else error
            residual = self._residual(x)
            if math.isfinite(residual):
                error = estimate.error(residual, x, len(log.history))
                if error <= estimate.tol:
                    return "converged", error
                if log.exhausted:
                    return "max-iterations", error
                if residual > _GAIN * before and aim < math.inf:
                    return "stagnated", error
            aim = _AIM * residual
        return "converged", 0.0

    def _residual(self, x: Array) -> float:
        """The true residual's norm. The first two vectors get it, and its preconditioned form."""
        self._operator.residual(x, self._vectors[0])
        self._log.applications += 1
        square = self._operator.precondition_dot(*self._vectors[:2])
        # Rounding can give either sign to what the preconditioner projects out.
        return math.sqrt(abs(square))

    def _run(self, x: Array, norm: float, aim: float) -> Status | None:
        """Iterate until the true residual is needed, or give the reason for a failure."""
        # Listing the solvers must not load numba.
        from homogen.linalg.recurrence import recur, recur_and_step

        operator, estimate, log = self._operator, self._estimate, self._log
        # The Lanczos vector v and z = M⁻¹v are `norm` times too long; the weights allow for that.
        v, z, older_v, spare, direction, older_direction = self._vectors
        run, first, older_norm = Lanczos(norm), norm, math.inf
        estimate.follow(run)
        eps = float(np.finfo(v.dtype).eps)
        while not log.exhausted:
            diagonal = operator.apply_dot(z, spare) / norm**2
            log.applications += 1
            recur(operator, (1 / norm, -diagonal / norm, -norm / older_norm), spare, v, older_v)
            square = operator.precondition_dot(older_v, spare)
            if not math.isfinite(square):
                return "diverged"
            below = math.sqrt(abs(square))
            weights = run.extend(diagonal, below, eps)
            if weights is None:
                return None
            weights = (weights[0] / norm, weights[1], weights[2])
            recur_and_step(operator, weights, z, direction, older_direction, run.step, x)
            v, older_v, z, spare = older_v, v, spare, z
            direction, older_direction = older_direction, direction
            norm, older_norm = below, norm

            rounding = _ROUNDINGS * eps * (first + run.greatest * run.correction)
            error = estimate.error(max(run.residual, rounding), x, len(log.history) + 1)
            log.record(error, x)
            arrived = error <= estimate.tol and run.residual <= aim
            if arrived or run.residual <= rounding or square < 0:
                return None
        return "max-iterations"
