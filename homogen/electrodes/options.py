"""The method for electrodes. The code behind it, and numba, load on first use."""

from typing import Any, ClassVar, Literal

from homogen.core.numbers import Counts
from homogen.driver.discretization import Discretization, Job


class PoreVolumes(Discretization):
    """Finite volumes in the pore voxels, with a capacitance on each face to active material."""

    kind: Literal["finite-volume"] = "finite-volume"
    physics: ClassVar[str] = "electrode"
    supports: ClassVar[frozenset[str]] = frozenset({"distributed"})
    priority: ClassVar[int] = 30
    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    precision: Literal["auto", "double"] = "auto"
    """With "auto", most vectors are float32 where the results still keep their tolerance."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Any:
        from homogen.electrodes.pores import PoreSpace

        return PoreSpace(job, self.kind, self.precision == "auto")
