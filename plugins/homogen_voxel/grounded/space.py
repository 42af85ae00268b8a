"""The space and the evolution of all three methods."""

import math
from collections.abc import Sequence
from typing import Any

import numpy as np

from homogen import Problem
from homogen.plugin import (
    Array,
    Distribution,
    Evolution,
    Flows,
    Job,
    Points,
    System,
    TransientSpace,
)
from homogen_voxel.deferred import DeferredSpace
from homogen_voxel.grounded.grid import Grid
from homogen_voxel.grounded.guesses import Misses
from homogen_voxel.grounded.nonlinear import NonlinearStage
from homogen_voxel.grounded.stage import Stage, Storage
from homogen_voxel.grounded.terms import Bulk
from homogen_voxel.space import VoxelSpace

# Up to here a solve takes too few iterations to repay a better guess.
_FEW_CELLS = 1000


class GroundedSpace(DeferredSpace, TransientSpace):
    def __init__(self, options: Any, job: Job, linear: type[VoxelSpace]) -> None:
        super().__init__(options, job, linear)
        # Not where ranks share the image.
        self.takes_reactions = not hasattr(getattr(job.material, "microstructure", None), "slab")

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return _equations(Grid(self, problem), problem, None)

    def evolution(self, problem: Problem, capacity: Distribution) -> Evolution:
        return _Evolution(Grid(self, problem), capacity)


def _equations(grid: Grid, problem: Problem, storage: Storage | None) -> System:
    terms = grid.terms(problem)
    return NonlinearStage(grid, terms, storage) if grid.nonlinear else Stage(grid, terms, storage)


class _Evolution(Evolution):
    """After the layout's points, a vector has the T of the still parts that have a capacity."""

    def __init__(self, grid: Grid, capacity: Distribution) -> None:
        self._grid, self._capacity = grid, capacity
        flowing, still = grid.filling.split(capacity.at)
        self._mass = Bulk.of(grid.body, flowing, still)
        self._kept = np.flatnonzero(self._mass.still)
        self._weights = np.append(self._mass.vector, self._mass.still[self._kept])
        self._counted = self._weights > 0
        self._initial: Distribution | None = None
        self._volume = math.prod(grid.body.space.spacing)
        grid.size = self._weights.size
        # A closed pore with no capacity has a free level, which the misses would let drift.
        held = grid.filling.conducts is None or flowing[grid.filling.conducts].all()
        self._misses = Misses() if held and flowing.size > _FEW_CELLS else None

    def start(self, problem: Problem, initial: Distribution) -> Array:
        body, filling, capacity = self._grid.body, self._grid.filling, self._capacity
        self._initial = initial

        def heat(points: Points, labels: Any) -> Array:
            return capacity.at(filling.middle(points), labels) * initial.at(points, labels)

        x = body.project(lambda p: filling.split(heat, p)[0], filling.split(capacity.at)[0])
        if (empty := body.live & (self._mass.vector == 0)).any():
            volumes = filling.split(lambda *_: np.ones(()))[0]
            x[empty] = body.project(lambda p: filling.split(initial.at, p)[0], volumes)[empty]
        still = filling.split(heat)[1][self._kept] / self._mass.still[self._kept]
        return np.append(x, still)

    def stage(self, problem: Problem, shift: float, past: Array) -> System:
        storage = Storage(self._mass, self._kept, self._initial, shift, past)
        return _equations(self._grid, problem, storage)

    def meet(self, system: System, x: Array) -> None:
        assert isinstance(system, Stage | NonlinearStage)
        system.meet(x)
        if self._misses and isinstance(system, Stage):
            self._misses.improve(system, x)

    def settle(self, system: System, x: Array) -> Flows:
        assert isinstance(system, Stage | NonlinearStage)
        faces, source = system.settle(x)
        if self._misses and isinstance(system, Stage):
            self._misses.learn(system, x)
        faces = {key: flow * self._volume for key, flow in faces.items()}
        return Flows(faces, source * self._volume)

    def heat(self, x: Array) -> float:
        return float(np.einsum("i,i", self._weights, x) + np.sum(self._mass.rise)) * self._volume

    def temperatures(self, v: Array) -> Array:
        counted, pinned = self._counted, self._grid.pinned
        if pinned.size:
            counted = counted.copy()
            counted[pinned] = False
        return v[counted]
