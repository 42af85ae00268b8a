"""The interface of numerical methods."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Annotated, ClassVar

from homogen.method.system import System
from homogen.model.box import Box
from homogen.model.component import AnyKind, Component
from homogen.model.material import Material
from homogen.model.problem import Problem


@dataclass(frozen=True)
class Job:
    """What a set-up is for. It holds for every load case that shares the set-up."""

    domain: Box
    material: Material
    features: frozenset[str]
    tol: float
    single_precision: bool = False
    """Whether float32 vectors would do, as far as the solver and its goal are concerned."""


class Space(ABC):
    """A grid with the material on it: the set-up that load cases share."""

    shape: tuple[int, ...]
    """The number of points on each axis of its fields."""
    fractions: dict[int, float] | None = None
    """The volume fraction of each label as the grid sees it, if it has voxels."""

    @abstractmethod
    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        """The equations of a problem with the job's box and material.

        `gradient` is the mean gradient that a homogenization applies: a good first guess.
        """


class Discretization(Component):
    """The options of a numerical method."""

    category: ClassVar[str] = "discretizations"
    supports: ClassVar[frozenset[str]]
    """The keys of `FEATURES` that the method can take."""
    regular: ClassVar[bool] = True
    """Whether its points are equally spaced."""
    bound: ClassVar[str | None] = None
    """Either "lower" or "upper", if its K is such a bound on that of the voxel geometry."""

    @abstractmethod
    def prepare(self, job: Job) -> Space:
        """Do the work that does not depend on the load."""

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        """What solvers may rely on for a linear problem with these features, like "symmetric"."""
        return frozenset()

    def default_solver(self, features: frozenset[str]) -> str:
        if "nonlinear" in features:
            return "newton"
        return "cg" if "symmetric" in self.traits(features) else "gmres"


AnyDiscretization = Annotated[Discretization, AnyKind()]
