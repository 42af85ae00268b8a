"""K of a sample that does not fill the box: that of the box, over the sample's share of it."""

from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen.conduction.effective.estimates import estimates
from homogen.conduction.effective.phases import Phase
from homogen.conduction.effective.result import Result
from homogen.conduction.materials.composite import Composite
from homogen.core.arrays import AXES
from homogen.core.errors import note
from homogen.geometry.image import Image
from homogen.geometry.sample import note_core


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class SampleResult(Result):
    """A result in which K, fractions and bounds refer to the sample, and not to the box."""

    outside: int
    """The label that is not sample."""
    sample_share: float
    """The part of the box that the sample fills."""

    @cached_property
    def phases(self) -> dict[int, Phase]:
        """Each phase's mean gradient and flux, and dK/dk."""
        share = self.sample_share
        return {
            label: replace(phase, share=phase.share / share, sensitivity=phase.sensitivity / share)
            for label, phase in super().phases.items()
            if label != self.outside
        }

    def values(self) -> dict[str, Any]:
        """The entries of the JSON record that belong to conduction."""
        return super().values() | {"outside": self.outside, "sample_share": self.sample_share}


def of_sample(result: Result, composite: Composite, image: Image) -> SampleResult:
    """From the result for the box. Tortuosity is a ratio of two means, and stays as it is."""
    assert isinstance(image.outside, int)
    inside = {label: part for label, part in result.fractions.items() if label != image.outside}
    share = sum(inside.values())
    fractions = {label: part / share for label, part in inside.items()}

    def scaled(table: Mapping[str, float]) -> dict[str, float]:
        return {axis: value / share for axis, value in table.items()}

    conductivity = result.conductivity / share
    across = [axis for axis, why in image._obstacles.items() if why]
    conductivity[[AXES.index(axis) for axis in across]] = np.nan
    text = f"K and fractions refer to the sample, which fills {100 * share:.1f} % of the box"
    note(text + (f"; it has no K along {' or '.join(across)}" if across else ""))
    bounds = result.bounds and {
        a: (lo / share, hi / share) for a, (lo, hi) in result.bounds.items()
    }
    changes: dict[str, Any] = {
        "conductivity": conductivity,
        "fractions": fractions,
        "connected_fraction": {
            a: min(v, 1.0) for a, v in scaled(result.connected_fraction).items()
        },
        "bounds": bounds,
        "extrapolated": result.extrapolated and scaled(result.extrapolated),
        "estimates": estimates(composite, fractions),
        # The slope that the methods find would move the sample's wall too.
        "threshold_slope": result.threshold_slope and dict.fromkeys(result.threshold_slope),
    }
    same = {field.name: getattr(result, field.name) for field in fields(result)}
    return SampleResult(**same | changes, outside=image.outside, sample_share=share)


def hint_at_core(composite: Composite) -> None:
    """Note an image that looks like a core, and was given no outside."""

    def insulates(label: int) -> bool:
        material = composite.constituents.get(label)
        return material is not None and material.uniform and not material.constant(3).any()

    note_core(composite.microstructure, insulates)
