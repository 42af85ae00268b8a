"""The methods' options. The code behind them loads on first use."""

from typing import Annotated, ClassVar, Literal

from homogen.plugin import AnyKind, Counts, Discretization, Job, Space, TransformBackend

_SUPPORTS = frozenset({"periodic", "composite", "anisotropic", "off-diagonal"})


class _Fourier(Discretization):
    resolution_option: ClassVar[str | None] = "cells"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    frequencies: Literal["continuous", "willot"] = "continuous"
    sampling: Literal["laminate", "nodes"] = "laminate"
    backend: Annotated[TransformBackend, AnyKind()] | None = None


class MoulinecSuquet(_Fourier):
    """The Lippmann–Schwinger equation for the gradient (Moulinec and Suquet, 1994)."""

    kind: Literal["moulinec-suquet"] = "moulinec-suquet"
    supports: ClassVar[frozenset[str]] = _SUPPORTS

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric", "lippmann-schwinger"})

    def prepare(self, job: Job) -> Space:
        from homogen_periodic.lippmann_schwinger import LippmannSchwinger
        from homogen_periodic.space import FourierSpace

        return FourierSpace(self, job, LippmannSchwinger)


class Dbfft(_Fourier):
    """The spectrum of the temperature's fluctuation as unknown (Lucarini and Segurado, 2019)."""

    kind: Literal["dbfft"] = "dbfft"
    supports: ClassVar[frozenset[str]] = _SUPPORTS | {"source", "reaction", "transient"}

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Space:
        from homogen_periodic.evolution import FluctuationSpace

        return FluctuationSpace(self, job)
