"""Solve one boundary-value problem."""

from collections.abc import Callable
from typing import Any

from homogen.arrays import Array, mesh
from homogen.errors import ConvergenceError, InputError, collect_notes, note
from homogen.method.discretization import Discretization, Job
from homogen.method.solution import Solution
from homogen.method.support import check_tolerance, choose_discretization, choose_solver
from homogen.method.system import System
from homogen.model.balance import check_balance
from homogen.model.law import check_declared, check_law
from homogen.model.problem import Problem
from homogen.model.voxelize import check_features
from homogen.runtime.threads import use_threads
from homogen.solvers.base import Control, Log, Outcome, Solver


def discretization(kind: str, **options: Any) -> Discretization:
    """A registered method by name: `discretization("chebyshev", degree=32)`."""
    return Discretization.of({"kind": kind, **options})


def solver(kind: str, **options: Any) -> Solver:
    """A registered solver strategy by name: `solver("gmres", restart=20)`."""
    return Solver.of({"kind": kind, **options})


def run_solver(strategy: Solver, system: System, x: Array, control: Control) -> Outcome:
    if system.connected_fraction == 0:
        return Log(strategy, control).finish("converged", system, x)
    return strategy.solve(system, x, control)


def check_problem(
    problem: Problem, discretization: Any, solver: Any, tol: float, max_iter: int | None = None
) -> tuple[Discretization, Solver]:
    """Make every check that needs no grid. Returns the method and its solver."""
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    check_tolerance(tol)
    features = problem.features()
    method = choose_discretization(discretization, features)
    strategy = choose_solver(solver, method, features, max_iter)
    probes = mesh(problem.domain.centres([3] * problem.ndim))
    guess = problem.guess_at(probes)
    problem.material.sample(probes, guess)
    problem.source_at(probes, guess)
    check_declared(problem)
    check_balance(problem)
    check_law(problem)
    return method, strategy


def solve(
    problem: Problem,
    discretization: Discretization | str | None = None,
    *,
    solver: Solver | str | None = None,
    tol: float = 1e-10,
    max_iter: int | None = None,
    allow_partial: bool = False,
    threads: int | None = None,
    progress: Callable[[int, float], None] | None = None,
) -> Solution:
    """Solve a problem. `tol` is the relative error wanted of the solver, not of the grid.

    Failure to converge raises `ConvergenceError`; with `allow_partial` the last iterate is
    returned instead. `progress` is called with each iteration and its estimated error.
    """
    method, strategy = check_problem(problem, discretization, solver, tol, max_iter)
    features = problem.features()
    observer = (lambda iteration, error, _: progress(iteration, error)) if progress else None
    with use_threads(threads), collect_notes() as notes:
        space = method.prepare(Job(problem.domain, problem.material, features, tol))
        check_features(problem.material, problem.domain, space.shape, method.regular)
        system = space.system(problem)
        outcome = run_solver(strategy, system, system.initial(), Control(tol, observer=observer))
        convergence = outcome.convergence
        if not convergence.converged:
            note(convergence.explain())
        solution = Solution(outcome.operator.field(outcome.x), method, convergence, tuple(notes))
        if convergence.converged and problem.material.nonlinear:
            check_law(problem, solution.temperature)
    if not (convergence.converged or allow_partial):
        raise ConvergenceError(convergence.explain(), convergence, solution)
    return solution
