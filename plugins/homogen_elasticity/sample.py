"""What the physics gives a method, and what it gets back for one load."""

from abc import ABC, abstractmethod
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from homogen.plugin import Array, Slab

Boundary = Literal["periodic", "dirichlet", "mixed"]
PAIRS = {2: ((0, 0), (1, 1), (0, 1)), 3: ((0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1))}
"""By dimension, the two axes of each Voigt component. Shear strains are engineering ones."""


@dataclass(frozen=True, eq=False)
class Solid:
    """The voxels' materials, as tables of entries: one per label, grain or voxel.

    There are m = 6 Voigt components in 3D, and 3 in 2D, where plane strain or plane stress is
    already in the tables.
    """

    image: Any
    """An `Image`; under MPI, the image that the ranks share."""
    slab: Slab
    """Where this rank's voxels lie, and their order in memory."""
    boundary: Boundary
    index: Array
    """The entry of each of this rank's voxels, indexed [x, y, z] and ordered like the labels."""
    stiffness: Array
    """Indexed [entry, m, m]. It is zero for a void, and positive definite otherwise."""
    moduli: Array
    """Indexed [entry, lower or upper, bulk or shear]: two isotropic materials that bracket the
    stiffness. In d dimensions the bulk modulus is λ + 2 μ / d."""
    expansion: Array | None
    """Indexed [entry, m]: the free strain of the thermal load."""
    shares: Array
    """The part of the whole box that each entry fills on this rank."""
    isotropic: bool
    """Whether every entry is isotropic, on all ranks. Its two brackets are then equal."""

    @property
    def filled(self) -> Array:
        """Whether each entry is no void."""
        return self.moduli[:, 1, 1] > 0

    @property
    def uniform_energies(self) -> Array:
        """By component, this rank's part of twice the mean energy of a uniform unit strain."""
        return self.shares @ self.stiffness.diagonal(axis1=1, axis2=2)

    def coupled(self, component: int | None) -> Array:
        """1 for each mean stress that a strain, or with None heat, can cause; and else 0."""
        ndim, places = self.index.ndim, np.arange(self.stiffness.shape[-1])
        if self.boundary != "mixed":
            return np.ones(places.size)
        # The mirrors cancel all that has another parity than the load.
        return 1.0 * (places < ndim if (component or 0) < ndim else places == component)


class Fields(ABC):
    """The solution of one load on this rank's voxels. Each rank may read it alone."""

    @abstractmethod
    def displacement(self) -> Array:
        """The mean in each voxel, indexed [x, y, z, component], with that of the mean strain."""

    @abstractmethod
    def strain(self) -> Array:
        """The mean in each voxel, indexed [x, y, z, m]. In a void it means nothing."""


@dataclass(frozen=True)
class Response:
    """The answer to a unit mean strain; or with no mean strain, to a unit rise of temperature."""

    stress: Array
    """The mean over the box. The entry of a strain's own component comes from the energy."""
    strains: Array
    """Indexed [entry, m]: the integral of the strain over this rank's voxels of each entry, over
    the box's volume."""
    carries: bool
    """False if the solid follows the load freely. The stress is then exactly zero."""
    fields: Fields | None
