"""When conjugate gradients stop: from the energy of the error to the error that `tol` means."""

import math
from abc import ABC, abstractmethod

import numpy as np

from homogen.core.arrays import Array
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Goal

# An energy this far below its starting value is zero to rounding.
NEGLIGIBLE = 1e-24
FLUX_ROUNDING = 1e-14
"""The error of a mean flux, relative to the mean coefficient."""
# Up to here, where iterations are cheap, the entries off the diagonal get their strict bound.
_FEW_UNKNOWNS = 2**15
# Below this size a grid has few independent parts, so its couplings scatter from step to step.
_LARGE_GRID = 128**3
# A coupling with a field of random signs is 1 / √unknowns of the most. Smooth errors couple more.
_COHERENCE = 12
STEPS_SEEN = 4


def least_share(points: int) -> float:
    """The share of its strict bound below which a coupling is never taken."""
    return max((_FEW_UNKNOWNS / points) ** 1.5, _COHERENCE / math.sqrt(points))


def seen_coupling(couplings: list[float], points: int) -> float:
    """The coupling to expect, given those of the steps so far."""
    return max(couplings[-STEPS_SEEN:]) * max(_LARGE_GRID / points, 1.0) ** (1 / 3)


class Rule(ABC):
    """The error of an iterate, from the energy e·Ae that it has left."""

    tol: float
    scale: float
    """The energy that the error's is compared with."""

    @property
    def enough(self) -> float:
        """An energy of the error at which `tol` surely holds."""
        return self.tol**2 * self.scale

    def doubts(self, energy: float) -> bool:
        """Whether an error of this energy, which the iteration cannot see, would matter."""
        return energy > 1e4 * self.enough

    def review(self, x: Array) -> None:  # noqa: B027
        """Put `scale` right, before a solve ends on the strength of `enough`."""

    @abstractmethod
    def after(self, gain: float, remaining: float, x: Array) -> float:
        """The error of x, after a step that took `gain` from the error's energy."""


class EnergyError(Rule):
    """The error in the energy norm, relative to that of the solution."""

    def __init__(self, operator: Operator, energy: float, tol: float) -> None:
        self._operator, self._gross, self.scale, self.tol = operator, energy, energy, tol
        self._own = math.inf

    def doubts(self, energy: float) -> bool:
        return self.scale < 1e-4 * self._gross and super().doubts(energy)

    def after(self, gain: float, remaining: float, x: Array) -> float:
        self._gross += gain
        self.scale = min(self._gross, self._own)
        if remaining <= self.enough:
            self._measure(x)
        return math.sqrt(remaining / self.scale)

    def review(self, x: Array) -> None:
        if self._gross and math.isinf(self._own):
            self._measure(x)

    def _measure(self, x: Array) -> None:
        # x·Ax counts the step from each held face to zero, which can dwarf what is dissipated.
        own = self._operator.energy_of(x)
        least = (FLUX_ROUNDING / self.tol) ** 2 * self._gross
        self._own = math.inf if own is None else max(own, least)
        self.scale = min(self._gross, self._own)


class GoalError(Rule):
    """The relative error of a goal's entries. It measures them only when that could matter.

    The energy is off by e·Ae. Each other entry is off by coupling × √(e·Ae), and by Cauchy and
    Schwarz the coupling is at most the root of the dual energy. On a large grid errors cancel, and
    the coupling is far less. There it is read from the entries' changes in the latest steps, and
    never taken below what cancellation can give: changes may vanish by chance, or by symmetry.
    """

    def __init__(self, goal: Goal, x: Array, tol: float) -> None:
        self._goal = goal
        self._values: Array | None = goal.measure(x)
        self._measured = float(self._values[goal.index])
        self.scale, self.tol = self._measured, tol
        self._dual_energy = goal.dual_energy or abs(self.scale)
        # A mean flux sums terms of the dual energy's size, so its rounding may exceed `tol`.
        self._rounding = FLUX_ROUNDING * self._dual_energy if goal.sign > 0 else 0.0
        self._least_scale = NEGLIGIBLE * abs(self.scale) or 1e-300
        self._couplings: list[float] = []

    @property
    def measured(self) -> bool:
        """Whether the goal was measured after the latest step."""
        return self._values is not None

    @property
    def _energy_only(self) -> bool:
        # A little is left for the rounding of `scale`.
        return self._goal.known_to <= 0.98 * self.tol * self.scale

    def energy(self, x: Array) -> float:
        """e·Ae, up to a constant."""
        return self._goal.sign * float(self._goal.measure(x)[self._goal.index])

    @property
    def most_coupling(self) -> float:
        return math.sqrt(max(self._dual_energy, self.scale))

    @property
    def _reachable(self) -> float:
        return max(self.tol * self.scale, self._rounding)

    def needs_tail(self, x: Array) -> bool:
        """Whether only the rounding of x may keep the entries beside the energy from `tol`."""
        rounding = self._goal.rounding and self._goal.rounding(x)
        if not rounding or self._energy_only or self.scale <= self._least_scale:
            return False
        return max(self._rounding, 20 * rounding) > self.tol * self.scale

    @property
    def enough(self) -> float:
        if self.scale <= 0:
            return 0.0
        return min(self.tol * self.scale, (self._reachable / self.most_coupling) ** 2)

    def after(self, gain: float, remaining: float, x: Array) -> float:
        goal, before = self._goal, self._values
        self.scale -= goal.sign * gain
        near = (
            goal.points > _FEW_UNKNOWNS
            and not self._energy_only
            and remaining < 1e3 * self.tol * self.scale
            and self._least_coupling * math.sqrt(remaining) < 50 * self._reachable
        )
        # Subtracting gains loses digits once the energy has fallen far.
        if near or self.scale < 1e-2 * self._measured:
            self._values = goal.measure(x)
            self.scale = self._measured = float(self._values[goal.index])
        else:
            self._values = None
        self.scale = max(self.scale, self._least_scale)
        if self.scale <= goal.floor and goal.sign > 0:
            self._values = goal.measure(x)
            if self._values[goal.index] <= goal.floor:
                return 0.0
        if self._energy_only:
            return remaining / self.scale
        if before is not None and self._values is not None and gain:
            change = np.abs(np.delete(self._values - before, goal.index)).max(initial=0.0)
            self._couplings.append(change / math.sqrt(gain))
        beside = self.tol * self._coupling * math.sqrt(remaining) / self._reachable
        return max(remaining / self.scale, beside)

    @property
    def _least_coupling(self) -> float:
        return least_share(self._goal.points) * self.most_coupling

    @property
    def _coupling(self) -> float:
        points = self._goal.points
        if points <= _FEW_UNKNOWNS or len(self._couplings) < 2:
            return self.most_coupling
        seen = seen_coupling(self._couplings, points)
        return min(max(seen, self._least_coupling), self.most_coupling)


class TailError(Rule):
    """The strict bound on a goal's entries, for a correction that is kept apart from x."""

    def __init__(self, rule: GoalError) -> None:
        self.scale, self.tol = (rule.scale / rule.most_coupling) ** 2, rule.tol

    def after(self, gain: float, remaining: float, x: Array) -> float:
        return math.sqrt(remaining / self.scale)
