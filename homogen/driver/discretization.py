"""The interface of numerical methods."""

from abc import abstractmethod
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Any, ClassVar, Self

from homogen.core.component import AnyKind, Component
from homogen.core.registry import DEFAULT_PHYSICS, category_of, current_registry
from homogen.geometry.box import Box


@dataclass(frozen=True)
class Job:
    """What a method's set-up is for. It holds for every load that shares the set-up."""

    domain: Box
    """The box."""
    material: Any
    """What fills the box, in the physics' own terms. For conduction it is a `Material`."""
    features: frozenset[str]
    """What the method must support."""
    tol: float
    """The relative error wanted of the solver."""
    single_precision: bool = False
    """Whether float32 vectors would do, as far as the solver and its goal are concerned."""
    homogenization: bool = False
    """Whether the loads are those of an effective property, and not a user's own problem."""


class Discretization(Component):
    """The options of a numerical method. Methods of different physics may share a `kind`."""

    category: ClassVar[str] = "discretizations"
    physics: ClassVar[str] = DEFAULT_PHYSICS
    """The `kind` of the physics that it serves."""
    supports: ClassVar[frozenset[str]]
    """The features that the method can take. For conduction, keys of `FEATURES`."""
    priority: ClassVar[int] = 0
    """Of the methods that can take a problem, the one with the highest is the default."""
    resolution_option: ClassVar[str | None] = None
    """The option that sets the size of its grid, which a study's `resolution` sweeps."""
    regular: ClassVar[bool] = True
    """Whether its points are equally spaced. Its resolution then counts cells."""
    widest_gap: ClassVar[float] = 1.0
    """The greatest distance between neighbouring points, over the mean one."""
    bound: ClassVar[str | None] = None
    """Either "lower" or "upper", if its answer is such a bound on that of the voxel geometry."""
    smooths: ClassVar[bool] = False
    """Whether it aims at the smooth material that an image samples, and not at the voxels."""

    @classmethod
    def __pydantic_init_subclass__(cls, **options: Any) -> None:
        super().__pydantic_init_subclass__(**options)
        cls.category = category_of("discretizations", cls.physics)
        # Version 0.1 promised plugins that an option of either name is their resolution.
        promised = (name for name in ("degree", "cells") if name in cls.model_fields)
        cls.resolution_option = cls.resolution_option or next(promised, None)

    @classmethod
    def parse(cls, value: Any, context: Any = None) -> Self:
        """As `Component.parse`. A key `physics`, in the table or the context, says whose it is."""
        value = cls.expand(value)
        if not (isinstance(value, Mapping) and "kind" in value):
            return super().parse(value, context)
        options = dict(value)
        physics = options.pop("physics", None) or (context or {}).get("physics", cls.physics)
        member = current_registry().get("discretizations", options.pop("kind"), physics)
        return member.model_validate(options, context=context)

    @abstractmethod
    def prepare(self, job: Job) -> Any:
        """Do the work that does not depend on the load.

        Args:
            job: The box, the material and the tolerance.

        Returns:
            The set-up that the physics expects, with a `shape`. For conduction it is a `Space`.
        """

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        """What solvers may rely on for a linear problem with these features.

        "symmetric" means positive too. A symmetric saddle point is "indefinite".
        """
        return frozenset()

    def default_solver(self, features: frozenset[str]) -> str:
        """The kind of solver to use for a problem with these features, if the user names none."""
        if "nonlinear" in features:
            return "newton"
        traits = self.traits(features)
        return "cg" if "symmetric" in traits else "minres" if "indefinite" in traits else "gmres"


AnyDiscretization = Annotated[Discretization, AnyKind()]
