"""The error of conjugate gradients, estimated from the iteration's own scalars."""

import math

import numpy as np

from homogen.arrays import Array
from homogen.solvers.base import Goal

# An energy this far below its starting value is zero to rounding.
_NEGLIGIBLE = 1e-24
FLUX_ROUNDING = 1e-14
"""The error of a mean flux, relative to the mean k."""
# Up to here a dense solver takes less time than importing SciPy's.
_DENSE_STEPS = 60
# On a small grid the couplings scatter, with nothing to average them; and iterations are cheap.
_LARGE_GRID, _MOST_MARGIN = 128**3, 4.0


class RemainingEnergy:
    """Gauss–Radau bound on e·Ae (Meurant and Tichý, Numer. Algorithms 62, 2013).

    The bound needs a number below the least eigenvalue. This takes the operator's own guess,
    or half the least Ritz value if that is lower.
    """

    def __init__(self, floor: float) -> None:
        self._floor = floor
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
        restart = len(self._steps) == 1 or least < 2 * self._floor
        if restart:
            self._floor = min(self._floor, 0.45 * least)
            self._radau_step = 1 / self._floor
        for k in range(1 if restart else len(self._steps) - 1, len(self._steps)):
            gap = self._radau_step - self._steps[k - 1]
            self._radau_step = gap / (self._floor * gap + self._rhos[k] / self._rhos[k - 1])
        return abs(self._radau_step - step) * rho

    def _least_ritz_value(self) -> float:
        steps, rhos = np.array(self._steps), np.array(self._rhos)
        if steps.size == 1:
            return 1 / steps[0]
        ratios = rhos[1:] / rhos[:-1]
        diagonal = 1 / steps + np.append(0.0, ratios / steps[:-1])
        beside = np.sqrt(ratios) / steps[:-1]
        if steps.size <= _DENSE_STEPS:
            least = np.linalg.eigvalsh(np.diag(diagonal) + np.diag(beside, -1))[0]
        else:
            from scipy.linalg import eigvalsh_tridiagonal

            least = eigvalsh_tridiagonal(diagonal, beside, select="i", select_range=(0, 0))[0]
        # Rounding hides an eigenvalue this far below the greatest.
        return float(least) if least > 1e-15 * diagonal.max() else 0.0


class GoalError:
    """The relative error of a goal's entries. It measures them only when that could matter."""

    def __init__(self, goal: Goal, x: Array, tol: float) -> None:
        self._goal, self._tol = goal, tol
        self._values: Array | None = goal.measure(x)
        self.scale = self._measured = float(self._values[goal.index])
        self._first_scale, self._steps = abs(self.scale), 0
        self._least_scale = _NEGLIGIBLE * abs(self.scale) or 1e-300
        self._margin = min(max((_LARGE_GRID / goal.points) ** (1 / 3), 1.0), _MOST_MARGIN)
        self._couplings: list[float] = []

    @property
    def _leverage(self) -> float:
        """The energy of the first guess, a uniform gradient, over the present one."""
        return max(self._first_scale / self.scale, 1.0) if self.scale > 0 else 1.0

    @property
    def _resolved(self) -> float:
        """A mean flux sums terms of the first energy's size, so rounding may exceed `tol`."""
        return self._tol / max(self._tol, FLUX_ROUNDING * self._leverage)

    @property
    def most_coupling(self) -> float:
        """Cauchy–Schwarz: no entry's error exceeds this × the root of the energy's."""
        return max(self._resolved * math.sqrt(self._leverage), 1.0)

    def after(self, gain: float, remaining: float, x: Array) -> float:
        """The error of x, after a step that took `gain` from the error's energy."""
        goal, before = self._goal, self._values
        self.scale, self._steps = self.scale - goal.sign * gain, self._steps + 1
        # Subtracting gains loses digits once the energy has fallen far.
        if self.scale < 1e-2 * self._measured or remaining < 1e2 * self._tol * self.scale:
            self._values = goal.measure(x)
            self.scale = self._measured = float(self._values[goal.index])
        else:
            self._values = None
        self.scale = max(self.scale, self._least_scale)

        # The other entries are linear in the error: their changes show by what factor.
        if before is not None and self._values is not None:
            change = np.abs(np.delete(self._values - before, goal.index)).max(initial=0.0)
            recent = self._couplings[-max(2, self._steps // 16) :]
            self._couplings = [*recent, self._margin * change / math.sqrt(gain)]
        elif self._values is None:
            self._couplings = []
        relative = remaining / self.scale
        limit = self.most_coupling * math.sqrt(relative)
        if not self._couplings:
            return max(relative, min(limit, 2 * self._tol))
        coupled = self._resolved * max(self._couplings) * math.sqrt(remaining) / self.scale
        return max(relative, min(limit, coupled))
