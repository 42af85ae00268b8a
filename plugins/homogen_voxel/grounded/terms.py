"""A problem's data on a body. Each is sampled again only if it has changed."""

from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen import InputError, Patch, Problem
from homogen.plugin import AXES, Array, FaceData, along, end
from homogen_voxel.grounded.body import NOWHERE, Body, Exchange, Key, Pins
from homogen_voxel.grounded.elements import ElementBody
from homogen_voxel.grounded.filling import Filling


@dataclass(frozen=True, eq=False)
class Bulk:
    """A quantity per volume: the unknowns' vector, and the still parts' values."""

    vector: Array
    still: Array
    mean: float
    least: float
    """That and this are over the cells."""
    rise: Array | float
    """See `Body.rise`."""

    @classmethod
    def of(cls, body: Body, flowing: Array, still: Array) -> "Bulk":
        mean, least = float(flowing.mean()), float(flowing.min())
        return cls(body.lumped(flowing), still, mean, least, body.rise(flowing))


@dataclass(frozen=True, eq=False)
class Side:
    """One face's condition."""

    face: FaceData
    exchange: Exchange
    pins: Pins | None


@dataclass(frozen=True, eq=False)
class Terms:
    problem: Problem
    body: Body
    sides: dict[Key, Side]
    source: Bulk | None
    rate: Bulk | None

    @cached_property
    def faces(self) -> dict[Key, FaceData]:
        return {key: side.face for key, side in self.sides.items()}

    @cached_property
    def exchanges(self) -> list[Exchange]:
        every = self.body.reaction, *(side.exchange for side in self.sides.values())
        return [exchange for exchange in every if exchange.places.size]

    @cached_property
    def pins(self) -> dict[Key, Pins]:
        return {key: side.pins for key, side in self.sides.items() if side.pins}

    @cached_property
    def pinned(self) -> Array:
        return np.concatenate([NOWHERE, *(pins.places for pins in self.pins.values())])

    def pin(self, x: Array) -> None:
        for pins in self.pins.values():
            x[pins.places] = pins.values

    def add_loads(self, out: Array) -> None:
        """Add the heat per volume that each unknown would get at T = 0."""
        if self.source:
            out += self.source.vector
        if self.rate and np.ndim(self.rate.rise):
            out -= self.rate.rise
        for exchange in self.exchanges:
            np.add.at(out, exchange.places, exchange.inflow)

    def with_faces(self, body: Body, filling: Filling, faces: dict[Key, FaceData]) -> "Terms":
        """On a body with other k, and with some faces replaced."""
        changed = faces if body is self.body else self.faces | faces
        sides = {key: side_of(body, filling, key, face) for key, face in changed.items()}
        return replace(self, body=body, sides=self.sides | sides)


def side_of(body: Body, filling: Filling, key: Key, face: FaceData) -> Side:
    _require_conductor(filling, key, face)
    return Side(face, body.exchange(key, face), body.pins(key, face))


def _linear_side(problem: Problem, body: Body, filling: Filling, key: Key) -> Side:
    face = problem.face_data(*key, body.points)
    patched = isinstance(_condition(problem, key), Patch)
    if not (patched and body.paths and isinstance(body, ElementBody)):
        return side_of(body, filling, key, face)
    # The edge of a heater may be that of the solid.
    cells = problem.face_data(*key, problem.domain.centres(filling.shape))
    _require_conductor(filling, key, cells)
    return Side(face, body.heated(key, face, cells), body.pins(key, face))


def _require_conductor(filling: Filling, key: Key, face: FaceData) -> None:
    """`face` is on the cells, or else on their corners."""
    if filling.conducts is None or not (given := ~face.fixed & (face.h == 0) & (face.g != 0)).any():
        return
    layer = along(key[0], end(key[1]))
    blocked = ~filling.conducts[layer]
    if filling.outside is not None:
        blocked &= ~filling.outside[layer]
    for axis, n in enumerate(blocked.shape):
        if given.shape[axis] > n:
            given = given[along(axis, slice(1, None))] & given[along(axis, slice(-1))]
    if (given & blocked).any():
        raise InputError(
            f"a flux is given on face {AXES[key[0]]}{'-+'[key[1]]} where k = 0, which cannot carry "
            "it away; give that phase a small k, or make the face Dirichlet or Robin"
        )


def _same(one: Any, other: Any) -> bool:
    """Whether two values or conditions surely are the same. Functions are told by identity."""
    if one is other or type(one) is not type(other) or callable(one):
        return one is other
    if isinstance(one, float | str):
        return bool(one == other)
    names = getattr(type(one), "model_fields", None)
    return bool(names) and all(_same(getattr(one, n), getattr(other, n)) for n in names or ())


def _condition(problem: Problem, key: Key) -> Any:
    """None for a face that is left out, which is quicker than making its condition."""
    name = AXES[key[0]]
    return problem.boundary.get(name + "-+"[key[1]]) or problem.boundary.get(name)


def _bulk(body: Body, filling: Filling, value: Any, old: Bulk | None) -> Bulk | None:
    flowing, still = filling.split(lambda points, _: value(points))
    if not (flowing.any() or still.any()):
        return None
    new = Bulk.of(body, flowing, still)
    same = old and np.array_equal(old.vector, new.vector) and np.array_equal(old.still, new.still)
    return old if same else new


def terms_of(problem: Problem, body: Body, filling: Filling, old: Terms | None) -> Terms:
    """All that does not depend on T. What `old` has of it stays the same object."""
    if old and old.problem is problem:
        return old
    sides = {}
    for key in body.faces:
        condition = _condition(problem, key)
        if old and key in old.sides and _same(condition, _condition(old.problem, key)):
            sides[key] = old.sides[key]
        elif not (condition and condition.nonlinear):
            sides[key] = _linear_side(problem, body, filling, key)
    if old and _same(problem.source, old.problem.source):
        return Terms(problem, body, sides, old.source, old.rate)
    source = rate = None
    corner = tuple(x.flat[:1] for x in filling.centres)
    if problem.has_source and not heats_by_law(problem):
        source = _bulk(body, filling, problem.source_at, old.source if old else None)
    if problem.rate_at(corner) is not None:
        rate = _bulk(body, filling, problem.rate_at, old.rate if old else None)
    return Terms(problem, body, sides, source, rate)


def heats_by_law(problem: Problem) -> bool:
    """Whether the source depends on T."""
    return problem.model_copy(update={"boundary": {}}).nonlinear_load
