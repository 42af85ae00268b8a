"""The diagonal of the equations, and the preconditioner that follows it."""

import math
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from homogen.grids.green import Green
from homogen.grids.multigrid.cycle import Multigrid
from homogen.grids.network import Network
from homogen.grids.operator import NetworkOperator
from homogen.grids.tempering import tempered
from homogen.grids.unloaded import Unloaded
from homogen.plugin import Array, Preconditioner, ReadyPreconditioner
from homogen_voxel.grounded.body import Body, Multiplier
from homogen_voxel.grounded.terms import Bulk, Terms
from homogen_voxel.system import NoUnknowns

# A preconditioner is made again when what it cannot follow has changed by this factor.
_STALE = 2.0
# A film's conductance over a cell's. Those of finite volumes stay below this.
_STIFF_FILM = 10.0


@dataclass(frozen=True, eq=False)
class Grounds:
    """The conductances from the unknowns to fixed temperatures."""

    terms: Terms
    bulks: tuple[tuple[float, Bulk], ...]
    """Those in the bulk, each with a factor."""

    def same_films(self, other: "Grounds") -> bool:
        if self.terms is other.terms:
            return True
        own, others = self.terms.exchanges, other.terms.exchanges
        return len(own) == len(others) and all(
            a is b or (np.array_equal(a.places, b.places) and np.array_equal(a.film, b.film))
            for a, b in zip(own, others, strict=True)
        )

    def same_pins(self, other: "Grounds") -> bool:
        return self.terms is other.terms or np.array_equal(self.terms.pinned, other.terms.pinned)

    def same(self, other: "Grounds") -> bool:
        alike = self.terms.body is other.terms.body and self.bulks == other.bulks
        return alike and self.same_films(other) and self.same_pins(other)

    def add_films(self, scale: float, out: Array) -> None:
        for exchange in self.terms.exchanges:
            np.add.at(out, exchange.places, scale * exchange.film)

    @cached_property
    def diagonal(self) -> Array:
        """In the rows' unit."""
        self.add_films(1 / self.terms.body.heat_unit, diagonal := self._in_bulk())
        return diagonal

    def _in_bulk(self) -> Array:
        body = self.terms.body
        diagonal = body.layout.zeros(float)
        for factor, bulk in self.bulks:
            diagonal += (factor / body.heat_unit) * bulk.vector
        return diagonal

    @cached_property
    def tempered(self) -> Multiplier | None:
        """`multiply` with the stiff grounds cut down; None if there are none."""
        body, diagonal = self.terms.body, self._in_bulk()
        k = body.space.least / body.heat_unit
        films = (exchange.film.max() for exchange in self.terms.exchanges)
        if (mild := tempered(diagonal, k, body.closed.domain, body.live)) is not None:
            return body.multiplier(mild)
        stiff = max(films, default=0.0) > _STIFF_FILM * body.conductance
        return body.multiplier(diagonal) if stiff else None

    @cached_property
    def multiply(self) -> Multiplier:
        return self.terms.body.multiplier(self.diagonal)

    @cached_property
    def bulk_range(self) -> tuple[float, float]:
        """The mean over the cells of the grounds in the bulk, and a bound from below."""
        mean = sum(factor * bulk.mean for factor, bulk in self.bulks)
        return mean, sum(factor * bulk.least for factor, bulk in self.bulks)

    @cached_property
    def sizes(self) -> Array:
        """The sum of each face's films."""
        return np.array([side.exchange.film.sum() for side in self.terms.sides.values()])


def _near(one: Array | float, other: Array | float, factor: float = _STALE) -> bool:
    return bool(np.all((one <= factor * other) & (other <= factor * one)))


class _Seen(NetworkOperator, Unloaded):
    """What a preconditioner is built from."""

    def __init__(self, network: Network) -> None:
        self._network = network

    @property
    def _preconditioner(self) -> ReadyPreconditioner:
        raise TypeError("a preconditioner cannot use the one that it is to be")


def _kind(grounds: Grounds) -> Preconditioner:
    terms, space = grounds.terms, grounds.terms.body.space
    mean, least = grounds.bulk_range
    held = (part for face in terms.faces.values() for part in (face.fixed, face.h))
    whole = all(part.all() or not part.any() for part in held)
    even = space.contrast <= space.transform_contrast and mean <= space.transform_contrast * least
    default = (
        "multigrid" if space.singular or terms.body.walls or not (even and whole) else "transform"
    )
    return Preconditioner.of(space.options.preconditioner or default)


class Follower:
    """A preconditioner for changing grounds. Multigrid and the transform follow them in place."""

    def __init__(self, grounds: Grounds) -> None:
        terms, self.body = grounds.terms, grounds.terms.body
        # A copy has none of the large arrays.
        self._first, self._latest = replace(grounds), grounds
        self._network = network = self.body.stand_in(terms.problem, terms.faces, terms.pinned)
        self._sums: dict[Bulk | None, list[Array]] = {}
        choice = _kind(grounds)
        if choice.kind != "transform" and terms.pinned.size:
            # Making the links fills in the grounds to the fixed nodes.
            list(network.links)
        assert network.diagonal is not None
        self._diagonal, self._held = network.diagonal, np.flatnonzero(network.diagonal)
        self._holds = self._diagonal[self._held]
        if choice.kind not in ("multigrid", "transform"):
            self._set_diagonal(grounds)
        free = network.active is None or network.active.any()
        self.ready = choice.build(_Seen(network)) if free else NoUnknowns()
        self._reground(grounds, True)

    def _serves(self, grounds: Grounds) -> bool:
        first = self._first
        if not (grounds.same_pins(first) and _same_k(self.body, grounds.terms.body)):
            return False
        if isinstance(self.ready, Multigrid):
            return True
        if not (grounds.same_films(first) or _near(grounds.sizes, first.sizes)):
            return False
        return isinstance(self.ready, Green) or _near(grounds.bulk_range[0], first.bulk_range[0])

    def follow(self, grounds: Grounds) -> bool:
        """Take other grounds, unless they need a new preconditioner."""
        if grounds is not self._latest:
            if not self._serves(grounds):
                return False
            self._reground(grounds, not grounds.same_films(self._latest))
            self._latest = grounds
        return True

    def _set_diagonal(self, grounds: Grounds) -> None:
        scale = grounds.terms.body.heat_unit / self.body.heat_unit
        np.multiply(grounds.diagonal, scale, self._diagonal)
        self._diagonal[self._held] += self._holds
        self._diagonal[grounds.terms.pinned] = 0

    def _reground(self, grounds: Grounds, films_changed: bool) -> None:
        ready, unit = self.ready, self.body.heat_unit
        if isinstance(ready, Green):
            mean, least = grounds.bulk_range
            mean += self.body.reaction.film.sum() / math.prod(self.body.space.shape)
            ready.reground(mean / unit, least / unit)
        if not isinstance(ready, Multigrid):
            return
        self._set_diagonal(grounds)
        old, self._sums = self._sums, {}
        if films_changed:
            grounds.add_films(1.0, films := self.body.layout.zeros(float))
            old[None] = ready.summed(films, in_bulk=False)
        self._sums[None] = old[None]
        total = [level / unit for level in old[None]]
        for factor, bulk in grounds.bulks:
            self._sums[bulk] = old.get(bulk) or ready.summed(bulk.vector, in_bulk=True)
            for level, sums in zip(total, self._sums[bulk], strict=True):
                level += (factor / unit) * sums
        ready.reground(total)


def _same_k(one: Body, other: Body) -> bool:
    """Near enough for one preconditioner."""
    return one is other or _near(one.space.voxels.table, other.space.voxels.table, 1.3)
