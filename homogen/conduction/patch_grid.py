"""A patch as a grid sees it. T is fixed at points, but a flux or an h acts on an area."""

import itertools
import math
from collections.abc import Sequence
from functools import cache

import numpy as np

from homogen.conduction.boundary import BoundaryCondition, FaceData
from homogen.conduction.patch import Patch, part_at, parts_of, picked
from homogen.conduction.survey import Face, Lines, points_on
from homogen.core.arrays import Array, Points, along, mesh, shape_of
from homogen.geometry.box import Box

# A point this near to the edge of a fixed part, as a share of the box, lies on that edge.
_NUDGE = 1e-9


@cache
def _pattern(ndim: int) -> Array:
    """Points that fill a unit cell evenly, with its symmetries; one row per axis."""
    if ndim == 1:
        return (np.arange(2048)[None] + 0.5) / 2048
    # A Fibonacci lattice resolves an edge along an axis far better than a square one does.
    steps = np.arange(55)
    quarter = (np.array([steps, steps * 34 % 55]) + 0.5) / 110
    signs = np.array(list(itertools.product((-1, 1), repeat=2)))
    return np.hstack([0.5 + sign[:, None] * quarter for sign in signs])


def _walls(line: Array, bounds: Sequence[float], periodic: bool) -> Array:
    """The ends of the stretch that each point of a line stands for."""
    if line.size == 1:
        central = abs(line[0] - np.mean(bounds)) <= _NUDGE * np.ptp(bounds)
        return np.array(bounds if central else [line[0]] * 2)
    padded = np.r_[2 * line[0] - line[1], line, 2 * line[-1] - line[-2]]
    walls = (padded[1:] + padded[:-1]) / 2
    return walls if periodic else np.clip(walls, bounds[0], bounds[1])


class PatchGrid:
    """The points of a grid on a face, each with the cell of the face around it."""

    def __init__(
        self, patch: Patch, box: Box, periodic: Sequence[bool], face: Face, lines: Lines
    ) -> None:
        self._patch, self._box, self._periodic, self._face = patch, box, periodic, face
        self._lines = [np.asarray(x, float) for x in lines]
        self._across = [axis for axis in range(box.ndim) if axis != face[0]]
        self._points = points_on(box, face, self._lines)
        self._shape = shape_of(self._points)
        self._index = part_at(patch, self._points)

    def _within(self, points: Points) -> Points:
        """Points just outside the box go round a period, or else back to its edge."""
        moved = list(points)
        for axis in self._across:
            x, (lower, upper) = points[axis], self._box.bounds[axis]
            if self._periodic[axis]:
                x = x + (upper - lower) * ((x < lower) * 1.0 - (x > upper))
            moved[axis] = np.clip(x, lower, upper)
        return tuple(moved)

    def _nudged(self) -> list[tuple[Points, Array]]:
        """The points moved by a hair in each direction, and the parts that they then lie in."""
        found = []
        for signs in itertools.product((-_NUDGE, _NUDGE), repeat=len(self._across)):
            points = list(self._points)
            for axis, sign in zip(self._across, signs, strict=True):
                points[axis] = points[axis] + sign * self._box.lengths[axis]
            moved = self._within(tuple(points))
            found.append((moved, part_at(self._patch, moved)))
        return found

    def parts_met(self) -> set[int]:
        """The parts that have a point in them or on their edge."""
        indices = [self._index, *(index for _, index in self._nudged())]
        return set(np.unique(indices).tolist())

    def sample(self, temperature: Array | None, porous: bool) -> FaceData:
        """The condition at the points. In a `porous` face no part spills into the next cell."""
        own = self._patch.sample(self._points, temperature)
        if not self._across:
            return own
        if temperature is not None:
            temperature = np.broadcast_to(temperature, self._shape)
        h, g = self._averaged(own, temperature, porous)
        fixed = own.fixed.copy()
        # Rounding must not decide whether a point on the edge of a contact belongs to it.
        for points, index in self._nudged():
            if (here := (index != self._index) & ~fixed).any():
                near = self._patch.sample(picked(points, here), _of(temperature, here))
                here[here] = near.fixed
                fixed[here], h[here], g[here] = True, 0.0, near.g[near.fixed]
        return FaceData(fixed, h, g)

    def _on_edges(self, walls: Lines) -> Array:
        """Whether an edge passes through each cell: its corners or its sides' middles differ."""
        fine = [np.insert(w, range(1, w.size), x) for w, x in zip(walls, self._lines, strict=True)]
        least = most = part_at(self._patch, self._within(points_on(self._box, self._face, fine)))
        for axis in self._across:
            thirds = [along(axis, slice(first, first - 2 or None, 2)) for first in range(3)]
            least = np.minimum.reduce([least[third] for third in thirds])
            most = np.maximum.reduce([most[third] for third in thirds])
        return least != most

    def _averaged(
        self, own: FaceData, temperature: Array | None, porous: bool
    ) -> tuple[Array, Array]:
        """h and g, with each part of a cell counted by its area."""
        walls = list(map(_walls, self._lines, self._box.bounds, self._periodic))
        cut = self._on_edges(walls) & ~own.fixed
        if not cut.any():
            return own.h.copy(), own.g.copy()
        cells, spread = np.nonzero(cut), [x[:, None] for x in picked(self._points, cut)]
        for axis, offsets in zip(self._across, _pattern(len(self._across)), strict=True):
            lower, width = (x[cells[axis], None] for x in (walls[axis], np.diff(walls[axis])))
            spread[axis] = lower + width * offsets
        points = self._within(tuple(spread))
        index, centre = part_at(self._patch, points), self._index[cut]
        if porous:
            factor = self._true_over_counted(walls, cut, index)
            return own.h * factor, np.where(own.fixed, own.g, own.g * factor)
        kept = np.ones(self._shape)
        h, g = np.zeros((2, *self._shape))
        for number, part in enumerate(parts_of(self._patch)):
            inside = (index == number) & (centre != number)[:, None]
            if (rows := np.flatnonzero(inside.any(axis=1))).size:
                at = tuple(i[rows] for i in cells)
                data = _in_slivers(part, points, inside, rows, _of(temperature, at))
                share = inside[rows].mean(axis=1) * ~data.fixed
                h[at] += share * data.h
                g[at] += share * data.g
                kept[at] -= share
        kept = np.maximum(kept, 0.0)
        return h + kept * own.h, g + kept * own.g

    def _true_over_counted(self, walls: Lines, cut: Array, index: Array) -> Array:
        """At each point, the area of its part over that of the cells whose points lie in it."""
        widths = mesh(
            [np.diff(w) if a in self._across else np.ones(1) for a, w in enumerate(walls)]
        )
        area, count = np.asarray(math.prod(widths)), len(parts_of(self._patch))
        counted = np.bincount(self._index.ravel(), area.ravel(), count)
        true = np.bincount(self._index[~cut], area[~cut], count)
        true = true + [area[cut] @ (index == number).mean(axis=1) for number in range(count)]
        return np.divide(true, counted, out=np.ones(count), where=counted > 0)[self._index]


def _of(temperature: Array | None, here: Array | tuple[Array, ...]) -> Array | None:
    return None if temperature is None else temperature[here]


def _in_slivers(
    part: BoundaryCondition, points: Points, inside: Array, rows: Array, temperature: Array | None
) -> FaceData:
    """A condition in some cells, each time at that of its points which is nearest their middle."""
    inside, whole = inside[rows], [np.broadcast_to(x, inside.shape)[rows] for x in points]
    middles = (np.mean(x, axis=1, where=inside, keepdims=True) for x in whole)
    distance = sum((x - middle) ** 2 for x, middle in zip(whole, middles, strict=True))
    nearest = np.argmin(np.where(inside, distance, np.inf), axis=1)
    return part.sample(tuple(x[np.arange(rows.size), nearest] for x in whole), temperature)
