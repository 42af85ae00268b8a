"""The default method. The code behind it, and numba, load on first use."""

from typing import Annotated, Any, ClassVar, Literal

from homogen.plugin import AnyKind, Counts, Discretization, Job, TransformBackend


class FiniteElement(Discretization):
    """Fully integrated trilinear elements, one per voxel. The stiffness is an upper bound."""

    kind: Literal["finite-element"] = "finite-element"
    physics: ClassVar[str] = "elasticity"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"periodic", "dirichlet", "mixed", "void", "anisotropic", "distributed"}
    )
    priority: ClassVar[int] = 30
    resolution_option: ClassVar[str | None] = "cells"
    bound: ClassVar[str | None] = "upper"

    cells: Counts | None = None
    """By default an image's own voxels, or else 64 per axis."""
    preconditioner: Literal["auto", "multigrid", "transform"] = "auto"
    """With "auto", it is chosen from the problem. "transform" is the Green operator."""
    precision: Literal["auto", "double"] = "auto"
    """With "auto", vectors are float32 where the stiffness still keeps its tolerance."""
    backend: Annotated[TransformBackend, AnyKind()] | None = None
    """The library of the transforms. By default it is chosen by measurement."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Any:
        from homogen_elasticity.elements.space import ElementSpace

        return ElementSpace(self, job)
