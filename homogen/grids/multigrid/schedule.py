"""How often a cycle visits each level, and how far it follows each correction."""

from collections.abc import Sequence

# A cycle that is repeated must overshoot by less than a factor of two to stay positive.
_MOST_OVERSHOOT = 1.8


def repeats_of(
    sizes: Sequence[float], held: Sequence[bool], above: float, shrinkage: float
) -> list[int]:
    """A level runs twice if it is `shrinkage` times smaller than the last that did, or than the one
    `above` the first. One that is `held` needs little from below, and runs once."""
    repeats = []
    for size, once in zip(sizes, held, strict=True):
        doubled = size * shrinkage <= above and not once
        above = size if doubled else above
        repeats.append(1 + doubled)
    return repeats


def factors_of(repeats: Sequence[int], overcorrection: float) -> list[float]:
    """The factor on each level's coarse correction: `overcorrection`, as far as that is safe."""
    factors: list[float] = []
    overshoot = 1.0
    for count in reversed(repeats):
        factors.insert(0, min(overcorrection, _MOST_OVERSHOOT / overshoot))
        overshoot = 1.0 if count > 1 else factors[0] * overshoot
    return factors
