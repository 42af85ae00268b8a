"""The plugin's method. The code behind it, and numba, load on first use."""

from typing import Any, ClassVar, Literal

from homogen.plugin import Counts, Discretization, Job


class FiniteVolume(Discretization):
    """Staggered finite volumes: pressures in the pore voxels, and velocities on their faces."""

    kind: Literal["finite-volume"] = "finite-volume"
    physics: ClassVar[str] = "flow"
    supports: ClassVar[frozenset[str]] = frozenset({"distributed"})
    priority: ClassVar[int] = 30
    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    precision: Literal["auto", "double"] = "auto"
    """With "auto", vectors are float32 where the permeability still keeps its tolerance."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"indefinite"})

    def prepare(self, job: Job) -> Any:
        from homogen_flow.staggered.space import StaggeredSpace

        return StaggeredSpace(self, job)
