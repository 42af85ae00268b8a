"""The loads of a stiffness: a unit mean strain in each component, and a rise of temperature."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from homogen.plugin import Array, Equations, Goal, Loading, Outcome, SolvedLoads, note
from homogen_elasticity.compliance import Compliance
from homogen_elasticity.entries import Entries
from homogen_elasticity.estimates import estimates
from homogen_elasticity.fields import THERMAL, LoadFields
from homogen_elasticity.result import ElasticResult
from homogen_elasticity.voigt import NAMES


@dataclass(frozen=True)
class Answer:
    """What the result needs of one load."""

    stress: Array
    phase_stress: Array
    """Indexed [phase, component]: the integral over the phase, over the box's volume."""
    carries: bool
    fields: LoadFields | None


class MeanStrain(Loading):
    """Strains or heats a solid. Until `entries` are given, it serves only to choose a method."""

    def __init__(
        self,
        microstructure: Any,
        loads: tuple[str, ...],
        features: frozenset[str],
        entries: Entries | None = None,
    ) -> None:
        super().__init__(microstructure, entries and entries.solid, loads, features)
        self._components = NAMES[microstructure.domain.ndim]
        if entries:
            self._entries = entries

    def _component(self, load: str) -> int | None:
        return None if load == THERMAL else self._components.index(load)

    def equations(self, space: Any, load: str) -> Equations:
        return space.equations(self._component(load))

    def goal(self, space: Any, equations: Any, load: str) -> Goal | None:
        return equations.goal()

    def answer(self, load: str, outcome: Outcome, keep_fields: bool) -> Answer:
        equations: Any = outcome.operator
        response, entries = equations.answer(outcome, keep_fields), self._entries
        heat = entries.solid.shares * (load == THERMAL)
        stresses = entries.stress(slice(None), response.strains, heat)
        own = [np.bincount(entries.phase, column, len(entries.labels)) for column in stresses.T]
        by_phase = entries.solid.slab.communicator.sum(np.column_stack(own)) * response.carries
        by_phase *= entries.solid.coupled(self._component(load))
        fields = response.fields and LoadFields(entries, response.fields, load, response.carries)
        return Answer(response.stress, by_phase + 0.0, bool(response.carries), fields)

    def sharper(self, outcome: Outcome, answer: Answer) -> Equations | None:
        equations: Any = outcome.operator
        return equations.sharper(outcome)

    def result(self, solved: SolvedLoads, given: Any = None) -> ElasticResult:
        """It describes the microstructure that was `given`, of which this one is the voxels."""
        entries, given = self._entries, given or self.microstructure
        answers: dict[str, Answer] = {load: solved.answers[load] for load in self.names}
        strained = {load: answer for load, answer in answers.items() if load != THERMAL}
        stiffness = np.full((len(self._components),) * 2, np.nan)
        for load, answer in strained.items():
            stiffness[:, self._component(load)] = answer.stress
        compliance = Compliance.of(stiffness, solved.tol)
        _note_free(strained, compliance, solved.tol, not entries.solid.filled.all())
        thermal = answers[THERMAL].stress if THERMAL in answers else None
        fractions = self.microstructure.fractions  # type: ignore[attr-defined]
        own = {"shape": given.voxels or solved.shape, "fractions": fractions}
        if given.voxels:
            own["spacing"] = getattr(given, "spacing", None)
        return ElasticResult(
            **solved.common | own,
            stiffness=stiffness,
            compliance=compliance.matrix,
            thermal_stress=thermal,
            expansion=None if thermal is None else compliance.strain(-thermal),
            boundary=entries.solid.boundary,
            plane=entries.plane,
            carries={load: answer.carries for load, answer in strained.items()},
            estimates=estimates(entries),
            phase_stress={
                label: {
                    load: a.phase_stress[place] / fractions[label] for load, a in answers.items()
                }
                for place, label in enumerate(entries.labels)
            },
            _solutions={load: answer.fields for load, answer in answers.items() if answer.fields},
        )


def _note_free(
    answers: Mapping[str, Answer], compliance: Compliance, tol: float, voids: bool
) -> None:
    if free := [load for load, answer in answers.items() if not answer.carries]:
        note(
            f"the solid carries no load in {', '.join(free)}: it follows such a strain freely, "
            "and the stiffness there is 0"
        )
    if compliance.free_motions and not voids:
        # Such a solid carries every strain; one near ν = 0.5 only seems not to.
        note(
            f"tol {tol:g} is too loose to invert this stiffness, so some of the constants and of "
            "the expansion are not given; tighten it"
        )
    elif compliance.free_motions:
        note(
            f"to within tol {tol:g}, the solid carries no load under some combination of strains; "
            "the constants and the expansion that this leaves open are not given"
        )
