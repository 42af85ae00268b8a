"""The hierarchy of rigid bodies, and the cycle on it."""

import math

import numpy as np

from homogen.grids.multigrid.coarsen_graph import STRENGTH
from homogen.grids.multigrid.gather import too_small_to_share
from homogen.grids.multigrid.schedule import factors_of, repeats_of
from homogen.plugin import Array, ReadyPreconditioner, threaded_dot
from homogen_elasticity.elements.mesh import Held, Mesh
from homogen_elasticity.elements.multigrid.aggregates import Aggregates
from homogen_elasticity.elements.multigrid.direct import Direct, affordable
from homogen_elasticity.elements.multigrid.level import Level
from homogen_elasticity.elements.multigrid.smoother import Smoother

# A level runs its cycle twice if it is this much smaller than the last one that did.
_SHRINKAGE = 3.0
# Rigid pieces put all the strain into their joints, so their correction falls short.
_OVERCORRECTION = 1.4

# What floats or hinges is held by this share of the diagonal. With less, the rounding of its forces
# is magnified until the iteration stalls; with more, the softest true modes converge slowly.
_SHIFTS: dict[type, float] = {np.float32: 1e-6, np.float64: 1e-9}


class RigidMultigrid(ReadyPreconditioner):
    least_eigenvalue = 0.02

    def __init__(self, mesh: Mesh, held: Held, dtype: type) -> None:
        self._communicator = mesh.layout.slab.communicator
        self._aggregates = Aggregates(mesh, held, dtype)
        self._smoother = Smoother(mesh, held, dtype)
        rounding = _SHIFTS[dtype]
        level, strength = self._aggregates.level(self._smoother.inverse, rounding), STRENGTH
        points = math.prod(mesh.layout.whole_shape) // self._communicator.size
        self._entries: list[Level] = []
        """Each level as the one above sees it. It is this rank's part, if the level is gathered."""
        self._levels: list[Level] = []
        while True:
            self._entries.append(level)
            self._levels.append(
                level := level.gathered() if too_small_to_share(level.graph) else level
            )
            if level.halo.communicator.size == 1 and affordable(level.matrix, points):
                break
            level = level.coarsened(strength)
            if level.graph.counts.size == 1 and level.size > 0.8 * self._levels[-1].size:
                strength *= 2
        self._direct = Direct(level.matrix, rounding, floating=not held)

        sizes = [level.total for level in self._levels[:-1]]
        self._repeats = repeats_of(sizes, [False] * len(sizes), self._levels[0].total, _SHRINKAGE)
        self._factors = factors_of(self._repeats, _OVERCORRECTION)

    def _solve(self, depth: int) -> None:
        level, entry = self._levels[depth], self._entries[depth]
        if entry is not level:
            sizes = [6 * size for size in entry.halo.sizes]
            self._communicator.concatenate(entry.b, sizes, level.b)
        if depth == len(self._repeats):
            self._direct.solve(level.b, level.x)
        else:
            coarse = self._entries[depth + 1]
            level.x.fill(0)
            for _ in range(self._repeats[depth]):
                level.smooth(backward=False)
                level.restrict(coarse)
                self._solve(depth + 1)
                level.prolong(coarse, self._factors[depth])
                level.smooth(backward=True)
        if entry is not level:
            start = sum(entry.halo.sizes[: self._communicator.rank])
            entry.x[: entry.size] = level.x[start : start + entry.size]

    def apply(self, r: Array, out: Array) -> float:
        smoother, coarse = self._smoother, self._entries[0]
        z, rest = smoother.descend(r, smoother.spare, out)
        self._aggregates.restrict(rest, coarse)
        self._solve(0)
        self._aggregates.prolong(coarse, _OVERCORRECTION, z)
        smoother.ascend(r, z, rest)
        return self._communicator.sum(threaded_dot(r, out))
