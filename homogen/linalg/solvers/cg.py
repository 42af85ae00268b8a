"""Preconditioned conjugate gradients."""

import math
from dataclasses import replace
from typing import ClassVar, Literal

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.mixed import work_vector
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Control, Goal, Log, Outcome, Solver
from homogen.linalg.solvers.convergence import Status
from homogen.linalg.solvers.energy_error import RemainingEnergy
from homogen.linalg.solvers.stopping import EnergyError, GoalError, Rule, TailError

# Rounding leaves the updated residual a net source in each cluster that floats, which a small
# coefficient around it magnifies. So a run ends when it has cut the error's energy by this much,
# and the next starts from the true residual.
_DEPTH = 1e-13
_RUNS = 8
# Iterations with no new least residual, at the level of rounding, before the solver gives up.
_PATIENCE = 8
_DRIFT = 1e4
# A float32 residual beside a float64 x is off by at most this share of the energy gained since it
# was last computed from x. It is computed again long before that matters.
_UNSEEN, _RENEWAL = 1e-9, 1e-5


class ConjugateGradients(Solver):
    """For symmetric operators. Keeps four vectors, and stops on the error, not the residual.

    Preconditioned conjugate gradients. The error's energy is estimated by Gauss–Radau quadrature,
    from the iteration's own scalars.

    References:
        Hestenes and Stiefel, "Methods of conjugate gradients for solving linear systems",
        J. Res. Natl. Bur. Stand. 49 (1952), 409–436.

        Meurant and Tichý, "On computing quadrature-based bounds for the A-norm of the error in
        conjugate gradients", Numer. Algorithms 62 (2013), 163–191.

        van der Vorst and Ye, "Residual replacement strategies for Krylov subspace iterative methods
        for the convergence of true residuals", SIAM J. Sci. Comput. 22 (2000), 835–852.
    """

    kind: Literal["cg"] = "cg"
    needs: ClassVar[frozenset[str]] = frozenset({"linear", "symmetric"})
    single_precision: ClassVar[bool] = True

    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        log, goal = Log(self, control), control.goal
        if goal is None:
            energy = 0.0
            if operator.dot(x, x) > 0:
                energy = operator.apply_dot(x, operator.zeros())
                log.applications += 1
            status = _Iteration(operator, EnergyError(operator, energy, control.tol), log).solve(x)
            return log.finish(status, operator, x)
        rule = GoalError(goal, x, control.tol)
        iteration = _Iteration(operator, rule, log)
        status = iteration.solve(x)
        if status != "converged" or not rule.needs_tail(x):
            measured = status == "converged" and rule.measured
            return replace(log.finish(status, operator, x), measured=measured)
        # x cannot hold its small changes where the coefficient is huge, but a second vector can.
        tail, rest = operator.zeros(), _Tail(operator, x, iteration.least_eigenvalue)
        status = _Iteration(rest, TailError(rule), log, shown=x).solve(tail)
        values = _measure_sum(operator, goal, x, tail)
        return replace(log.finish(status, operator, x), values=values)


class _Iteration:
    """Runs of conjugate gradients on one equation."""

    def __init__(
        self, operator: Operator, rule: Rule, log: Log, shown: Array | None = None
    ) -> None:
        self._operator, self._rule, self._log, self._shown = operator, rule, log, shown
        self.least_eigenvalue = math.inf
        self._fallback: Array | None = None
        """The iterate with the least residual, kept once the residual rises."""
        self._fallback_rho = math.inf

    def solve(self, x: Array) -> Status:
        """Improve x in place. If that fails, x ends as the best iterate."""
        for _ in range(_RUNS):
            if status := self._run(x):
                break
        status = status or "stagnated"
        fallback = self._fallback
        if status != "converged" and fallback is not None and self._better(fallback, x):
            x[...] = fallback
        return status

    def _better(self, earlier: Array, last: Array) -> bool:
        if isinstance(self._rule, GoalError):
            return not self._rule.energy(last) <= self._rule.energy(earlier)
        operator, sizes = self._operator, []
        residual, work = operator.zeros(), operator.zeros()
        for x in (earlier, last):
            operator.residual(x, residual)
            sizes.append(abs(operator.precondition_dot(residual, work)))
        self._log.applications += 2
        # The error falls even while the residual rises, unless that is a drift.
        return not sizes[1] <= _DRIFT * sizes[0]

    def _run(self, x: Array) -> Status | None:
        """Iterate from the true residual. None asks for another run."""
        operator, rule, log = self._operator, self._rule, self._log
        shown = x if self._shown is None else self._shown
        # `work` holds the preconditioned residual, and then the operator's image.
        residual, direction, work = (work_vector(operator) for _ in range(3))
        operator.residual(x, residual)
        log.applications += 1
        remaining = RemainingEnergy(min(operator.least_eigenvalue, self.least_eigenvalue))
        rounding, double = 100 * float(np.finfo(x.dtype).eps) ** 2, work.dtype != np.float32
        mixed, recent = work.dtype != x.dtype, 0.0
        gained, step, previous_rho, least_rho, waited = 0.0, 0.0, math.inf, math.inf, 0
        while not log.exhausted:
            rho = operator.precondition_dot(residual, work)
            # Rounding has overtaken the updated residual, so the old directions are of no use.
            if mixed and (rho < _UNSEEN * recent if recent else rho > 10 * previous_rho):
                return None
            noise = rounding * min(gained, rule.scale)
            bound = 1e3 * abs(rho) / min(remaining.least_eigenvalue, 1.0) + _UNSEEN * recent
            if bound <= rule.enough:
                rule.review(x)
            if bound <= rule.enough or abs(rho) <= noise:
                # One step can solve a small problem, and leave nothing but its own rounding.
                if gained and double:
                    rule.after(0.0, bound, x)
                    if rule.doubts(_DEPTH * gained):
                        return None
                log.record(min(math.sqrt(abs(rho) / rule.scale), rule.tol) if rho else 0.0, shown)
                return "converged"
            least_rho, waited = (rho, 0) if rho < least_rho else (least_rho, waited + 1)
            if waited == 1 and least_rho < self._fallback_rho:
                self._fallback, self._fallback_rho = x.copy(), least_rho
                operator.combine(-step, direction, 1.0, self._fallback)
            if waited > _PATIENCE and least_rho < 1e4 * noise:
                return "stagnated"
            operator.combine(1.0, work, rho / previous_rho, direction)
            curvature = operator.apply_dot(direction, work)
            log.applications += 1
            if not (rho > 0 and curvature > 0):
                return "stagnated" if math.isfinite(rho + curvature) else "diverged"
            step, previous_rho = rho / curvature, rho
            left = remaining.after(step, rho)
            if math.isinf(left):
                return "stagnated"
            operator.advance(step, direction, work, x, residual)
            gained, self.least_eigenvalue = gained + step * rho, remaining.least_eigenvalue
            recent += mixed * step * rho
            error = rule.after(step * rho, left + _UNSEEN * recent, x)
            log.record(error, shown)
            deep = double and left < _DEPTH * gained
            if error <= rule.tol and not (deep and rule.doubts(_DEPTH * gained)):
                return "converged"
            if deep:
                return None
            if min(left, step * rho) < _RENEWAL * recent:
                operator.residual(x, residual)
                log.applications, recent = log.applications + 1, 0.0
        return "max-iterations"


class _Tail(Operator):
    """The equation for the difference between the solution and x."""

    def __init__(self, operator: Operator, x: Array, least_eigenvalue: float) -> None:
        self._operator, self._least_eigenvalue = operator, least_eigenvalue
        self._rhs = operator.zeros()
        operator.residual(x, self._rhs)

    @property
    def least_eigenvalue(self) -> float:
        return min(self._least_eigenvalue, self._operator.least_eigenvalue)

    def zeros(self) -> Array:
        return self._operator.zeros()

    def residual(self, x: Array, out: Array) -> None:
        self.apply(x, out)
        self.combine(1.0, self._rhs, -1.0, out)

    def apply(self, v: Array, out: Array) -> None:
        self._operator.apply(v, out)

    def apply_dot(self, v: Array, out: Array) -> float:
        return self._operator.apply_dot(v, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        return self._operator.precondition_dot(r, out)


def _measure_sum(operator: Operator, goal: Goal, x: Array, tail: Array) -> Array:
    """The goal's entries at x + tail, a sum that one vector cannot hold."""
    values, size = goal.measure(x), operator.norm(tail)
    if size:
        # All entries but the energy are affine, so a magnified tail gives their change.
        factor = 1e3 * operator.norm(x) / size or 1.0
        operator.combine(1.0, x, factor, tail)
        change = (goal.measure(tail) - values) / factor
        change[goal.index] = 0.0
        values += change
    return values
