"""What a method provides to step a problem through time."""

from abc import ABC, abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from homogen.conduction.problem import Problem
from homogen.conduction.system import Space, System
from homogen.core.arrays import Array, Points, shape_of
from homogen.core.errors import InputError
from homogen.core.value import Function, evaluate, locate
from homogen.geometry.microstructure import Microstructure


@dataclass(frozen=True)
class Distribution:
    """A capacity or an initial T: one value for the box, or one for each label."""

    name: str
    """What an error calls it."""
    value: float | Function | Mapping[int, float | Function]
    """A table has every label of the microstructure."""
    microstructure: Microstructure | None = None
    """That of the problem's material, if it has one."""
    signed: bool = True
    """Whether it may be negative."""

    @property
    def by_label(self) -> bool:
        """Whether the value depends on the phase."""
        return isinstance(self.value, Mapping)

    def at(self, points: Points, labels: Array | int | None = None) -> Array:
        """Evaluate and check it.

        Args:
            points: Coordinate arrays that broadcast.
            labels: The phase to take at each point, or at all. By default the microstructure's.

        Returns:
            An array that broadcasts against the points.
        """
        if not isinstance(self.value, Mapping):
            values = evaluate(self.value, points, self.name)
        elif np.ndim(labels := self._labels(points, labels)) == 0:
            values = evaluate(self.value[int(labels)], points, self.name)
        else:
            values = self._of_phases(self.value, points, np.broadcast_to(labels, shape_of(points)))
        if not self.signed and (values < 0).any():
            raise InputError(f"{self.name} is negative at {locate(values < 0, points)}")
        return values

    def _labels(self, points: Points, labels: Array | int | None) -> Array:
        assert self.microstructure is not None
        return np.asarray(self.microstructure.label_at(points) if labels is None else labels)

    def _of_phases(
        self, table: Mapping[int, float | Function], points: Points, labels: Array
    ) -> Array:
        phases = sorted(table)
        numbers = np.array([0.0 if callable(v := table[label]) else v for label in phases])
        values = numbers[np.searchsorted(phases, labels)]
        for label in phases:
            if callable(table[label]) and (inside := labels == label).any():
                here = tuple(np.broadcast_to(x, labels.shape)[inside] for x in points)
                values[inside] = evaluate(table[label], here, self.name)
        return values


@dataclass(frozen=True)
class Flows:
    """The heat per time that a stage exchanges. What it stores is `source` less the `faces`."""

    faces: dict[tuple[int, int], float]
    """What leaves through each face that is not periodic, by axis and side."""
    source: float
    """What the source gives, less what reactions take."""


class Evolution(ABC):
    """M dx/dt + A(x) = b on one grid, with the set-up that all steps share.

    M holds the capacity. The stepper combines vectors linearly with NumPy, so all have one shape
    and one unit. Each problem that it gives is the same one at another time: `anchored`, with the
    same material and periodic axes, but any of the faces' data and the source may have changed.
    """

    @abstractmethod
    def start(self, problem: Problem, initial: Distribution) -> Array:
        """The vector of an initial T. Where phases share an unknown, it holds their heat.

        Args:
            problem: The problem at time zero. The vector need not meet its conditions.
            initial: T, already less the problem's datum.

        Returns:
            A new vector.
        """

    @abstractmethod
    def stage(self, problem: Problem, shift: float, past: Array) -> System:
        """The equations shift × M (x − past) + A(x) = b.

        Several in a row have the same shift, and the next is mostly within a factor of 3.

        Args:
            problem: The problem at the stage's time.
            shift: One over the stage's length of time.
            past: A vector that stays as it is while the system is in use.

        Returns:
            A system with the traits of the steady one. Its solve starts from a vector that need
            not meet the conditions, unless `meet` makes it. Its `field` must copy what later
            stages would change, and keep no more than it needs.
        """

    def meet(self, system: System, x: Array) -> None:  # noqa: B027
        """Put into the first guess `x` the face values that `system`'s solver does not find."""

    @abstractmethod
    def settle(self, system: System, x: Array) -> Flows:
        """Balance a solved stage's heat.

        Args:
            system: What `stage` gave.
            x: Its solution. It may be moved, by about the solver's error, to conserve heat.

        Returns:
            The flows, which add up to shift × the change of `heat` from `past` to x.
        """

    @abstractmethod
    def heat(self, x: Array) -> float:
        """The integral over the box of capacity × T, for the vector `x`."""

    @abstractmethod
    def temperatures(self, v: Array) -> Array:
        """T of the unknowns of `v` that have a capacity and that no face fixes, in any shape."""


class TransientSpace(Space):
    """The space of a method that supports "transient"."""

    @abstractmethod
    def evolution(self, problem: Problem, capacity: Distribution) -> Evolution:
        """The set-up of a problem in time.

        Args:
            problem: The problem at time zero.
            capacity: The heat per volume and degree. It may be zero in places.

        Returns:
            What makes each stage's equations.
        """
