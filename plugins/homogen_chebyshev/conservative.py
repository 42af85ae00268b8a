"""Collocation that conserves heat, for problems in time, patched faces and varying rates.

The paper's rows leave out the PDE at the nodes of a face, so the heat in those nodes' cells is not
accounted for. Here such a node has the PDE too, and the miss of its condition as a sink in its
cell: a penalty as in Funaro and Gottlieb, Math. Comp. 51 (1988), 599–613. Clenshaw–Curtis weights
integrate a derivative exactly, so the rows sum to the box's balance; and the true solution makes
both terms vanish, so the convergence stays spectral.
"""

from functools import cached_property

import numpy as np

from homogen.plugin import Array, Coefficients, ReadyPreconditioner, mesh
from homogen_chebyshev.balanced import Balanced


class Conservative(Balanced):
    """The operator is not symmetric."""

    symmetric = False

    @cached_property
    def curvatures(self) -> Array:
        """The size of −Δ on the short waves at each node."""
        return np.asarray(sum(mesh([(a.weights * a.length) ** -2 for a in self.grid.axes])))

    def invert(self, coefficients: Coefficients) -> ReadyPreconditioner:
        if line := self.on_a_line(coefficients):
            return line
        medium, faces = coefficients.medium, coefficients.faces
        rate = np.abs(0.0 if coefficients.reaction is None else coefficients.reaction)
        if np.ptp(medium.k) == 0 and np.ptp(rate) == 0:
            return self.solver(faces, medium.k.flat[0] * medium.anisotropy, coefficients.leak)
        k = float(np.vdot(self.volumes, medium.k))
        shift = self.typical_rate(coefficients, k)
        scale = (k * self.curvatures + shift) / (medium.k * self.curvatures + rate)
        inverse = self.solver(faces, k * medium.anisotropy, shift)
        return _Scaled(inverse, scale, coefficients.tangent)


class _Scaled(ReadyPreconditioner):
    """The solver for uniform coefficients, scaled by the local ones: last for Newton's Jacobian."""

    def __init__(self, inverse: ReadyPreconditioner, scale: Array, last: bool) -> None:
        self._inverse, self._scale, self._last = inverse, scale, last

    def apply(self, r: Array, out: Array) -> float:
        self._inverse.apply(r if self._last else r * self._scale, out)
        if self._last:
            out *= self._scale
        return float(np.vdot(r, out))
