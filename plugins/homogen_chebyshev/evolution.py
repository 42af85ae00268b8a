"""Chebyshev's stages in time."""

import numpy as np

from homogen.plugin import Array, Faces, NodalEvolution, NodalSystem, along, end
from homogen_chebyshev.balanced import Balanced


class ChebyshevEvolution(NodalEvolution):
    """Both forms balance each node's heat, so a fixed node's own row tells what leaves there."""

    shared = (*NodalEvolution.shared, "work", "volumes", "divergences", "curvatures", "_jumps")

    def fixed_flows(
        self, system: NodalSystem, x: Array, flux: Array, sink: Array, faces: Faces
    ) -> dict[tuple[int, int], float]:
        assert isinstance(system, Balanced)
        rest, areas = np.empty(x.shape), np.zeros(x.shape)
        system.excess(x, flux, sink, faces, rest)
        rest *= -self.volume
        parts = []
        for (axis, side), face in faces.items():
            if face.fixed.any():
                layer, area = along(axis, end(side)), self.areas[axis] * face.fixed
                flows = (2 * side - 1) * area * flux[axis][layer]
                rest[layer] -= flows
                areas[layer] += area
                parts.append(((axis, side), layer, area, float(flows.sum())))
        # On an edge each face has its own q·n, and the two share only what that leaves.
        return {
            key: flow + float(np.sum(rest[layer] * area / np.where(area, areas[layer], 1.0)))
            for key, layer, area, flow in parts
        }
