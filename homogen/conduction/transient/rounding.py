"""A warning where a huge capacity or rate leaves the sums of heat to rounding."""

import math

import numpy as np

from homogen.conduction.transient.inputs import probes_of
from homogen.conduction.transient.question import Question
from homogen.core.errors import note


def note_heat_rounding(question: Question, time: float, size: float, exchanged: float) -> None:
    """`size` is the greatest |T| less the datum up to `time`, and `exchanged` the faces' heat."""
    probes, time = probes_of(question.problem), max(time, question.earliest)
    capacity = question.capacity.at(probes)
    rates = (question.posed(instant).rate_at(probes) for instant in (question.earliest, time))
    rate = max(0.0 if values is None else float(values.mean()) for values in rates)
    scale = size * math.prod(question.problem.domain.lengths)
    rounding = np.finfo(float).eps * (capacity.mean() + rate * time) * scale
    least = capacity.min(where=capacity > 0, initial=np.inf) * scale if size else 0.0
    if rounding > question.tol * max(exchanged, least):
        note(
            "a capacity or a reaction's rate is so great that rounding may put the heats off by "
            f"{rounding:.0e}, and their flows to match",
            warn=True,
        )
