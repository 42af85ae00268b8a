"""Follow one boundary-value problem through time."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from typing import Any

import numpy as np

from homogen.conduction.patch import Patch
from homogen.conduction.problem import Problem
from homogen.conduction.reaction import NotLinear
from homogen.conduction.transient.history import History
from homogen.conduction.transient.question import Question, question_of
from homogen.conduction.transient.run import Run
from homogen.core.arrays import Array, mesh
from homogen.core.errors import ConvergenceError, collect_notes
from homogen.driver.discretization import Discretization
from homogen.linalg.solvers.base import Solver
from homogen.linalg.solvers.refinement import Refinement
from homogen.runtime.threads import use_threads

# The resolutions that a refinement tries, by the number of axes.
_LADDERS = {1: (16, 32, 64, 128, 256, 512), 2: (16, 24, 36, 54, 80, 128), 3: (12, 18, 28, 42, 64)}


def _distance(coarse: History, fine: History) -> float:
    """The greatest difference at the fine points, over the range of T."""
    points, fields = mesh(fine[0].coordinates), np.array([one.temperature for one in fine])
    difference = np.abs(coarse.at(*points) - fields)[fine.times > 0].max()
    rounding = 1e-13 * np.abs(fields).max()
    return float(difference / np.ptp(fields)) if difference > rounding else 0.0


def _refined(
    question: Question, method: Discretization, inner: Any, max_iter: int | None, progress: Any
) -> History:
    """Run at rising resolutions, until two agree."""
    coarse: History | None = None
    changes: list[float] = []
    for resolution in _LADDERS[question.problem.ndim]:
        level = method.replace(**{str(method.resolution_option): resolution})
        solver = question.chosen(level, inner, max_iter)[1]
        history = (run := Run(question, level, solver, probing=True)).history(progress)
        if not history.convergence.converged:
            return history
        changes += [_distance(coarse, history)] if coarse else []
        # Each run has its own error in time, and the finer one is far better than the difference.
        if run.resolves_data and changes and changes[-1] <= 3 * question.tol:
            return history
        coarse = history
    record = replace(
        history.convergence, status="unresolved", error=changes[-1], history=tuple(changes)
    )
    text = (
        f"up to {method.resolution_option} {resolution} the solution or the data are not resolved: "
        f"the last two runs differ by {changes[-1]:.1e}, against tol = {question.tol:g}; "
        f"loosen tol, or give a {method.resolution_option}"
    )
    return replace(history, convergence=record, notes=(*history.notes, text))


def _history(
    question: Question, discretization: Any, solver: Any, max_iter: int | None, progress: Any
) -> History:
    method, strategy = question.chosen(discretization, solver, max_iter)
    if isinstance(strategy, Refinement):
        problem, option, level = question.problem, str(method.resolution_option), method
        patched = any(isinstance(face, Patch) for face in problem.boundary.values())
        if getattr(method, option, None) is None:
            # No resolution resolves the edge of a patch, so the method's default one stands.
            if problem.ndim == 1 or not patched:
                return _refined(question, method, strategy.inner, max_iter, progress)
            level = method.replace(**{option: _LADDERS[problem.ndim][0]})
        strategy = question.chosen(level, strategy.inner, max_iter)[1]
    return Run(question, method, strategy).history(progress)


def evolve(
    problem: Problem,
    times: Sequence[float] | Array | float,
    discretization: Discretization | str | None = None,
    *,
    capacity: Any = 1.0,
    initial: Any = 0.0,
    tol: float = 1e-6,
    solver: Solver | str | None = None,
    max_iter: int | None = None,
    allow_partial: bool = False,
    threads: int | None = None,
    progress: Callable[[float], None] | None = None,
) -> History:
    """Solve capacity × ∂T/∂t = ∇·(k∇T) + source from t = 0.

    Args:
        problem: The box, the material, the source and the conditions. The source and the faces'
            data may be formulas in t, or functions with an argument named `t`.
        times: The increasing times at which the fields are wanted. They do not set the steps.
        discretization: A method or its kind. By default the one of highest priority that can take
            the problem.
        capacity: The heat per volume and degree: a number, a formula, a function of position, or
            a table of those by label.
        initial: T at t = 0, in any of those forms, or as a `Solution`.
        tol: The error wanted of the steps, relative to the range of T; not that of the grid.
        solver: A solver or its kind, for each stage. By default the method's own.
        max_iter: The most iterations of one solve. By default the solver's own limit.
        allow_partial: Return the times that were reached, in place of raising, if the steps stall.
        threads: How many to use. By default one per core.
        progress: Called with each of the times as it is reached.

    Returns:
        A solution for each time, and the heat through each face.

    Raises:
        InputError: The data are wrong.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: The steps stalled, or a refinement missed `tol`.

    Examples:
        A slab at 0 whose faces jump to 1.

        >>> import homogen as hg
        >>> slab = hg.Problem(hg.Box((0, 1)), 1.0, boundary={"x": hg.Dirichlet(1)})
        >>> history = hg.evolve(slab, [0.01, 0.1], hg.discretization("chebyshev", degree=32))
        >>> print(history.stored.round(4))
        [0.2257 0.6979]
    """
    with use_threads(threads), collect_notes() as notes:
        question = question_of(problem, times, capacity, initial, discretization, tol)
        early, options = tuple(notes), (discretization, solver, max_iter, progress)
        try:
            history = _history(question, *options)
        except NotLinear:
            history = _history(replace(question, reacts=False), *options)
    history = replace(history, notes=tuple(dict.fromkeys(early + history.notes)))
    if not (history.convergence.converged or allow_partial):
        raise ConvergenceError(history.notes[-1], history.convergence, history)
    return history
