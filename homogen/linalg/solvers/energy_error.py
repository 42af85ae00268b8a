"""The error of conjugate gradients, estimated from the iteration's own scalars."""

import math

import numpy as np

from homogen.linalg.solvers.lanczos import DENSE_STEPS


class RemainingEnergy:
    """Gauss–Radau bound on e·Ae (Meurant and Tichý, Numer. Algorithms 62, 2013).

    The bound needs a number below the least eigenvalue. This takes the operator's own guess,
    or half the least Ritz value if that is lower.
    """

    def __init__(self, least_eigenvalue: float) -> None:
        self.least_eigenvalue = least_eigenvalue
        self._steps: list[float] = []
        self._rhos: list[float] = []
        self._radau_step = 0.0

    def after(self, step: float, rho: float) -> float:
        """The energy left after a step of this length, taken when r·z was `rho`.

        It is infinite if the operator has proved singular.
        """
        self._steps.append(step)
        self._rhos.append(rho)
        least = self._least_ritz_value()
        if least == 0:
            return math.inf
        restart = len(self._steps) == 1 or least < 2 * self.least_eigenvalue
        if restart:
            self.least_eigenvalue = min(self.least_eigenvalue, 0.45 * least)
            self._radau_step = 1 / self.least_eigenvalue
        for k in range(1 if restart else len(self._steps) - 1, len(self._steps)):
            gap = self._radau_step - self._steps[k - 1]
            self._radau_step = gap / (
                self.least_eigenvalue * gap + self._rhos[k] / self._rhos[k - 1]
            )
        return abs(self._radau_step - step) * rho

    def _least_ritz_value(self) -> float:
        steps, rhos = np.array(self._steps), np.array(self._rhos)
        if steps.size == 1:
            return 1 / steps[0]
        ratios = rhos[1:] / rhos[:-1]
        diagonal = 1 / steps + np.append(0.0, ratios / steps[:-1])
        beside = np.sqrt(ratios) / steps[:-1]
        if steps.size <= DENSE_STEPS:
            least = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))[0]
        else:
            from scipy.linalg import eigvalsh_tridiagonal

            least = eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))[0]
        # Rounding hides an eigenvalue this far below the greatest.
        return float(least) if least > 1e-15 * diagonal.max() else 0.0
