"""Preconditioned conjugate gradients."""

import math
from typing import ClassVar, Literal

import numpy as np

from homogen.arrays import Array
from homogen.solvers.base import Control, Log, Outcome, Solver
from homogen.solvers.convergence import Status
from homogen.solvers.energy_error import GoalError, RemainingEnergy
from homogen.solvers.operator import Operator

_RESTARTS = 4
# Iterations with no new least residual, at the level of rounding, before the solver gives up.
_PATIENCE = 8


class ConjugateGradients(Solver):
    """For symmetric operators. Keeps four vectors, and stops on the error, not the residual."""

    kind: Literal["cg"] = "cg"
    needs: ClassVar[frozenset[str]] = frozenset({"linear", "symmetric"})
    single_precision: ClassVar[bool] = True

    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        log = Log(self, control)
        goal = GoalError(control.goal, x, control.tol) if control.goal else None
        for _ in range(_RESTARTS):
            status, gained = _iterate(operator, x, control, goal, log)
            # The updated residual drifts from the true one when the energy falls very far.
            drift = (np.finfo(x.dtype).eps * gained / goal.scale) ** 2 if goal and gained else 0
            if status != "converged" or drift < 1e-2 * control.tol:
                return log.finish(status, operator, x)
        return log.finish("stagnated", operator, x)


def _iterate(
    operator: Operator, x: Array, control: Control, goal: GoalError | None, log: Log
) -> tuple[Status, float]:
    """Iterate from the true residual. Returns the status and the energy gained."""
    # `work` holds the preconditioned residual, and then the operator's image.
    residual, direction, work = operator.zeros(), operator.zeros(), operator.zeros()
    start_energy = 0.0
    if goal is None and operator.dot(x, x) > 0:
        start_energy = operator.apply_dot(x, work)
        log.applications += 1
    operator.residual(x, residual)
    log.applications += 1
    remaining = RemainingEnergy(operator.floor)
    gained, previous_rho, least_rho, waited = 0.0, math.inf, math.inf, 0

    while not log.exhausted:
        rho = operator.precondition_dot(residual, work)
        scale = goal.scale if goal else start_energy + gained
        noise = 100 * float(np.finfo(x.dtype).eps) ** 2 * min(gained, scale)
        wanted = control.tol / (goal.most_coupling if goal else 1.0)
        if abs(rho) <= max(1e-3 * wanted**2 * scale * min(operator.floor, 1.0), noise):
            log.record(min(math.sqrt(abs(rho) / scale), control.tol) if rho else 0.0, x)
            return "converged", gained
        least_rho, waited = (rho, 0) if rho < least_rho else (least_rho, waited + 1)
        if waited > _PATIENCE and least_rho < 1e4 * noise:
            return "stagnated", gained
        operator.combine(1.0, work, rho / previous_rho, direction)
        curvature = operator.apply_dot(direction, work)
        log.applications += 1
        if not (rho > 0 and curvature > 0):
            return "stagnated" if math.isfinite(rho + curvature) else "diverged", gained
        step, previous_rho = rho / curvature, rho
        operator.advance(step, direction, work, x, residual)
        gained += step * rho

        left = remaining.after(step, rho)
        if math.isinf(left):
            return "stagnated", gained
        if goal:
            error = goal.after(step * rho, left, x)
        else:
            error = math.sqrt(left / (start_energy + gained))
        log.record(error, x)
        if error <= control.tol:
            return "converged", gained
    return "max-iterations", gained
