"""The plugin's kinds. The code behind them, and numba, load on first use."""

from typing import Annotated, Any, ClassVar, Literal

from homogen import Composite
from homogen.plugin import (
    AnyKind,
    Counts,
    Discretization,
    Job,
    Operator,
    Preconditioner,
    ReadyPreconditioner,
    Space,
    TransformBackend,
)


class GreenOperator(Preconditioner):
    """Solves the problem with uniform k exactly, by cosine, sine and Fourier transforms.

    Args:
        backend: The library of the transforms. By default it is chosen by measurement.
    """

    kind: Literal["transform"] = "transform"
    backend: Annotated[TransformBackend, AnyKind()] | None = None

    def build(self, operator: Operator) -> ReadyPreconditioner:
        from homogen.grids.green import Green
        from homogen.grids.operator import network_of

        return Green(network_of(operator), self.backend)


class AggregationMultigrid(Preconditioner):
    """Multigrid that follows the conducting paths. Its iteration count is low at any contrast."""

    kind: Literal["multigrid"] = "multigrid"

    def build(self, operator: Operator) -> ReadyPreconditioner:
        from homogen.grids.multigrid.cycle import Multigrid
        from homogen.grids.operator import network_of

        return Multigrid(network_of(operator))


class _OnVoxels(Discretization):
    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    preconditioner: Annotated[Preconditioner, AnyKind()] | None = None
    """By default chosen from the problem."""
    precision: Literal["auto", "double"] = "auto"
    """With "auto", vectors are float32 where K still keeps its tolerance."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def _space(self, job: Job, linear: Any) -> Space:
        if job.features & _GROUNDED:
            from homogen_voxel.grounded.space import GroundedSpace

            return GroundedSpace(self, job, linear)
        if "nonlinear" not in job.features:
            return linear(self, job)
        from homogen_voxel.nonlinear import NonlinearSpace

        return NonlinearSpace(self, job, linear)


_GROUNDED = frozenset({"transient", "reaction", "interface-reaction"})
_SUPPORTS = _GROUNDED.union(
    {"dirichlet", "neumann", "robin", "periodic", "source"}
    | {"composite", "insulator", "nonlinear", "anisotropic", "distributed"}
)


class FiniteVolume(_OnVoxels):
    """Cell-centred finite volumes with harmonic face means. K is a lower bound."""

    kind: Literal["finite-volume"] = "finite-volume"
    supports: ClassVar[frozenset[str]] = _SUPPORTS | {"interface"}
    priority: ClassVar[int] = 30
    bound: ClassVar[str | None] = "lower"

    interface_area: Literal["corrected", "staircase"] = "corrected"
    """Whether a resistance or a reaction acts on the smooth interface, or on the voxels' faces."""

    def prepare(self, job: Job) -> Space:
        from homogen_voxel.volumes.space import VolumeSpace

        return self._space(job, VolumeSpace)


class CutCell(_OnVoxels):
    """Finite volumes with interfaces inside the voxels. K is that of the smooth material.

    It follows the exact surface of a shape, the grey values of a thresholded scan, or else a
    surface reconstructed from the labels. From labels it opens no wall and closes no throat.
    """

    kind: Literal["cut-cell"] = "cut-cell"
    supports: ClassVar[frozenset[str]] = FiniteVolume.supports
    priority: ClassVar[int] = 0
    smooths: ClassVar[bool] = True

    def prepare(self, job: Job) -> Space:
        from homogen_voxel.cuts.space import CutSpace
        from homogen_voxel.volumes.space import VolumeSpace

        several_phases = isinstance(job.material, Composite)
        return self._space(job, CutSpace if several_phases else VolumeSpace)


class FiniteElement(_OnVoxels):
    """Fully integrated trilinear elements, one per voxel. K is an upper bound."""

    kind: Literal["finite-element"] = "finite-element"
    supports: ClassVar[frozenset[str]] = _SUPPORTS | {"off-diagonal"}
    priority: ClassVar[int] = 20
    bound: ClassVar[str | None] = "upper"

    def prepare(self, job: Job) -> Space:
        from homogen_voxel.elements.space import ElementSpace

        return self._space(job, ElementSpace)
