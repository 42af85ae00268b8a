"""What the physics gives a method, and what it gets back for one load."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

from homogen import Image
from homogen.plugin import Array, Slab

Boundary = Literal["through", "through-periodic", "periodic"]


@dataclass(frozen=True)
class Pores:
    """The space that the fluid fills."""

    image: Any
    """An `Image`; under MPI, the image that the ranks share."""
    labels: tuple[int, ...]
    boundary: Boundary


class Fields(ABC):
    """The flow at unit viscosity, under a pressure that falls by 1 per length along the load."""

    image: Image
    """The voxels that this rank's arrays cover."""
    slab: Slab | None
    """Under MPI, where those lie."""

    @abstractmethod
    def face_velocities(self) -> list[Array]:
        """For each axis, the velocity through the faces normal to it: n + 1 layers for n voxels."""

    @abstractmethod
    def velocity(self) -> Array:
        """At the voxels' centres, indexed [x, y, z, component]. It is zero in the solid."""

    @abstractmethod
    def pressure(self) -> Array:
        """At the voxels' centres. The solid, and pores that carry no flow, hold the mean."""


@dataclass(frozen=True)
class Flow:
    """The answer to one load."""

    permeability: Array
    """The load's column, over the whole box, in spacing²."""
    connected_fraction: float
    hydraulic_tortuosity: float
    """The mean speed over the mean velocity along the load; NaN if nothing flows."""
    throat_share: float
    """The share of the dissipation in passages under four voxels wide; NaN if nothing flows."""
    fields: Fields | None
