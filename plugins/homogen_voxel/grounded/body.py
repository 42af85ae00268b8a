"""A grid's conductors with every face insulated. Faces, capacity and reactions come as grounds."""

from abc import ABC, abstractmethod
from collections.abc import Callable, Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Isotropic, Periodic, Problem
from homogen.grids.network import Network
from homogen.plugin import AXES, Array, FaceData, Faces, Percolation, Points
from homogen_voxel.field import VoxelField
from homogen_voxel.grounded.walls import Wall
from homogen_voxel.space import VoxelSpace

Key = tuple[int, int]
Multiplier = Callable[[Array, Array, float], float]
"""From u, out and a sign; see `Body.multiplier`."""
NOWHERE = np.zeros(0, np.intp)
# A film of this many times a cell's conductance holds T as well as any. The flow through a stiffer
# one would be lost in the rounding of T.
_STIFFEST = 1e8


@dataclass(frozen=True)
class Exchange:
    """What a surface takes from some places of a vector: film × T − inflow, per volume of a cell.

    A place may occur more than once.
    """

    places: Array
    film: Array
    inflow: Array

    @classmethod
    def of(cls, places: Array, film: Array, inflow: Array) -> "Exchange":
        used = (film != 0) | (inflow != 0)
        return cls(places[used], film[used], inflow[used])

    def capped(self, conductance: float) -> "Exchange":
        """With no film far beyond a cell's `conductance`, and the same T that each leads to."""
        share = 1 / np.maximum(self.film / (_STIFFEST * conductance), 1.0)
        return Exchange(self.places, share * self.film, share * self.inflow)

    def outflow(self, x: Array) -> float:
        return float((self.film * x[self.places] - self.inflow).sum()) if self.places.size else 0.0


@dataclass(frozen=True)
class Pins:
    """The nodes that a face fixes, and the area that each stands for."""

    places: Array
    values: Array
    areas: Array
    inner: Array
    """For each, the one of them that is nearest but off the face's edges; or else itself."""


def insulated(problem: Problem) -> Problem:
    """The problem's box and periodic axes, with no other condition."""
    jumps = zip(AXES, problem.periodic, problem.jumps, strict=False)
    return Problem(
        problem.domain, Isotropic(1.0), boundary={a: Periodic(j) for a, tied, j in jumps if tied}
    )


class Body(ABC):
    """Vectors hold T itself. Rows are a heat per volume of a cell, over `heat_unit`."""

    def __init__(
        self, space: VoxelSpace, closed: Problem, paths: Percolation | None, walls: list[Wall]
    ) -> None:
        """`closed` is `insulated`. In `paths` every cluster is driven."""
        space.mixed = False
        self.space, self.closed, self.paths, self.walls = space, closed, paths, walls
        self.heat_unit = space.greatest / space.length**2
        self.conductance = space.greatest / float(min(space.spacing)) ** 2
        """The greatest between two cells, per volume."""
        steady: Any = type(space).equations(space, closed, None, np.float64)
        self._steady = steady
        steady.unit, steady.heat_unit, steady.percolation = 1.0, self.heat_unit, paths
        steady.jumps = self.jumps = list(closed.jumps)
        self.layout, self.points = steady.layout, steady.points
        self.faces = list(closed.faces())
        shapes = {key: closed.face_points(*key, self.points) for key in self.faces}
        steady.faces = {key: _no_condition(points) for key, points in shapes.items()}
        steady.setup = space.assemble(closed, steady.faces, paths, np.float64)
        self.network: Network = steady.setup.network

    @cached_property
    def live(self) -> Array:
        """A vector that marks the unknowns."""
        live = self.layout.vector(True, bool)
        if (rows := self.network.active) is not None:
            stored = self.layout.as_stored(self.layout.interior(live))
            stored[...] = rows.reshape(stored.shape)
        return live

    @cached_property
    def reaction(self) -> Exchange:
        """That of all walls, with each place once."""
        if not self.walls:
            return Exchange(NOWHERE, np.zeros(0), np.zeros(0))
        film, inflow = self.layout.zeros(float), self.layout.zeros(float)
        for places, part, equilibrium in self._on_walls():
            np.add.at(film, places, part)
            np.add.at(inflow, places, part * equilibrium)
        places = np.flatnonzero(film)
        return Exchange(places, film[places], inflow[places]).capped(self.conductance)

    @abstractmethod
    def _on_walls(self) -> Iterator[tuple[Array, Array, Array]]:
        """Places, their films per volume of a cell, and the T that those lead to."""

    def numbers(self) -> Array:
        """A vector of each point's place. Across a period, a ghost has that of its original."""
        numbers = np.arange(self.layout.size)
        self.layout.wrap(numbers)
        return numbers

    def owners(self, numbers: Array) -> Array | None:
        """For each point the number of its cells' cluster, or 0. None if links join clusters."""
        return self.layout.vector(self._steady.owners(numbers), numbers.dtype)

    def cell_values(self, v: Array, loaded: bool) -> Array:
        return self._steady.cell_values(v, loaded)

    def face_temperature(self, x: Array, key: Key, face: FaceData | None) -> Array:
        return self._steady.face_temperature(x, *key, face)

    def add_change(self, faces: Faces, x: Array, change: Array, out: Array) -> None:
        """Add the response of A x to a small relative change of each cell's k."""
        self._steady.add_change(x, change, out)

    def lumped(self, density: Array) -> Array:
        """A new vector with each unknown's share of what the cells hold."""
        vector = self.layout.zeros(float)
        self.add_lumped(density, vector)
        return vector

    def rise(self, density: Array) -> Array | float:
        """`lumped`, with each share times the periodic jump from the unknown to where it lies."""
        return 0.0

    def pins(self, key: Key, face: FaceData) -> Pins | None:
        return None

    def stand_in(self, problem: Problem, faces: Faces, pinned: Array) -> Network:
        """What preconditioners see, with a new diagonal that leaves out all grounds."""
        uniform, diagonal = self.space.uniform(problem, faces), self.layout.zeros(float)
        return replace(self.network, uniform=uniform, diagonal=diagonal, regrounds=True)

    @property
    @abstractmethod
    def hosts(self) -> Array | None:
        """The cells that can pass heat to the unknowns; None if all can."""

    @abstractmethod
    def add_lumped(self, density: Array, out: Array) -> None: ...

    @abstractmethod
    def project(self, weighted: Callable[[Points], Array], weights: Array) -> Array:
        """A vector of T, from the cells' weight × T at one point of each, and the weights."""

    @abstractmethod
    def exchange(self, key: Key, face: FaceData) -> Exchange:
        """A face's condition, but for its `pins`."""

    @abstractmethod
    def multiplier(self, diagonal: Array) -> Multiplier:
        """What sets out = sign × (A + diagonal) u, with the ghosts as they are, and gives u·out."""

    @abstractmethod
    def field(self, problem: Problem, faces: Faces, x: Array, paths: Any) -> VoxelField:
        """It has a copy of x."""


def _no_condition(points: Points) -> FaceData:
    zero = np.zeros(np.broadcast_shapes(*map(np.shape, points)))
    return FaceData(zero.astype(bool), zero, zero)
