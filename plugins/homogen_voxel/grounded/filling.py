"""What fills each cell: a part that passes its heat to the unknowns, and a part that keeps it."""

from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Composite
from homogen.plugin import Array, Points, image_on, mesh
from homogen_voxel.cuts.parts import Parts, cut_parts
from homogen_voxel.grounded.body import NOWHERE, Body
from homogen_voxel.grounded.volumes import CutBody

Density = Callable[[Points, Any], Array]
"""A quantity per volume, from points and their labels."""


class Filling:
    """The insulators' parts are `still`: each cell's has a T of its own, which no flux changes."""

    def __init__(self, body: Body) -> None:
        space, material = body.space, body.space.job.material
        self.shape, self.centres = space.shape, mesh(space.job.domain.centres(space.shape))
        self.labels = self.outside = self._parts = None
        self.conducts = body.paths.active() if body.paths else None
        if isinstance(material, Composite):
            self.labels = image_on(material, space.job.domain, space.shape).labels
            if (label := getattr(material.microstructure, "outside", None)) is not None:
                self.outside = self.labels == label
            if isinstance(body, CutBody):
                self._parts = cut_parts(
                    material, space.job.domain, self.labels, body.closed.periodic
                )
        if self._parts:
            self._hosts = _hosts(self._parts, body.hosts, self.conducts, body.closed.periodic)

    @cached_property
    def still(self) -> Array:
        """The cells that have a still part, by their place in C order."""
        if self.conducts is None:
            return NOWHERE
        still = ~self.conducts if self.outside is None else ~(self.conducts | self.outside)
        if self._parts:
            still.flat[self._parts.cells] = False
            still.flat[self._parts.cells[self._hosts < 0]] = True
        return np.flatnonzero(still)

    def middle(self, points: Points) -> Points:
        """For the points that `split` gives a density: those that it would give by default."""
        return points if self._parts and points is self._parts.points else self.centres

    def split(self, density: Density, points: Points | None = None) -> tuple[Array, Array]:
        """The amount per volume of a cell: the conductors' in each cell, and the `still` parts'."""
        whole = np.broadcast_to(density(points or self.centres, self.labels), self.shape)
        if not (parts := self._parts):
            flowing = whole if self.conducts is None else whole * self.conducts
            return flowing, whole.flat[self.still]
        whole = np.array(whole, order="C")
        whole.flat[parts.cells] = 0
        flowing = whole if self.conducts is None else np.ascontiguousarray(whole * self.conducts)
        amounts, hosted = density(parts.points, parts.labels) * parts.shares, self._hosts >= 0
        np.add.at(whole.reshape(-1), parts.cells[~hosted], amounts[~hosted])
        np.add.at(flowing.reshape(-1), self._hosts[hosted], amounts[hosted])
        return flowing, whole.flat[self.still]


def _hosts(
    parts: Parts, live: Array | None, conducts: Array | None, periodic: tuple[bool, ...]
) -> Array:
    """The cell that each part gives its heat to: its own, or a neighbour. −1 if it is still."""
    if live is None or conducts is None:
        return parts.cells
    hosts = np.where(parts.conducts & live.flat[parts.cells], parts.cells, -1)
    index = np.array(np.unravel_index(parts.cells, live.shape))
    offsets = np.indices((3,) * live.ndim).reshape(live.ndim, -1).T - 1
    modes: Any = ["wrap" if tied else "clip" for tied in periodic]
    for offset in offsets[np.argsort(np.abs(offsets).sum(axis=1), kind="stable")]:
        left = np.flatnonzero(parts.conducts & (hosts < 0))
        beside = np.ravel_multi_index(tuple(index[:, left] + offset[:, None]), live.shape, modes)
        hosts[left] = np.where(conducts.flat[beside], beside, -1)
    return hosts
