"""The method's options. The code behind them loads on first use."""

from typing import ClassVar, Literal

from homogen.plugin import Counts, Discretization, Job, Space


class Chebyshev(Discretization):
    """Polynomial collocation on Gauss–Lobatto nodes. Smooth problems converge exponentially."""

    kind: Literal["chebyshev"] = "chebyshev"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"dirichlet", "neumann", "robin", "periodic", "source", "composite"}
    )

    degree: Counts | None = None
    derivative: Literal["matrix", "transform"] = "matrix"
    """One BLAS product, or the paper's DCT-I and DST-I. The product is faster up to degree 256."""
    preconditioner: Literal["auto", "none"] = "auto"

    def prepare(self, job: Job) -> Space:
        from homogen_chebyshev.space import ChebyshevSpace

        return ChebyshevSpace(self, job)
