"""The Runge–Kutta scheme: the implicit half of Kennedy and Carpenter's ARK4(3)6L[2]SA.

It is L-stable and of fourth order. Its first stage is the last one of the step before,
and the other five share one shift.
"""

import math

import numpy as np

from homogen.core.arrays import Array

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


def _error_weights() -> Array:
    """Those of an embedded scheme of third order, whose error is a multiple of d⁴T/dt⁴.

    The published one's terms cancel for a source such as T². The multiple makes the estimate exceed
    the step's true error for every decaying mode.
    """
    matrix = np.zeros((NODES.size,) * 2)
    for stage, weights in enumerate(STAGES, 1):
        matrix[stage, : stage + 1] = *weights, DIAGONAL
    stiff = np.append(1.0, -np.linalg.solve(matrix[1:, 1:], matrix[1:, 0]))
    conditions = [*(NODES**power for power in range(4)), matrix @ NODES**2, stiff]
    return 0.004 * np.linalg.solve(conditions, [0, 0, 0, 1, 1 / 3, 0])


ERROR_WEIGHTS = _error_weights()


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
