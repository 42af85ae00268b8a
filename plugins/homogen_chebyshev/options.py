"""The method's options. The code behind them loads on first use."""

import math
from typing import ClassVar, Literal

from homogen.plugin import Counts, Discretization, Job, Space


class Chebyshev(Discretization):
    """Polynomials on Gauss–Lobatto nodes. Smooth problems converge exponentially.

    The method is that of Quecedo and Segurado, "An FFT-based solver with general boundary
    conditions for stationary diffusion problems based on Chebyshev collocation". Periodic axes take
    Fourier series.

    Examples:
        >>> import homogen as hg
        >>> rod = hg.Problem(hg.Box((0, 1)), 1.0, source="pi**2 * sin(pi * x)")
        >>> rod = rod.replace(boundary={"x": hg.Dirichlet(0)})
        >>> print(f"{hg.solve(rod, Chebyshev(degree=16)).at(0.5):.8f}")
        1.00000000
    """

    kind: Literal["chebyshev"] = "chebyshev"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"dirichlet", "neumann", "robin", "periodic", "source", "composite"}
        | {"nonlinear", "anisotropic", "off-diagonal", "reaction", "transient"}
    )

    priority: ClassVar[int] = 10
    resolution_option: ClassVar[str | None] = "degree"
    regular: ClassVar[bool] = False
    widest_gap: ClassVar[float] = math.pi / 2

    degree: Counts | None = None
    """By default 1.6 n for an image of n voxels, 64 for a shape, and else found by refinement.

    Above a contrast of 100, thin features raise it.
    """
    form: Literal["auto", "collocation", "symmetric"] = "auto"
    """By default the symmetric weak form for a composite, and else collocation."""
    sampling: Literal["laminate", "nodes"] = "laminate"
    """Whether a cell that an interface cuts conducts as a laminate, or as its node's phase."""
    derivative: Literal["auto", "matrix", "transform"] = "auto"
    """One BLAS product; the paper's DCT-I and DST-I; or on each axis the faster of the two.

    That is the transform from degree 512 on, if the degree has no prime factor above 13.
    """
    preconditioner: Literal["auto", "diagonalization", "capacitance", "none"] = "auto"
    """By default the solver for uniform k, with a capacitance matrix where that saves time."""

    def symmetric(self, features: frozenset[str]) -> bool:
        """Whether a problem with these features gets the weak form."""
        if self.form != "auto":
            return self.form == "symmetric"
        if self.preconditioner in ("none", "capacitance"):
            return self.preconditioner == "capacitance"
        return "composite" in features

    def open_ended(self, features: frozenset[str]) -> bool:
        """Whether the degree is found by refinement, for a problem with these features."""
        return self.degree is None and "composite" not in features

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        """It has a hierarchy of degrees, and the weak form is symmetric."""
        return frozenset({"hierarchy", "symmetric"} if self.symmetric(features) else {"hierarchy"})

    def level_solver(self, features: frozenset[str]) -> str:
        """The kind of solver for one degree of a refinement."""
        return super().default_solver(features)

    def default_solver(self, features: frozenset[str]) -> str:
        """Refinement if the degree is open, and else the solver for one degree."""
        return "refinement" if self.open_ended(features) else self.level_solver(features)

    def prepare(self, job: Job) -> Space:
        """Choose the degree. See `Discretization.prepare`."""
        from homogen_chebyshev.space import ChebyshevSpace

        return ChebyshevSpace(self, job)
