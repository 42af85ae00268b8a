"""Solve one boundary-value problem."""

from collections.abc import Callable
from typing import Any

from homogen.conduction.balance import check_balance, check_grid_balance
from homogen.conduction.boundary import Neumann, Periodic, Robin
from homogen.conduction.datum import Raised, choose_datum, measured_from
from homogen.conduction.law import check_declared, check_law
from homogen.conduction.length_note import note_length_unit
from homogen.conduction.materials.voxelize import check_features
from homogen.conduction.patch_check import check_patches
from homogen.conduction.problem import Problem, survey_of, surveyed
from homogen.conduction.reaction import (
    NotLinear,
    looks_linear,
    require_interface_reaction,
    require_linear,
    split,
)
from homogen.conduction.solution import Solution
from homogen.conduction.survey import grids_of
from homogen.conduction.system import Space
from homogen.core.arrays import mesh
from homogen.core.errors import ConvergenceError, InputError, collect_notes, note
from homogen.driver.choice import check_tolerance, choose_discretization, choose_solver
from homogen.driver.discretization import Discretization, Job
from homogen.driver.equations import run_solver
from homogen.linalg.solvers.base import Control, Solver
from homogen.linalg.solvers.residual_error import AboveDatum
from homogen.runtime.threads import use_threads


def check_problem(
    problem: Problem, discretization: Any, solver: Any, tol: float, max_iter: int | None = None
) -> tuple[Discretization, Solver]:
    """Make every check that needs no grid. Returns the method and its solver."""
    return check_posed(_posed(problem, discretization, tol), discretization, solver, max_iter)


def _posed(problem: Problem, discretization: Any, tol: float) -> Problem:
    """The problem itself; or a copy with its source split, if that looks linear in T."""
    if not isinstance(problem, Problem):
        raise InputError(f"solve takes a Problem, not {type(problem).__name__}")
    check_tolerance(tol)
    return split(problem) if looks_linear(problem, discretization) else problem


def check_posed(
    problem: Problem, discretization: Any, solver: Any, max_iter: int | None
) -> tuple[Discretization, Solver]:
    features = problem.features()
    method = choose_discretization(discretization, features, "conduction")
    strategy = choose_solver(solver, method, features, max_iter)
    probes = mesh(problem.domain.centres([3] * problem.ndim))
    guess = problem.guess_at(probes)
    problem.material.sample(probes, guess)
    problem.source_at(probes, guess)
    check_declared(problem)
    fluxes = (getattr(face, "flux", None) for face in problem.boundary.values())
    plain = all(type(face) in (Neumann, Periodic) for face in problem.boundary.values())
    if plain and not any(map(callable, (problem.source, *fluxes))):
        # Constant data sum alike on every grid.
        check_balance(problem, (1,) * problem.ndim)
    check_law(problem, problem.domain.edges([32] * problem.ndim))
    return method, strategy


def _note_level(problem: Problem) -> None:
    if problem.anchored:
        return
    if any(isinstance(face, Robin) and callable(face.h) for face in problem.boundary.values()):
        note("h is zero all over this grid, so nothing sets the level of T", warn=True)
    if problem.material.nonlinear:
        note(
            "k depends on T, but nothing sets the level of T: k is taken near the guess, and T is "
            "then shifted to mean zero; make a face Dirichlet or Robin",
            warn=True,
        )


def _prepare(method: Discretization, problem: Problem, tol: float) -> tuple[Space, Problem, float]:
    """The space for T less a datum, the problem as its grid sees it, and that datum."""
    box, features = problem.domain, problem.features()
    space = method.prepare(Job(box, problem.material, features, tol))
    check_features(problem.material, box, space.shape, method.widest_gap)
    check_patches(problem, space)
    problem = surveyed(problem, survey_of(problem, grids_of(box, space.shape)))
    datum = choose_datum(problem, box.centres(space.shape))
    # Only the space knows the grid, so it is made again if the grid changes its job.
    if problem.features() != features or (datum and problem.material.nonlinear):
        del space
        choose_discretization(method, problem.features(), "conduction")
        material = measured_from(problem, datum).material
        space = method.prepare(Job(box, material, problem.features(), tol))
    return space, problem, datum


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
    """Solve a boundary-value problem.

    Args:
        problem: The box, the material, the source and the conditions.
        discretization: A method or its kind. By default the one of highest priority that can take
            the problem.
        solver: A solver or its kind. By default the method's own.
        tol: The relative error wanted of the solver, not of the grid.
        max_iter: The most iterations. By default the solver's own limit.
        allow_partial: Return the last iterate of a solve that did not converge, in place of
            raising.
        threads: How many to use. By default one per core.
        progress: Called with each iteration and its estimated error.

    Returns:
        The temperature, gradient and flux on the method's grid, and the solver's record.

    Raises:
        InputError: The data are wrong, or have no steady state.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: The solver missed `tol`.

    Examples:
        With −T″ = 8 and both ends at zero, T = 4 x (1 − x).

        >>> import homogen as hg
        >>> rod = hg.Problem(hg.Box((0, 1)), 1.0, source=8, boundary={"x": hg.Dirichlet(0)})
        >>> solution = hg.solve(rod, hg.discretization("chebyshev", degree=8))
        >>> print(f"{solution.at(0.25):.6f}")
        0.750000
    """
    posed = _posed(problem, discretization, tol)
    method, strategy = check_posed(posed, discretization, solver, max_iter)
    observer = (lambda iteration, error, _: progress(iteration, error)) if progress else None
    control, solution = Control(tol, observer=observer), None
    with use_threads(threads):
        if posed is not problem:
            try:
                solution = _solve(problem, posed, method, strategy, control)
                require_linear(problem.source, mesh(solution.coordinates), solution.temperature)
            except NotLinear:
                solution = None
                method, strategy = check_posed(problem, discretization, solver, max_iter)
        solution = solution or _solve(problem, problem, method, strategy, control)
    if not (solution.convergence.converged or allow_partial):
        raise ConvergenceError(solution.convergence.explain(), solution.convergence, solution)
    return solution


def _solve(
    problem: Problem, posed: Problem, method: Discretization, strategy: Solver, control: Control
) -> Solution:
    """`posed` is the problem as the method is to see it."""
    with collect_notes() as notes:
        space, on_grid, datum = _prepare(method, posed, control.tol)
        if posed is not problem and not space.takes_reactions:
            raise NotLinear
        require_interface_reaction(space, posed, method.kind)
        budget = check_balance(on_grid, space.shape)
        _note_level(on_grid)
        note_length_unit(problem.material, problem)
        system = space.system(measured_from(on_grid, datum))
        control = AboveDatum(control.tol, observer=control.observer, datum=datum)
        outcome = run_solver(strategy, system, system.initial(), control)
        convergence = outcome.convergence
        if not convergence.converged:
            note(convergence.explain())
        field = outcome.operator.field(outcome.x)
        # The field refers to the caller's problem, unless the grid read its faces otherwise.
        given = problem if problem.face_types() == on_grid.face_types() else on_grid
        if datum:
            field = Raised(field, given, datum)
        elif field.problem is on_grid:
            vars(field)["problem"] = given
        if budget:
            check_grid_balance(on_grid, budget, field.coordinates, field.weights)
        if convergence.converged and problem.material.nonlinear:
            check_law(on_grid, field.coordinates, field.temperature)
        return Solution(field, method, convergence, tuple(notes))
