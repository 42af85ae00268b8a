from typing import ClassVar, Literal

from homogen.plugin import Array, Control, Log, Operator, Outcome, Solver, residual_error


class SteepestDescent(Solver):
    """Steps along the preconditioned residual, each to the least energy."""

    kind: Literal["steepest-descent"] = "steepest-descent"
    needs: ClassVar[frozenset[str]] = frozenset({"linear", "symmetric"})

    def solve(self, operator: Operator, x: Array, control: Control) -> Outcome:
        log = Log(self, control)
        residual, direction, image = operator.zeros(), operator.zeros(), operator.zeros()
        while not log.exhausted:
            operator.residual(x, residual)
            slope = operator.precondition_dot(residual, direction)
            log.applications += 1
            log.record(residual_error(operator, x, residual, direction, control), x)
            if log.history[-1] <= control.tol:
                return log.finish("converged", operator, x)
            operator.combine(slope / operator.apply_dot(direction, image), direction, 1.0, x)
            log.applications += 1
        return log.finish("max-iterations", operator, x)
