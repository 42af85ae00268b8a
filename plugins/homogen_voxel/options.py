"""The plugin's kinds. The code behind them, and numba, load on first use."""

from typing import Annotated, ClassVar, Literal

from homogen.plugin import (
    AnyKind,
    Counts,
    Discretization,
    Inverse,
    Job,
    Operator,
    Preconditioner,
    Space,
    TransformBackend,
)


class GreenOperator(Preconditioner):
    """The exact inverse for uniform k, by cosine, sine and Fourier transforms."""

    kind: Literal["transform"] = "transform"
    backend: Annotated[TransformBackend, AnyKind()] | None = None

    def build(self, operator: Operator) -> Inverse:
        from homogen_voxel.green import Green
        from homogen_voxel.network import network_of

        return Green(network_of(operator), self.backend)


class AggregationMultigrid(Preconditioner):
    """Multigrid that follows the conducting paths. Its iteration count is low at any contrast."""

    kind: Literal["multigrid"] = "multigrid"

    def build(self, operator: Operator) -> Inverse:
        from homogen_voxel.multigrid.cycle import Multigrid
        from homogen_voxel.network import network_of

        return Multigrid(network_of(operator))


class FiniteVolume(Discretization):
    """Cell-centred finite volumes with harmonic face means."""

    kind: Literal["finite-volume"] = "finite-volume"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"dirichlet", "neumann", "robin", "periodic", "source", "composite", "insulator"}
        | {"nonlinear"}
    )

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 an axis."""
    preconditioner: Annotated[Preconditioner, AnyKind()] | None = None
    """By default chosen from the problem."""
    precision: Literal["auto", "double"] = "auto"
    """With "auto", vectors are float32 where K still keeps its tolerance."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Space:
        from homogen_voxel.volumes.space import VolumeSpace

        if "nonlinear" in job.features:
            from homogen_voxel.nonlinear import NonlinearSpace

            return NonlinearSpace(self, job, VolumeSpace)
        return VolumeSpace(self, job)
