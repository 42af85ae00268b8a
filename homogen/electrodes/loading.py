"""Single solves on the pores, as the driver runs them."""

from typing import TYPE_CHECKING, Any

from homogen.core.arrays import Array
from homogen.driver.discretization import Discretization, Job
from homogen.driver.equations import Equations
from homogen.driver.loading import Loading, SolvedLoads
from homogen.electrodes.sample import Layer
from homogen.linalg.solvers.base import Goal, Outcome

if TYPE_CHECKING:
    from homogen.electrodes.equations import Shifted

TORTUOSITY, SPECTRUM = "tortuosity", "spectrum"


class SlowCharge(Loading):
    """The limit of low frequency. Its result is the set-up, s·x and x."""

    def __init__(self, layer: Layer) -> None:
        super().__init__(layer.image, layer, (TORTUOSITY,))

    def equations(self, space: Any, load: str) -> Equations:
        from homogen.electrodes.equations import Charging

        return Charging(space)

    def goal(self, space: Any, equations: Any, load: str) -> Goal:
        return equations.goal()

    def answer(self, load: str, outcome: Outcome, keep_fields: bool) -> tuple[Any, float, Array]:
        return outcome.operator.space, outcome.operator.energy(outcome.x), outcome.x

    def result(self, solved: SolvedLoads) -> tuple[Any, float, Array]:
        return solved.answers[TORTUOSITY]


class Correction(Loading):
    """One more vector for the reduced model, which has `size` so far."""

    def __init__(self, equations: "Shifted", size: int) -> None:
        layer = equations.space.layer
        super().__init__(layer.image, layer, (SPECTRUM,))
        self._equations, self._size = equations, size

    def prepare(self, method: Discretization, job: Job) -> Any:
        return self._equations.space

    def identity(self, space: Any) -> Any:
        return [self._size, f"{self._equations.shift:.6e}"]

    def equations(self, space: Any, load: str) -> Equations:
        return self._equations

    def answer(self, load: str, outcome: Outcome, keep_fields: bool) -> Array:
        return outcome.x

    def result(self, solved: SolvedLoads) -> Array:
        return solved.answers[SPECTRUM]
