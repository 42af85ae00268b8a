"""A problem with its times, capacity and initial T, and how it stands at each instant."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen.conduction.boundary import Dirichlet, Neumann
from homogen.conduction.problem import Problem, survey_of, surveyed
from homogen.conduction.reaction import (
    looks_linear,
    split,
)
from homogen.conduction.solve import check_posed
from homogen.conduction.stage import Distribution
from homogen.conduction.survey import Lines
from homogen.conduction.transient.inputs import capacity_of, checked_times, initial_of
from homogen.conduction.transient.timeline import EARLIEST, laws_of, problem_at
from homogen.core.arrays import Array
from homogen.core.errors import InputError
from homogen.core.timed import depends_on_time
from homogen.driver.choice import check_tolerance
from homogen.driver.discretization import Discretization
from homogen.linalg.solvers.base import Solver


@dataclass(frozen=True)
class Question:
    """What `evolve` was asked, checked."""

    problem: Problem
    times: Array
    capacity: Distribution
    initial: Distribution
    """Less the datum."""
    datum: float
    tol: float
    reacts: bool = False
    """Whether the source is split into s − rate × T."""

    @cached_property
    def earliest(self) -> float:
        return EARLIEST * float(self.times[self.times > 0][0])

    def posed(self, time: float) -> Problem:
        """The problem at a time, as a method sees it but for the datum."""
        problem = problem_at(self.problem, time)
        problem._transient = True
        return split(problem) if self.reacts else problem

    def on(self, grids: list[Lines]) -> "Question":
        """With one type for each face at all times."""
        problem = self.problem
        if problem.guess is None:
            problem = problem.model_copy(update={"guess": self.datum})
        survey = survey_of(problem_at(problem, self.earliest), grids)
        for key in problem.faces():
            face = problem.condition(*key)
            if any(laws_of(face)) and not isinstance(face, Dirichlet | Neumann):
                survey = replace(survey, types=survey.types | {key: "robin"})
        return replace(self, problem=surveyed(problem, survey))

    @property
    def varies(self) -> bool:
        faces = self.problem.boundary.values()
        return depends_on_time(self.problem.source) or any(any(laws_of(face)) for face in faces)

    def chosen(
        self, discretization: Any, solver: Any, max_iter: int | None = None
    ) -> tuple[Discretization, Solver]:
        """The method and its solver, after every check that needs no grid."""
        return check_posed(self.posed(self.earliest), discretization, solver, max_iter)


def question_of(
    problem: Problem, times: Any, capacity: Any, initial: Any, discretization: Any, tol: float
) -> Question:
    """Check all that does not depend on the method."""
    if not isinstance(problem, Problem):
        raise InputError(f"evolve takes a Problem, not {type(problem).__name__}")
    check_tolerance(tol)
    if tol < 1e-12:
        raise InputError(f"in time, tol must be at least 1e-12, not {tol!r}")
    times, capacity = checked_times(times), capacity_of(problem, capacity)
    question = Question(problem, times, capacity, *initial_of(problem, initial), tol).on([])
    ends = (question.posed(time) for time in (question.earliest, *times[-1] * np.array([0.37, 1])))
    return replace(question, reacts=all(looks_linear(posed, discretization) for posed in ends))
