"""The bodies of finite volumes and of cut cells."""

import copy
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Problem
from homogen.grids.filling import as_rows
from homogen.plugin import Array, FaceData, Faces, Percolation, Points, along, end, mesh
from homogen_voxel.field import VoxelField
from homogen_voxel.grounded.body import Body, Exchange, Key, Multiplier
from homogen_voxel.grounded.walls import Wall, star_to_delta
from homogen_voxel.space import VoxelSpace


class VolumeBody(Body):
    def __init__(
        self, space: Any, closed: Problem, paths: Percolation | None, walls: list[Wall]
    ) -> None:
        self._sinks, added = [], []
        for axis, wall in enumerate(walls):
            sinks, series = star_to_delta(wall, space, axis)
            self._sinks.append(sinks)
            added.append((wall.below, series))
        space.added = added if any(series.any() for _, series in added) else ()
        super().__init__(space, closed, paths, walls)

    def _on_walls(self) -> Iterator[tuple[Array, Array, Array]]:
        numbers = self.layout.interior(self.numbers())
        for sinks, spacing in zip(self._sinks, self.space.spacing, strict=True):
            for cells, film, equilibrium, _ in sinks:
                yield numbers[cells], film / spacing, equilibrium

    @cached_property
    def hosts(self) -> Array | None:
        return self.layout.interior(self.live) if self.paths else None

    @cached_property
    def _beside(self) -> dict[Key, tuple[Array, Array]]:
        """For each face, the places beside it, and their resistance to it or else zero."""
        layout, numbers, beside = self.layout, self.numbers(), {}
        for key in self.closed.faces():
            places = layout.beside(numbers, *key).copy()
            beside[key] = places, self._steady._half_cell(*key) * self.live[places]
        return beside

    def exchange(self, key: Key, face: FaceData) -> Exchange:
        places, resistance = self._beside[key]
        # An insulator's cut cell feels a fixed T, but has no film.
        conducts = np.where(face.fixed, True, self._conducts[key])
        conducts &= (resistance > 0) | ~(face.fixed | (face.h > 0))
        series = np.where(face.fixed, resistance, 1 + face.h * resistance)
        share = conducts / (np.where(conducts, series, 1.0) * self.space.spacing[key[0]])
        return Exchange.of(places, share * np.where(face.fixed, 1.0, face.h), share * face.g)

    @cached_property
    def _conducts(self) -> dict[Key, Any]:
        active = self.paths.active() if self.paths else None
        return {
            (axis, side): True if active is None else active[along(axis, end(side))].copy()
            for axis, side in self.closed.faces()
        }

    def add_lumped(self, density: Array, out: Array) -> None:
        self.layout.interior(out)[...] += density

    def project(self, weighted: Callable[[Points], Array], weights: Array) -> Array:
        heat = weighted(mesh(self.points))
        return self.layout.vector(heat / np.where(weights > 0, weights, np.inf), float)

    def multiplier(self, diagonal: Array) -> Multiplier:
        network = replace(self.network, diagonal=diagonal)
        vars(network)["spans"] = self.network.spans
        return network.apply

    def _under(self, problem: Problem, faces: Faces, paths: Percolation | None) -> Any:
        steady = copy.copy(self._steady)
        steady.problem, steady.faces, steady.percolation = problem, dict(faces), paths
        vars(steady).pop("_local_problem", None)
        return steady

    def add_change(self, faces: Faces, x: Array, change: Array, out: Array) -> None:
        self._under(self.closed, faces, self.paths).add_change(x, change, out)

    def field(self, problem: Problem, faces: Faces, x: Array, paths: Any) -> VoxelField:
        field = self._under(problem, faces, paths).field(x[: self.layout.size].copy())
        field.sinks = self._sinks
        return field


class CutBody(VolumeBody):
    def __init__(
        self, space: VoxelSpace, closed: Problem, paths: Percolation | None, walls: list[Wall]
    ) -> None:
        super().__init__(space, closed, paths, walls)
        if paths:
            # A lone voxel has no link, and the cut cell of an insulator may have only a face.
            live = self.layout.interior(self.live)
            live |= paths.active()
            for axis, side in closed.faces():
                live[along(axis, end(side))] |= self._steady._half_cell(axis, side) > 0
            self.network = replace(self.network, active=as_rows(self.layout, live.copy()))

    def owners(self, numbers: Array) -> Array | None:
        layout, owners = self.layout, self.layout.vector(numbers, numbers.dtype)
        own, count = layout.interior(owners), -1
        linked = [layout.interior(links) > 0 for links in self.network.links]
        # An insulator's cut cell joins the cluster that its links lead to.
        while count < (count := int(np.count_nonzero(own))):
            for axis, up in enumerate(linked):
                for step, joined in ((-1, up), (1, np.roll(up, 1, axis))):
                    np.copyto(own, np.roll(own, step, axis), where=joined & (own == 0))
        apart = any((up & (own != np.roll(own, -1, a))).any() for a, up in enumerate(linked))
        return None if apart else owners
