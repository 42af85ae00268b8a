"""The conductivity at the nodes of a tensor-product grid."""

from collections.abc import Sequence
from functools import cached_property

import numpy as np

from homogen.arrays import Array, mesh
from homogen.errors import UnsupportedError
from homogen.model.material import Material
from homogen.runtime.kernel import kernel
from homogen.runtime.threads import in_parallel


@kernel
def _conduct(k: Array, vectors: Array, start: int, stop: int) -> None:
    for component in range(len(vectors)):
        row = vectors[component]
        for at in range(np.uint64(start), np.uint64(stop)):
            row[at] *= -k[at]


class Medium:
    """k at every node."""

    def __init__(self, k: Array) -> None:
        self.k = np.ascontiguousarray(k)
        self.k.flags.writeable = False

    @cached_property
    def extremes(self) -> tuple[float, float]:
        """The least and the greatest conductivity in any direction."""
        return float(self.k.min()), float(self.k.max())

    def conduct(self, gradient: Array) -> Array:
        """Turn a gradient, component first, into the flux −k∇T, in place."""
        vectors = gradient.reshape(len(gradient), -1)
        in_parallel(_conduct, self.k.size, self.k.reshape(-1), vectors, work=gradient.size // 8)
        return gradient


class Sampler:
    """Samples a material on one grid. Each axis's quadrature weights sum to 1."""

    def __init__(
        self, material: Material, nodes: Sequence[Array], weights: Sequence[Array]
    ) -> None:
        self.nodes, self.weights = tuple(nodes), tuple(weights)
        self._material, self._points = material, mesh(nodes)

    @cached_property
    def medium(self) -> Medium:
        medium = Medium(self._material.sample(self._points))
        if medium.extremes[0] <= 0:
            raise UnsupportedError("a spectral method cannot take k = 0; use finite-volume")
        return medium
