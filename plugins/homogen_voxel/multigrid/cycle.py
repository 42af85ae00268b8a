"""The hierarchy, and the W-cycle on it."""

from homogen.plugin import Array, Inverse
from homogen_voxel.multigrid.coarsen_graph import STRENGTH, coarsen_graph
from homogen_voxel.multigrid.direct import Direct
from homogen_voxel.multigrid.fine import FineLevel
from homogen_voxel.network import Network

_DIRECT_NODES = 400
# A level runs its cycle twice if it is this much smaller than the last one that did.
_SHRINKAGE = 2.5
# Piecewise constant fields have twice the energy of smooth ones, so their correction falls short.
_OVERCORRECTION = 1.7
# A cycle that is repeated must overshoot by less than a factor of two to stay positive.
_MOST_OVERSHOOT = 1.8


class Multigrid(Inverse):
    floor = 0.25

    def __init__(self, network: Network) -> None:
        if network.uniform.modes[0].on_nodes:
            # Trilinear elements can be nine times softer than their seven-point network.
            self.floor /= 3
        self.floor *= network.uniform.skew
        self._fine = FineLevel(network)
        self.levels = levels = [self._fine.coarse]
        self._floating = (
            network.dtype.itemsize < 8 and levels[0].size and not levels[0].rows[3].any()
        )
        strength = STRENGTH
        while levels[-1].size > _DIRECT_NODES:
            coarse = coarsen_graph(levels[-1], strength)
            if coarse.counts.size == 1 and coarse.size > 0.8 * levels[-1].size:
                strength *= 2
            levels.append(coarse)
        self._direct = Direct(levels[-1])

        self._repeats, last_doubled = [], network.layout.points
        for level in levels[:-1]:
            doubled = level.size * _SHRINKAGE <= last_doubled
            last_doubled = level.size if doubled else last_doubled
            self._repeats.append(1 + doubled)
        self._factors: list[float] = []
        overshoot = 1.0
        for repeats in reversed(self._repeats):
            self._factors.insert(0, min(_OVERCORRECTION, _MOST_OVERSHOOT / overshoot))
            overshoot = 1.0 if repeats > 1 else self._factors[0] * overshoot

    def _solve(self, depth: int) -> None:
        if depth == len(self._repeats):
            self._direct.solve()
            return
        level, coarse = self.levels[depth : depth + 2]
        for repeat in range(self._repeats[depth]):
            level.smooth_forward(again=repeat > 0)
            level.restrict(coarse)
            self._solve(depth + 1)
            level.prolong(coarse, self._factors[depth])
            level.smooth_backward()

    def apply(self, r: Array, out: Array) -> float:
        self._fine.descend(r, out)
        if self._floating:
            # Rounding leaves a net source, which no temperature field can carry away.
            self.levels[0].b -= self.levels[0].b.mean(dtype=float)
        self._solve(0)
        return self._fine.ascend(r, out, _OVERCORRECTION)
