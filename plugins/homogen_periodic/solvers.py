"""The fixed-point schemes of the Lippmann–Schwinger equation."""

import math
from collections.abc import Callable
from typing import Any, ClassVar, Literal

from homogen.plugin import Array, Control, Count, Log, Operator, Outcome, Solver, residual_error

# Iterations without a new least error before the scheme gives up.
_PATIENCE = 200


class FixedPoint(Solver):
    """The basic scheme of Moulinec and Suquet. Its iterations grow like the contrast."""

    kind: Literal["fixed-point"] = "fixed-point"
    needs: ClassVar[frozenset[str]] = frozenset({"linear", "lippmann-schwinger"})

    max_iter: Count = 20_000

    def _iterate(
        self,
        operator: Operator,
        x: Array,
        control: Control,
        error_of: Callable[[Array, Array], float],
    ) -> Outcome:
        log, residual, step = Log(self, control), operator.zeros(), operator.zeros()
        least, since = math.inf, 0
        while not log.exhausted:
            operator.residual(x, residual)
            operator.precondition(residual, step)
            log.applications += 1
            error = error_of(residual, step)
            operator.combine(1.0, step, 1.0, x)
            log.record(error, x)
            if error <= control.tol:
                return log.finish("converged", operator, x)
            size = operator.norm(step)
            least, since = (size, 0) if size < least else (least, since + 1)
            if since > _PATIENCE:
                return log.finish("stagnated", operator, x)
        return log.finish("max-iterations", operator, x)

    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        return self._iterate(
            operator, x, control, lambda r, z: residual_error(operator, x, r, z, control)
        )


class EyreMilton(FixedPoint):
    """The accelerated scheme of Eyre and Milton. Its iterations grow like the contrast's root."""

    kind: Literal["eyre-milton"] = "eyre-milton"  # type: ignore[assignment]

    def solve(self, operator: Any, x: Array, control: Control) -> Outcome:
        accelerated, ratio = operator.accelerated(), 1.0

        def error_of(residual: Array, _: Array) -> float:
            nonlocal ratio
            size = operator.norm(residual) / accelerated.least_eigenvalue
            error = size / max(operator.norm(x), size) if size else 0.0
            if control.goal and 0 < error * ratio <= control.tol:
                # That bounds the field. A mean flux may be further off, and is dearer to bound.
                projected = operator.compatible(x)
                operator.residual(projected, residual)
                bound = residual_error(operator, projected, residual, residual, control)
                ratio = max(bound / error, 1.0)
            return error * ratio

        outcome = self._iterate(accelerated, x, control, error_of)
        # The iterates are no gradients, so their energy is no bound until they are projected.
        return Outcome(operator.compatible(x), operator, outcome.convergence)
