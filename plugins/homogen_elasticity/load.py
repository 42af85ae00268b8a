"""One load as every method solves it."""

from collections.abc import Sequence

import numpy as np

from homogen.plugin import Array, mesh
from homogen_elasticity.sample import PAIRS, Solid


class Load:
    """A unit mean strain in one Voigt component; or with None, heat and no mean strain.

    Its `means` are the mean stress's components and then twice the mean energy, in any unit.
    """

    def __init__(self, solid: Solid, component: int | None) -> None:
        self.component, self._box = component, solid.image.domain
        self.mean_strain = np.zeros(solid.stiffness.shape[-1])
        self.unit = 1.0
        """What a strain of 1 in the equations stands for."""
        self.free_strain: Array | None = None
        """Under heat, that of each entry, over `unit`."""
        if component is None:
            assert solid.expansion is not None
            self.unit = float(np.abs(solid.expansion).max()) or 1.0
            self.free_strain = solid.expansion / self.unit
        else:
            self.mean_strain[component] = 1.0

    def watched(self, means: Array) -> Array:
        """The entries of a `Goal`: all but the own one, which the energy gives far better."""
        return np.append(means[:-1] * (1 - self.mean_strain), means[-1])

    def stress(self, means: Array) -> Array:
        """The mean stress, with the own entry from the energy."""
        return np.where(self.mean_strain, means[-1], means[:-1]) * self.unit

    def displacement(self, fluctuation: Array, centres: Sequence[Array]) -> Array:
        """Turn the solved part, indexed [x, y, z, component], into the whole, in place."""
        fluctuation *= self.unit
        points = mesh([x - lower for x, lower in zip(centres, self._box.lower, strict=True)])
        if self.component is not None:
            a, b = PAIRS[len(points)][self.component]
            fluctuation[..., a] += points[b] / 2
            fluctuation[..., b] += points[a] / 2
        return fluctuation
