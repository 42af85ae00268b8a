"""The methods' options. The code behind them, and numba, load on first use."""

from typing import Annotated, Any, ClassVar, Literal

from homogen.plugin import AnyKind, Counts, Discretization, Job, TransformBackend


class _Fourier(Discretization):
    physics: ClassVar[str] = "elasticity"
    supports: ClassVar[frozenset[str]] = frozenset({"periodic", "anisotropic"})
    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    frequencies: Literal["continuous", "willot"] = "continuous"
    """Those of "willot" ring less at sharp contrasts."""
    backend: Annotated[TransformBackend, AnyKind()] | None = None
    """The library of the transforms. By default it is chosen by measurement."""


class MoulinecSuquet(_Fourier):
    """The Lippmann–Schwinger equation for the strain (Moulinec and Suquet, 1994)."""

    kind: Literal["moulinec-suquet"] = "moulinec-suquet"

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric", "lippmann-schwinger"})

    def prepare(self, job: Job) -> Any:
        from homogen_elasticity.fourier.equations import LippmannSchwinger
        from homogen_elasticity.fourier.space import StrainSpace

        return StrainSpace(self, job.material, LippmannSchwinger)


class Dbfft(_Fourier):
    """The spectrum of the displacement's fluctuation as unknown (Lucarini and Segurado, 2019)."""

    kind: Literal["dbfft"] = "dbfft"

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Any:
        from homogen_elasticity.fourier.equations import Fluctuation
        from homogen_elasticity.fourier.space import StrainSpace

        return StrainSpace(self, job.material, Fluctuation)
