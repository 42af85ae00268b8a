"""A problem in time, as a study runs it."""

from collections.abc import Mapping, Sequence
from dataclasses import asdict
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator

from homogen.conduction.grid_data import grid_data
from homogen.conduction.problem import Problem
from homogen.conduction.study.samples import distance, sample
from homogen.conduction.transient.evolve import evolve
from homogen.conduction.transient.history import History, face_names
from homogen.conduction.transient.question import question_of
from homogen.core.arrays import Array, Points, mesh
from homogen.core.component import Model
from homogen.core.errors import InputError, note, unknown
from homogen.core.numbers import Count, Finite, Positive
from homogen.core.tables import known_to, rounded
from homogen.core.timed import at_time, depends_on_time
from homogen.core.value import Value, evaluate
from homogen.driver.driver import Driver
from homogen.driver.export import GridData
from homogen.driver.study import Record, StudyExtension, finest


class EvenTimes(Model):
    """Zero, and `count` evenly spaced times after it."""

    until: Positive
    count: Count


def _listed(times: Any) -> Any:
    if isinstance(times, Mapping):
        even = EvenTimes(**times)
        return np.linspace(0, even.until, even.count + 1).tolist()
    return [times] if isinstance(times, int | float) else times


class TimedProblem(Problem):
    """A problem with the other arguments of `evolve`."""

    times: Annotated[
        tuple[Finite, ...],
        BeforeValidator(
            _listed,
            json_schema_input_type=float | list[float] | dict[Literal["until", "count"], float],
        ),
    ]
    """A list, or a table with `until` and `count`."""
    capacity: dict[str | int, Value] | Value = 1.0
    initial: dict[str | int, Value] | Value = 0.0
    half_rise: str | None = None
    """A face whose half-rise time is wanted."""


class EvolutionStudy(StudyExtension):
    error_meaning = "the greatest error in T, or the relative one of the half-rise time"

    def columns(self, record: Record, brief: bool) -> dict[str, Any]:
        cells = {"half-rise time": record["half_rise_time"]} if "half_rise_time" in record else {}
        cells["stored"] = record["stored"][-1]
        passed = {f"heat {face}": heat[-1] for face, heat in record["heat"].items()}
        least = 1e-12 * max(map(abs, passed.values()), default=0) if brief else -1
        cells |= {name: heat for name, heat in passed.items() if abs(heat) > least}
        if brief:
            tol, most = known_to(record), max(map(abs, [cells["stored"], *passed.values()]))
            scales = dict.fromkeys(passed, most)
            # A balance of gains and losses leaves their rounding.
            scales["stored"] = max(*map(abs, record["stored"]), min(1e-12 * most / tol, most))
            cells = {name: rounded(x, tol, scales.get(name)) for name, x in cells.items()}
        return cells | {"steps": record["steps"]}

    def compare(self, record: Record, expected: Record) -> Record:
        if exact := expected.get("half_rise_time"):
            found = record.get("half_rise_time")
            return {"reference": [exact], "error": found and abs(found / exact - 1)}
        return {"error": distance(record["samples"], expected["samples"])}

    def samples(self, result: History) -> Any:
        return sample(result[-1], "x")

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        from homogen.conduction.study.figures import field_figures
        from homogen.driver.chart import chart

        def panels(key: str, words: str, faces: list[str]) -> list[Any]:
            return [
                (
                    lambda r, f=face: (r["times"], r[key][f]),
                    {"xlabel": "t", "title": f"{words} {face}"},
                )
                for face in faces
            ]

        runs, figures = finest(records), {}
        for axis in dict.fromkeys(face[0] for run in runs.values() for face in run["heat"]):
            faces = [axis + side for side in "-+"]
            if all(faces[0] in run["heat"] for run in runs.values()) and any(
                any(run["heat"][face]) for run in runs.values() for face in faces
            ):
                temperatures = panels("face_temperature", "mean T of", faces)
                figures[f"The faces across {axis}"] = chart(runs, *temperatures, marker="")
                heat = panels("heat", "heat out of", faces)
                figures[f"Heat through the faces across {axis}"] = chart(runs, *heat, marker="")
        return figures | field_figures(records, less_ramp=False)


class PosedEvolution(Model):
    """A `TimedProblem`, with the members of a `Physics` that a study uses."""

    default_tol: ClassVar[float] = 1e-6
    requests: ClassVar[frozenset[str]] = frozenset({"exact"})
    study: ClassVar[StudyExtension] = EvolutionStudy()

    problem: TimedProblem
    exact: Value | None = None

    def _exact_at(self, points: Points, time: float) -> Array:
        exact: Any = self.exact or 0.0
        exact = at_time(exact, time) if depends_on_time(exact) else exact
        return evaluate(exact, points, "the exact solution")

    def check(self, driver: Driver) -> tuple[Any, Any]:
        given, method = self.problem, driver.discretization
        question = question_of(
            given, given.times, given.capacity, given.initial, method, driver.tol
        )
        faces = face_names(given.ndim)
        if given.half_rise not in (None, *faces):
            raise InputError(f"half_rise: {unknown('face', given.half_rise, faces)}")
        self._exact_at(mesh(given.domain.centres([3] * given.ndim)), given.times[-1])
        return question.chosen(method, driver.solver)

    def compute(self, **options: Any) -> History:
        given = self.problem
        if options.pop("max_iter", None):
            # A study that only loads the code asks for few iterations, which would cut the steps.
            options |= {"tol": 0.1}
            return evolve(given, given.times[-1], capacity=given.capacity, **options)
        return evolve(given, given.times, capacity=given.capacity, initial=given.initial, **options)

    def grid_data(self, history: History) -> GridData:
        return grid_data({"": history[-1].field})

    def record(self, history: History) -> Record:
        if not len(history):
            raise InputError(history.notes[-1])
        record = {
            "converged": history.convergence.converged,
            "shape": history[0].field.shape,
            "convergence": {"": asdict(history.convergence)},
            "face_temperature": {face: history.face_temperature(face) for face in history.heat},
        }
        for key in ("times", "steps", "outflow", "heat", "generated", "stored"):
            record[key] = getattr(history, key)
        if face := self.problem.half_rise:
            try:
                record["half_rise_time"] = history.half_rise_time(face)
            except InputError as error:
                record["half_rise_time"] = None
                note(str(error))
        if self.exact is not None:
            points = mesh(history[0].coordinates)
            pairs = zip(history.times.tolist(), history, strict=True)
            errors = [np.abs(one.temperature - self._exact_at(points, t)) for t, one in pairs if t]
            record["error"] = np.max(errors, initial=0.0)
        return record
