"""A boundary-value problem, as a study runs it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Annotated, Any, ClassVar

import numpy as np

from homogen.conduction.grid_data import grid_data
from homogen.conduction.problem import Problem
from homogen.conduction.solution import Solution
from homogen.conduction.solve import check_problem, solve
from homogen.conduction.study.evolution import PosedEvolution, TimedProblem
from homogen.conduction.study.samples import distance, sample
from homogen.core.arrays import mesh
from homogen.core.component import Model
from homogen.core.value import Value, evaluate
from homogen.driver.driver import Driver
from homogen.driver.export import GridData
from homogen.driver.study import Record, StudyExtension


class ProblemStudy(StudyExtension):
    # A problem has none, but the record of any failed run has this key.
    value = "conductivity"
    error_meaning = "the greatest error in T"

    def compare(self, record: Record, expected: Record) -> Record:
        return {"error": distance(record["samples"], expected["samples"])}

    def samples(self, result: Solution) -> Any:
        return sample(result, "x")

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        from homogen.conduction.study.figures import field_figures

        return field_figures(records, less_ramp=False)


class _OrInTime:
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        return {"anyOf": [handler(schema), handler(TimedProblem.__pydantic_core_schema__)]}


class PosedProblem(Model):
    """A `Problem`, with the members of a `Physics` that a study uses."""

    default_tol: ClassVar[float] = 1e-10
    requests: ClassVar[frozenset[str]] = frozenset({"exact"})
    study: ClassVar[StudyExtension] = ProblemStudy()

    problem: Annotated[Problem, _OrInTime()]
    exact: Value | None = None

    @classmethod
    def posed(cls, problem: Any, reference: Any) -> Model:
        """From a study's keys of these names. A problem with `times` evolves."""
        timed = isinstance(problem, TimedProblem) or (
            isinstance(problem, Mapping)
            and problem.keys() & TimedProblem.model_fields.keys() - Problem.model_fields.keys()
        )
        return (PosedEvolution if timed else cls).model_validate(
            {"problem": problem, "exact": reference and reference.temperature}
        )

    def check(self, driver: Driver) -> tuple[Any, Any]:
        chosen = check_problem(self.problem, driver.discretization, driver.solver, driver.tol)
        points = mesh(self.problem.domain.centres([3] * self.problem.ndim))
        evaluate(self.exact or 0.0, points, "the exact solution")
        return chosen

    def compute(self, **options: Any) -> Solution:
        return solve(self.problem, **options)

    def grid_data(self, solution: Solution) -> GridData:
        return grid_data({"": solution.field})

    def record(self, solution: Solution) -> Record:
        record = {
            "converged": solution.convergence.converged,
            "shape": solution.field.shape,
            "convergence": {"": asdict(solution.convergence)},
        }
        if self.exact is not None:
            exact = evaluate(self.exact, mesh(solution.coordinates), "the exact solution")
            difference = solution.temperature - exact
            if not solution.field.problem.anchored:
                difference -= solution.mean(difference)
            record["error"] = np.abs(difference).max()
        return record
