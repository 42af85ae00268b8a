"""The weak form on the same nodes, with Clenshaw–Curtis quadrature: Σ Dᵀ W k D.

It conserves heat across jumps in k, and suits conjugate gradients. Its quadrature limits it to
about fourth order, which costs nothing where k jumps.
"""

import math

import numpy as np

from homogen import InputError
from homogen.plugin import Array, Coefficients, ReadyPreconditioner, require_memory
from homogen_chebyshev.balanced import Balanced

_MILD_CONTRAST, _MOST_BYTES = 100.0, 2e9
# An iteration's passes over memory take as long as this many operations per node in a GEMM.
_PASSES_COST = 2000


class Symmetric(Balanced):
    """The operator is symmetric and positive."""

    energy_unit, symmetric = 1.0, True

    def _capacitance(self, coefficients: Coefficients) -> ReadyPreconditioner | None:
        """None if it has nothing to correct, or is left to choice and would not pay."""
        least, greatest = coefficients.medium.extremes
        forced = self.context.options.preconditioner == "capacitance"
        if not forced and (self.problem.nonlinear or greatest < _MILD_CONTRAST * least):
            return None
        from homogen_chebyshev.capacitance import Capacitance, Outliers

        outliers = Outliers.of(coefficients.medium)
        cost, size = outliers.set_up_cost(self.shape)
        left = outliers.spectrum[1] / outliers.spectrum[0]
        # CG takes about 3 √contrast iterations, and the correction makes one five times dearer.
        iterations = 3 * (math.sqrt(greatest / least) - 5 * math.sqrt(left))
        saved = iterations * math.prod(self.shape) * (8 * sum(self.shape) + _PASSES_COST)
        if not outliers.nodes.size or (not forced and (cost > saved or size > _MOST_BYTES)):
            return None
        try:
            require_memory("the capacitance matrix", self.shape, size / math.prod(self.shape))
        except InputError:
            if forced:
                raise
            return None
        bases = self.eigenbases(coefficients.faces, outliers.stiffness)
        return Capacitance(self.grid, bases, outliers)

    def invert(self, coefficients: Coefficients) -> ReadyPreconditioner:
        if not self.context.preconditioned:
            return _Identity()
        plain = self.context.options.preconditioner == "diagonalization"
        plain |= bool(coefficients.leak or self.context.patched)
        special = self.on_a_line(coefficients) or (not plain and self._capacitance(coefficients))
        return special or self._uniform(coefficients)

    def _uniform(self, coefficients: Coefficients) -> ReadyPreconditioner:
        """The direct solver for a uniform k and rate, each in the middle of its range."""
        medium, rate, shift = coefficients.medium, coefficients.reaction, coefficients.leak
        least, greatest = medium.extremes
        typical = math.sqrt(least) * math.sqrt(greatest)
        stiffness = typical * medium.anisotropy
        floor = least / stiffness.max()
        if rate is not None and shift and self.has_linear_rate:
            shift, slowest = self.typical_rate(coefficients, typical), self.slowest(typical)
            floor = min(floor, (max(float(rate.min()), 0.0) + floor * slowest) / (shift + slowest))
        inverse = self.solver(coefficients.faces, stiffness, shift)
        inverse.least_eigenvalue = floor * min(inverse.least_eigenvalue, 1.0)
        return inverse


class _Identity(ReadyPreconditioner):
    def apply(self, r: Array, out: Array) -> float:
        out[...] = r
        return float(np.vdot(r, r))
