"""One problem in time, on one grid."""

import contextlib
import time
from collections.abc import Callable
from dataclasses import replace

import numpy as np

from homogen.conduction.boundary import Dirichlet, Neumann, Periodic
from homogen.conduction.datum import Raised, measured_from
from homogen.conduction.law import check_law
from homogen.conduction.length_note import note_length_unit
from homogen.conduction.materials.voxelize import check_features
from homogen.conduction.patch import Patch
from homogen.conduction.patch_check import check_patches
from homogen.conduction.problem import SIDES, Problem
from homogen.conduction.reaction import NotLinear, require_interface_reaction, require_linear
from homogen.conduction.solution import Solution
from homogen.conduction.stage import TransientSpace
from homogen.conduction.survey import grids_of
from homogen.conduction.system import System
from homogen.conduction.transient.history import History
from homogen.conduction.transient.inputs import probes_of
from homogen.conduction.transient.question import Question
from homogen.conduction.transient.rounding import note_heat_rounding
from homogen.conduction.transient.stepper import Stalled, Stepper
from homogen.conduction.transient.timeline import Timeline, problem_at
from homogen.core.arrays import AXES, Array, mesh
from homogen.core.errors import InputError, UnsupportedError, collect_notes, note
from homogen.core.timed import depends_on_time
from homogen.driver.choice import choose_discretization
from homogen.driver.discretization import Discretization, Job
from homogen.linalg.solvers.base import Solver
from homogen.linalg.solvers.convergence import Convergence, Status
from homogen.linalg.solvers.refinement import Refinable
from homogen.linalg.solvers.residual_error import AboveDatum


def _prepare(question: Question, method: Discretization) -> TransientSpace:
    problem = question.posed(question.earliest)
    choose_discretization(method, problem.features(), "conduction")
    material = measured_from(problem, question.datum).material
    space = method.prepare(Job(problem.domain, material, problem.features(), question.tol))
    if not isinstance(space, TransientSpace):
        raise UnsupportedError(f"{method.kind} cannot take a dependence on time")
    if question.reacts and not space.takes_reactions:
        raise NotLinear
    require_interface_reaction(space, problem, method.kind)
    return space


def _check_patches(question: Question, space: TransientSpace) -> None:
    """A patch that moves need only meet the grid at some time."""
    later = np.linspace(0, question.times[-1], 17)[1:].tolist() if question.varies else []
    for instant in later:
        with contextlib.suppress(InputError):
            return check_patches(question.posed(instant), space)
    return check_patches(question.posed(question.earliest), space)


def _unloaded(problem: Problem) -> Problem:
    """At t = 0 no flux has yet moved a face's T away from that beside it."""
    kept = {
        name: face if isinstance(face, Dirichlet | Periodic | Patch) else Neumann()
        for name, face in problem.boundary.items()
    }
    return problem.model_copy(update={"boundary": kept})


class Run:
    """Its constructor does the set-up, and `history` the steps."""

    def __init__(
        self, question: Question, method: Discretization, solver: Solver, probing: bool = False
    ) -> None:
        self._started, self._method, self._solver = time.perf_counter(), method, solver
        self._random, self.resolves_data = np.random.default_rng(0), probing
        """If `probing`, whether the grid misses no part of the data, as far as it can tell."""
        with collect_notes() as self._notes:
            self._set_up(question, method)

    def _set_up(self, question: Question, method: Discretization) -> None:
        space, box = _prepare(question, method), question.problem.domain
        check_features(question.problem.material, box, space.shape, method.widest_gap)
        _check_patches(question, space)
        self._question = asked = question.on(grids_of(box, space.shape))
        if asked.posed(asked.earliest).features() != question.posed(asked.earliest).features():
            del space
            space = _prepare(asked, method)
        self._varies = asked.varies
        self._first = measured_from(asked.posed(asked.earliest), asked.datum)
        note_length_unit(asked.problem.material, asked.posed(asked.earliest))
        self._timeline = Timeline(asked.problem, space.shape, asked.times, asked.datum)
        self._evolution = space.evolution(self._first, asked.capacity)

    def _problem(self, time: float) -> Problem:
        asked, first = self._question, self._first
        if not self._varies:
            return first
        problem = measured_from(asked.posed(time), asked.datum)
        if not depends_on_time(asked.problem.source):
            # A method tells by identity that it need not sample a source again.
            problem = problem.model_copy(update={"source": first.source})
            problem._rate = first._rate
        return problem

    def _watch(self, time: float, low: float, high: float) -> None:
        """A source that is taken as linear must be so at every T that the steps pass."""
        asked = self._question
        if asked.reacts and low <= high:
            shape = (round(512 ** (1 / asked.problem.ndim)),) * asked.problem.ndim
            passed = asked.datum + self._random.uniform(low, high, shape)
            source = problem_at(asked.problem, time).source
            require_linear(source, mesh(asked.problem.domain.centres(shape)), passed)

    def _record(self, stepper: Stepper, status: Status = "converged") -> Convergence:
        counts, seconds = (
            (stepper.iterations, stepper.applications),
            time.perf_counter() - self._started,
        )
        tol = self._question.tol
        return Convergence(self._solver.kind, status, tol, stepper.error, *counts, (), seconds)

    def _solution(self, stepper: Stepper, system: System, notes: list[str]) -> Solution:
        asked, x = self._question, stepper.x
        problem = replace(asked, reacts=False).posed(max(stepper.time, asked.earliest))
        field = Raised(system.field(x.copy()), problem, asked.datum)
        if asked.reacts:
            require_linear(problem.source, mesh(field.coordinates), field.temperature)
        if problem.material.nonlinear:
            check_law(problem, field.coordinates, field.temperature)
        if self.resolves_data and isinstance(system, Refinable) and stepper.time:
            self.resolves_data = system.resolves_data(x, asked.tol)
        return Solution(field, self._method, self._record(stepper), tuple(notes))

    def history(self, progress: Callable[[float], None] | None) -> History:
        """It ends early, and says so in its record and its last note, if the steps stall."""
        with collect_notes() as notes:
            notes += self._notes
            return self._history(progress, notes)

    def _history(self, progress: Callable[[float], None] | None, notes: list[str]) -> History:
        asked, evolution = self._question, self._evolution
        x = evolution.start(self._first, asked.initial)
        control, before = AboveDatum(asked.tol, datum=asked.datum), evolution.heat(x)
        ends = [float(end(evolution.temperatures(x))) + asked.datum for end in (np.min, np.max)]
        capacity = asked.capacity.at(probes_of(asked.problem)).mean()
        if self.resolves_data:
            given = asked.initial.at(probes_of(asked.problem))
            self.resolves_data = bool(np.ptp(given) <= 2 * np.ptp(evolution.temperatures(x)))
        stepper = Stepper(
            evolution, self._problem, self._timeline, self._solver, control, x, self._watch
        )
        solutions, flows, heat, stored = [], [], [], []
        status: Status = "converged"

        def keep(system: System, rates: Array) -> None:
            solutions.append(self._solution(stepper, system, notes))
            flows.append(rates)
            heat.append(stepper.heat)
            stored.append(evolution.heat(stepper.x) - before)
            if progress:
                progress(stepper.time)

        if not asked.times[0]:
            keep(
                evolution.stage(_unloaded(self._first), 1 / asked.times[1], x),
                stepper.heat * np.nan,
            )
        try:
            for stage in stepper.run(asked.times[asked.times > 0].tolist()):
                keep(stage.system, stage.flows)
        except Stalled as reason:
            status = "stagnated"
            note(f"the steps stopped at t = {stepper.time:.6g}: {reason}")
        names = [AXES[axis] + SIDES[side] for axis, side in asked.problem.faces()]
        rates, sums = (np.reshape(rows, (-1, len(names) + 1)).T + 0.0 for rows in (flows, heat))
        note_heat_rounding(
            asked, stepper.time, stepper.greatest, np.abs(sums[:-1]).max(initial=0.0)
        )
        return History(
            asked.times[: len(solutions)],
            tuple(solutions),
            dict(zip(names, rates, strict=False)),
            dict(zip(names, sums, strict=False)),
            sums[-1],
            np.array(stored),
            stepper.steps,
            self._record(stepper, status),
            tuple(notes),
            tuple(ends),
            float(capacity * np.prod(asked.problem.domain.lengths)),
        )
