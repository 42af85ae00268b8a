"""The energy that a solver's error is measured against, where a capacity or a rate varies much."""

import numpy as np

from homogen.core.arrays import Array
from homogen.geometry.box import Box

# The error at the least held point is up to the root of this times the solver's tolerance.
_STIFF = 100.0


def tempered(ground: Array, k: float, box: Box, live: Array | bool = True) -> Array | None:
    """The ground, cut down where its energy would hide every other error; None if it nowhere does.

    `k` is the least conductivity, in the ground's unit, and `live` marks the unknowns.
    """
    least = ground.min(where=live, initial=np.inf) + k / max(box.lengths) ** 2
    return np.minimum(ground, _STIFF * least) if ground.max() > _STIFF * least else None
