"""What a method for conduction provides: a set-up, and the equations of each problem on it."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass

from homogen.conduction.diagnosis import Diagnosis
from homogen.conduction.field import Field
from homogen.conduction.problem import Problem
from homogen.core.arrays import Array
from homogen.driver.equations import Equations
from homogen.linalg.solvers.base import Outcome


@dataclass(frozen=True)
class Response:
    """Volume averages of a field."""

    flux: Array
    """The mean of q, one entry per axis."""
    gradient: Array
    """The mean of ∇T."""
    dissipation: float | None = None
    """The mean of −q·∇T, from a method that minimises it; its error is then of second order."""


class System(Equations):
    """One problem on one grid."""

    energy_unit: float | None = None
    """The mean dissipation per unit of v·Av, if `response` gives a dissipation."""

    @abstractmethod
    def field(self, x: Array) -> Field:
        """The field that a vector stands for.

        Args:
            x: A solution. The field may keep it.

        Returns:
            T, its gradient and its flux.
        """

    def response(self, x: Array) -> Response:
        """The means that a column of K comes from. Override it to avoid making the field.

        Args:
            x: A solution or an iterate.

        Returns:
            The mean flux and gradient, and the dissipation if the method minimises it.
        """
        field = self.field(x)
        return Response(field.mean(field.flux), field.mean(field.gradient))

    def diagnose(self, x: Array | None, response: Response) -> Diagnosis:
        """Estimate the errors of a homogenization's load that are not the solver's.

        Args:
            x: The solution; None if the axis is blocked or the solve did not converge.
            response: Its volume averages.

        Returns:
            What the method can tell, which by default is nothing. Every rank gets the same.
        """
        return Diagnosis()

    def energy_of(self, x: Array) -> float | None:
        """The dissipation of x over `energy_unit`, or None if there is none."""
        dissipation = self.response(x).dissipation if self.energy_unit else None
        return None if dissipation is None else dissipation / (self.energy_unit or 1)

    def flux_rounding(self, x: Array) -> float | None:
        """The error that rounding x leaves in a mean flux, over `energy_unit`.

        Give it only if residuals and `response` round each flow, and not the level of x.

        Args:
            x: A solution or an iterate.

        Returns:
            That error, or by default None.
        """
        return None

    def sharper(self, outcome: Outcome, response: Response) -> "System | None":
        """The same system in higher precision, if rounding kept a solve from its tolerance.

        Args:
            outcome: The solve that fell short.
            response: The means of its last iterate.

        Returns:
            The system to go on with, or by default None.
        """
        return None


class Space(ABC):
    """A grid with the material on it: the set-up that load cases share."""

    shape: tuple[int, ...]
    """The number of points on each axis of its fields."""
    fractions: dict[int, float] | None = None
    """The volume fraction of each label as the grid sees it, if it has voxels."""
    takes_reactions: bool = False
    """Whether its systems read `Problem.rate_at`. Without this, "reaction" and
    "interface-reaction" in a method's `supports` count for nothing: an older plugin may have all
    of `FEATURES` there."""

    def face_grid(self, problem: Problem) -> Sequence[Array] | None:
        """Where it samples the faces' conditions. A `Patch` must cover one of these points.

        Args:
            problem: It has the job's box and material.

        Returns:
            One array of coordinates per axis. By default None: any usual grid of its shape will do.
        """
        return None

    @abstractmethod
    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        """The equations of one problem.

        Args:
            problem: It has the job's box and material.
            gradient: The mean gradient that a homogenization applies: a good first guess.

        Returns:
            The system, on this grid.
        """
