"""The hierarchy, and the W-cycle on it."""

from functools import cached_property

import numpy as np

from homogen.core.arrays import Array
from homogen.grids.compact.level import CompactLevel
from homogen.grids.multigrid.coarsen_graph import STRENGTH, coarsen_graph
from homogen.grids.multigrid.fine import FineLevel
from homogen.grids.multigrid.gather import gathered, too_small_to_share
from homogen.grids.multigrid.graph import Graph
from homogen.grids.multigrid.schedule import factors_of, repeats_of
from homogen.grids.multigrid.small_levels import SmallLevels
from homogen.grids.network import Network
from homogen.linalg.preconditioner import ReadyPreconditioner

_DIRECT_NODES = 400
# Up to here a level runs on one thread anyway.
_SMALL_NODES = 30_000
# A level runs its cycle twice if it is this much smaller than the last one that did.
_SHRINKAGE = 2.5
# Where the ground has this share of the diagonal, smoothing alone does most of a level's work.
_HELD = 0.35
# Piecewise constant fields have twice the energy of smooth ones, so their correction falls short.
_OVERCORRECTION = 1.7
# Above this contrast, regions behind barriers have modes that the iteration meets only late.
_BARRIER_CONTRAST = 1e4


class Multigrid(ReadyPreconditioner):
    def __init__(self, network: Network, fine: CompactLevel | None = None) -> None:
        """`fine` is the same network in another storage, whose vectors it then takes."""
        barriers = network.uniform.contrast > _BARRIER_CONTRAST
        self.least_eigenvalue = 0.25 * network.softness * (0.1 if barriers else 1.0)
        self._fine, self._communicator = (
            fine or FineLevel(network),
            network.layout.slab.communicator,
        )
        first = self._fine.coarse
        grounded = self._communicator.max(float(first.rows[3].any()))
        self._floating = network.dtype.itemsize < 8 and first.total > 0 and not grounded

        self._levels: list[Graph] = []
        self._part: tuple[int, Graph] | None = None
        """The depth of the first level that every rank holds whole, and this rank's part of it."""
        self._coarsen(first)

        sizes = [level.total for level in self._levels[:-1]]
        held = [level.grounded() >= _HELD for level in self._levels[:-1]]
        points = self._communicator.sum(float(network.layout.points))
        self._repeats = repeats_of(sizes, held, points, _SHRINKAGE)
        self._factors = factors_of(self._repeats, _OVERCORRECTION)

        whole = self._part[0] if self._part else 0
        small = [level.total <= _SMALL_NODES for level in self._levels]
        self._depth = depth = small.index(True, whole)
        """That of the first small level."""
        self._small = SmallLevels(
            self._levels[depth:], self._repeats[depth:], self._factors[depth:]
        )

    def _coarsen(self, level: Graph) -> None:
        strength = STRENGTH
        while True:
            if too_small_to_share(level):
                self._part = len(self._levels), level
                level = gathered(level)
            level.thin_out()
            self._levels.append(level)
            if level.total <= _DIRECT_NODES:
                return
            level = coarsen_graph(level, strength)
            if level.counts.size == 1 and level.size > 0.8 * self._levels[-1].size:
                strength *= 2

    @cached_property
    def _as_built(self) -> list[tuple[Array, Array]]:
        """Each level's grounds and diagonal."""
        rows = [level.rows for level in self._levels]
        return [(g.copy(), np.divide(1, r, np.zeros_like(r), where=r > 0)) for *_, g, r in rows]

    def summed(self, ground: Array, in_bulk: bool) -> list[Array]:
        """A vector of grounds on each coarse level, for `reground`. It takes one rank only.

        Overcorrection makes up for links that are too stiff. A ground `in_bulk`, unlike one on a
        surface, is summed without that error, so it is raised to match them.
        """
        assert isinstance(self._fine, FineLevel)
        assert self._fine.parent is not None
        first = np.bincount(self._fine.parent, ground, self._fine.coarse.size + 1)[1:]
        return self.summed_from_nodes(first, in_bulk)

    def summed_from_nodes(self, ground: Array, in_bulk: bool) -> list[Array]:
        """As `summed`, from the sums on the first coarse level, and on any number of ranks."""
        sums, factors = [], [_OVERCORRECTION, *self._factors]
        for depth, (level, factor) in enumerate(zip(self._levels, factors, strict=True)):
            if self._entry(depth) is not level:
                ground = np.concatenate(self._communicator.gather(ground))
            sums.append(ground := ground * (factor if in_bulk else 1))
            if level is not self._levels[-1]:
                parents, size = level.parent[: level.size] + 1, self._entry(depth + 1).size
                ground = np.bincount(parents, ground, size + 1)[1:]
        return sums

    def reground(self, grounds: list[Array]) -> None:
        """Follow the network's diagonal, which has grown in place by these since the set-up."""
        for level, more, (ground, diagonal) in zip(
            self._levels, grounds, self._as_built, strict=True
        ):
            np.add(ground, more, level.rows[3])
            total = diagonal + more
            np.divide(1, np.where(total > 0, total, np.inf), level.rows[4])
        self._small.reground()

    def _entry(self, depth: int) -> Graph:
        """The level as the one above sees it."""
        return self._part[1] if self._part and self._part[0] == depth else self._levels[depth]

    def _solve(self, depth: int) -> None:
        level, entry = self._levels[depth], self._entry(depth)
        if entry is not level:
            self._communicator.concatenate(entry.b, entry.halo.sizes, level.b)
        if depth == self._depth:
            self._small.solve()
        else:
            coarse = self._entry(depth + 1)
            for repeat in range(self._repeats[depth]):
                level.smooth_forward(again=repeat > 0)
                level.restrict(coarse)
                self._solve(depth + 1)
                level.prolong(coarse, self._factors[depth])
                level.smooth_backward()
        if entry is not level:
            start = sum(entry.halo.sizes[: self._communicator.rank])
            entry.x[: entry.size] = level.x[start : start + entry.size]

    def apply(self, r: Array, out: Array) -> float:
        self._fine.descend(r, out)
        if self._floating:
            # Rounding leaves a net source, which no solution can carry away.
            first = self._fine.coarse
            first.b -= self._communicator.sum(float(first.b.sum(dtype=float))) / first.total
        self._solve(0)
        return self._communicator.sum(self._fine.ascend(r, out, _OVERCORRECTION))
