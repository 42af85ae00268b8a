"""The method's options. The code behind them loads on first use."""

from typing import Annotated, ClassVar, Literal

from homogen.plugin import AnyKind, Counts, Discretization, Job, Space, TransformBackend


class SineCosine(Discretization):
    """Sine, cosine and Fourier series on a regular grid. Second order; direct for uniform k.

    Each axis takes the series that meets its two conditions.
    """

    kind: Literal["sine-cosine"] = "sine-cosine"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"dirichlet", "neumann", "robin", "periodic", "source", "composite"}
        | {"nonlinear", "anisotropic", "off-diagonal", "reaction", "transient"}
    )

    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """Intervals between nodes. By default an image's own voxels, or else 64 per axis."""
    sampling: Literal["laminate", "nodes"] = "laminate"
    """Whether a cell that an interface cuts conducts as a laminate, or as its node's phase."""
    backend: Annotated[TransformBackend, AnyKind()] | None = None
    """The library that does the transforms. By default `Transform` chooses one."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        """The operator is symmetric."""
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Space:
        """Choose the grid. See `Discretization.prepare`."""
        from homogen_sinecosine.space import SeriesSpace

        return SeriesSpace(self, job)
