"""The Runge–Kutta scheme: the implicit half of Kennedy and Carpenter's ARK4(3)6L[2]SA.

It is L-stable and of fourth order, with an embedded scheme of third order. Its first stage is the
last one of the step before, and the other five share one shift.
"""

import math

import numpy as np

DIAGONAL = 1 / 4
STAGES = (
    (1 / 4,),
    (8611 / 62500, -1743 / 31250),
    (5012029 / 34652500, -654441 / 2922500, 174375 / 388108),
    (
        15267082809 / 155376265600,
        -71443401 / 120774400,
        730878875 / 902184768,
        2285395 / 8070912,
    ),
    (82889 / 524892, 0.0, 15625 / 83664, 69875 / 102672, -2260 / 8211),
)
"""For each implicit stage, the weights of the rates before it. The last stage ends the step."""
NODES = np.array([0.0, 1 / 2, 83 / 250, 31 / 50, 17 / 20, 1.0])
WEIGHTS = np.array([*STAGES[-1], DIAGONAL])
ERROR_WEIGHTS = WEIGHTS - [
    4586570599 / 29645900160,
    0.0,
    178811875 / 945068544,
    814220225 / 1159782912,
    -3700637 / 11593932,
    61727 / 225920,
]


def _guesses(stage: int) -> list[float]:
    """The weights of the known rates in the polynomial that predicts a stage's."""
    # Stages have second order, so a higher degree would only magnify their errors.
    used = sorted(range(stage), key=lambda other: abs(NODES[other] - NODES[stage]))[:3]
    return [
        math.prod((NODES[stage] - NODES[m]) / (NODES[j] - NODES[m]) for m in used if m != j)
        * (j in used)
        for j in range(stage)
    ]


GUESSES = tuple(map(_guesses, range(1, NODES.size)))


def steps_needed(tol: float) -> int:
    """So many equal steps bring every mode of a linear problem with constant data to `tol`.

    With R the stability function, |R(−z/n)ⁿ − exp(−z)| is at most 0.02 / n⁴ for all z > 0, once n
    is large enough to damp the stiff modes, of which a step leaves up to a sixth.
    """
    return math.ceil(max((0.1 / tol) ** (1 / 4), 1 + 0.6 * math.log(1 / tol)))
