"""Run the loads of a loading, with checkpoints and progress."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import partial
from typing import Any

from homogen.core.arrays import Array
from homogen.core.errors import note
from homogen.driver.checkpoint import Checkpoints
from homogen.driver.choice import check_tolerance, choose_discretization, choose_solver
from homogen.driver.discretization import Discretization, Job
from homogen.driver.equations import Equations, run_solver
from homogen.driver.loading import Loading, SolvedLoads
from homogen.geometry.slab import SharedImage
from homogen.linalg.solvers.base import Control, Goal, Outcome, Solver
from homogen.linalg.solvers.convergence import Convergence

Progress = Callable[[str, int, float], None]
"""Called with the load, the iteration and the estimated error."""
OnLoad = Callable[[str, Callable[[], Any]], None]
"""Called with a converged load, and a function that gives the loading's answer with its fields."""


@dataclass(frozen=True)
class Driver:
    """How the user wants the loads of one call solved. `dataclasses.replace` varies it."""

    physics: str
    """The `kind` of the physics."""
    tol: float
    """The relative error wanted of the solver."""
    discretization: Any = None
    """A method, its kind or a table of its options; None for the default."""
    solver: Any = None
    """A solver or its kind; None for the method's own."""
    max_iter: int | None = None
    """The most iterations for one load."""
    keep_fields: bool = True
    """Whether the result holds the fields."""
    progress: Progress | None = None
    """Called after each iteration."""
    checkpoints: Checkpoints | None = None
    """Where iterates are saved."""
    on_load: OnLoad | None = None
    """Called after each load that converged."""

    def _features(self, loading: Loading) -> frozenset[str]:
        shared = isinstance(loading.microstructure, SharedImage)
        return loading.features | ({"distributed"} if shared else set())

    def choose(self, loading: Loading) -> tuple[Discretization, Solver]:
        """The method and the solver for a loading. It does no work, and raises if none fits."""
        check_tolerance(self.tol)
        features = self._features(loading)
        method = choose_discretization(self.discretization, features, self.physics)
        return method, choose_solver(self.solver, method, features, self.max_iter)

    def run(self, loading: Loading) -> SolvedLoads:
        """Solve every load of a loading. A failure to converge is recorded, not raised."""
        method, solver = self.choose(loading)
        domain, features = loading.microstructure.domain, self._features(loading)
        job = Job(domain, loading.material, features, self.tol, solver.single_precision, True)
        space, key = loading.prepare(method, job), None
        if self.checkpoints:
            options = _without_limits(solver.model_dump(mode="json"))
            key = [method, options, space.shape, loading.identity(space)]
        answers: dict[str, Any] = {}
        convergence: dict[str, Convergence] = {}
        for load in loading.names:
            equations: Equations | None = loading.equations(space, load)
            while equations is not None:
                goal = loading.goal(space, equations, load)
                outcome = self._solve(solver, equations, goal, load, key)
                record = outcome.convergence
                convergence[load] = (
                    _in_all(convergence[load], record) if load in answers else record
                )
                answers[load] = loading.answer(load, outcome, self.keep_fields)
                equations = loading.sharper(outcome, answers[load])
            if not outcome.convergence.converged:
                note(f"load {load}: {convergence[load].explain()}")
            elif self.on_load:
                self.on_load(load, partial(loading.answer, load, outcome, True))
            del outcome, goal
        grid = space.shape, getattr(space, "fractions", None)
        answers = loading.combine(space, answers)
        return SolvedLoads(
            loading.microstructure, method, solver, self.tol, *grid, answers, convergence
        )

    def _solve(
        self, solver: Solver, equations: Equations, goal: Goal | None, load: str, key: Any
    ) -> Outcome:
        x = equations.initial()
        store = self.checkpoints if equations.connected_fraction != 0 else None
        file, shape = store and store.file_for([key, load]), x.shape

        def observe(iteration: int, error: float, iterate: Array) -> None:
            # The coarse levels of a refinement are not worth keeping.
            if store and file and iterate.shape == shape and store.due:
                store.save(file, equations.portion(iterate))
            if self.progress:
                self.progress(load, iteration, error)

        resumed = False
        if store and file:
            if resumed := store.restore(file, part := equations.portion(x)):
                equations.absorb(part, x)
            del part
        control = Control(self.tol, goal, observe)
        outcome = run_solver(solver, equations, x, control)
        if resumed and outcome.convergence.status in ("stagnated", "diverged"):
            # The saved iterate may be to blame.
            outcome = run_solver(solver, equations, equations.initial(), control)
        if store and file and outcome.x.shape == shape and outcome.convergence.status != "diverged":
            store.save(file, equations.portion(outcome.x))
        return outcome


def _in_all(earlier: Convergence, latest: Convergence) -> Convergence:
    """A solve in higher precision, with the work of the attempt before it."""
    work = ("iterations", "applications", "history", "seconds")
    return replace(
        latest, **{name: getattr(earlier, name) + getattr(latest, name) for name in work}
    )


def _without_limits(options: Any) -> Any:
    """When to stop does not change what an iterate means."""
    if not isinstance(options, dict):
        return options
    return {name: _without_limits(value) for name, value in options.items() if name != "max_iter"}
