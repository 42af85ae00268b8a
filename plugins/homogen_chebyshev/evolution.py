"""Chebyshev's stages in time."""

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Distribution, Faces, NodalEvolution, NodalSystem, along, end
from homogen_chebyshev.balanced import Balanced
from homogen_chebyshev.rough import mended


class ChebyshevEvolution(NodalEvolution):
    """Both forms balance each node's heat, so a fixed node's own row tells what leaves there."""

    shared = (*NodalEvolution.shared, "work", "volumes", "divergences", "curvatures", "_jumps")

    def start(self, problem: Problem, initial: Distribution) -> Array:
        x, system = super().start(problem, initial), self._last
        assert isinstance(system, Balanced)
        if initial.by_label:
            return x
        # A law need not hold where a projection overshoots.
        project = not (system.symmetric or problem.nonlinear or self.capacity.ndim)
        ramp = problem.ramp(system.grid.points)
        return ramp + mended(
            system.grid, x - ramp, lambda at: initial.at(at) - problem.ramp(at), project
        )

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
