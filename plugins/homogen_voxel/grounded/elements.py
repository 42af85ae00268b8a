"""The body of finite elements. Every node is in its vectors, and the capacity is lumped."""

import itertools
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Problem
from homogen.grids.filling import as_rows
from homogen.grids.network import DeferredLinks, Network
from homogen.plugin import Array, FaceData, Faces, Points, along, end, mesh
from homogen_voxel.elements.field import ElementField
from homogen_voxel.elements.mesh import Mesh, given_flux, to_nodes
from homogen_voxel.field import VoxelField
from homogen_voxel.grounded.body import Body, Exchange, Key, Multiplier, Pins

# A corner is sampled this far inside its cell, so that a step between two cells stays there.
_INSIDE = 1e-9


def _off_edges(fixed: Array) -> Array:
    numbers = np.where(fixed, fixed.cumsum().reshape(fixed.shape) - 1, -1)
    lines = (np.arange(n).clip(1, n - 2) if n > 2 else np.arange(n) for n in fixed.shape)
    inner = numbers[np.ix_(*lines)]
    return np.where(inner < 0, numbers, inner)[fixed]


class ElementBody(Body):
    layout: Mesh

    @cached_property
    def hosts(self) -> Array | None:
        return self.paths.active() if self.paths else None

    @cached_property
    def _rises(self) -> Array:
        """How far each node lies above its unknown."""
        if not any(self.jumps):
            return np.broadcast_to(0.0, [x.size for x in self.points])
        rises = self.layout.zeros(float)
        self.layout.wrap(rises, self.jumps)
        return self.layout.nodes(rises)

    @cached_property
    def _on_faces(self) -> dict[Key, tuple[Array, Array, Array]]:
        """The places of each face's nodes, their rise, and their area over a cell's volume."""
        numbers, faces = self.layout.nodes(self.numbers()), {}
        for axis, side in self.closed.faces():
            layer = along(axis, end(side))
            conducts = 1.0 if self.hosts is None else self.hosts[layer] * 1.0
            cells = np.broadcast_to(conducts, np.maximum(np.subtract(numbers[layer].shape, 1), 1))
            area = to_nodes(cells, [a for a in range(cells.ndim) if a != axis])
            rise = self._rises[layer].copy()
            faces[axis, side] = numbers[layer].copy(), rise, area / self.space.spacing[axis]
        return faces

    def exchange(self, key: Key, face: FaceData) -> Exchange:
        places, rise, area = self._on_faces[key]
        inflow = (face.g - face.h * rise) * area * ~face.fixed
        return Exchange.of(places, face.h * area, inflow).capped(self.conductance)

    def heated(self, key: Key, face: FaceData, cells: FaceData) -> Exchange:
        """`exchange`, with a given flux taken from the face's `cells` in place of its nodes."""
        (axis, side), (places, rise, area) = key, self._on_faces[key]
        assert self.hosts is not None
        given = (
            given_flux(cells, self.hosts[along(axis, end(side))], axis) / self.space.spacing[axis]
        )
        inflow = np.where(face.h > 0, (face.g - face.h * rise) * area, given)
        return Exchange.of(places, face.h * area, inflow).capped(self.conductance)

    def pins(self, key: Key, face: FaceData) -> Pins | None:
        places, rise, area = self._on_faces[key]
        fixed = face.fixed & (area > 0)
        if not fixed.any():
            return None
        return Pins(places[fixed], (face.g - rise)[fixed], area[fixed], _off_edges(fixed))

    def _on_walls(self) -> Iterator[tuple[Array, Array, Array]]:
        numbers, ndim = self.layout.nodes(self.numbers()), self.layout.ndim
        for axis, wall in enumerate(self.walls):
            film = wall.rate / self.space.spacing[axis] / 2 ** (ndim - 1)
            for corner in itertools.product(*([1] if a == axis else [0, 1] for a in range(ndim))):
                nodes = tuple(map(np.add, wall.below, corner))
                yield numbers[nodes], film, wall.equilibrium - self._rises[nodes]

    def _on_nodes(self, density: Array) -> Array:
        return to_nodes(np.broadcast_to(density, self.layout.cells), range(self.layout.ndim))

    def add_lumped(self, density: Array, out: Array) -> None:
        self.layout.interior(out)[...] += self.layout.gather(self._on_nodes(density))

    def rise(self, density: Array) -> Array | float:
        if not any(self.jumps):
            return 0.0
        return self.layout.vector(self.layout.gather(self._on_nodes(density) * self._rises), float)

    def project(self, weighted: Callable[[Points], Array], weights: Array) -> Array:
        layout, heat = self.layout, np.zeros([x.size for x in self.points])
        for corner in itertools.product((0, 1), repeat=layout.ndim):
            window = tuple(slice(c, c + n) for c, n in zip(corner, layout.cells, strict=True))
            inward = _INSIDE * self.space.spacing * (1 - 2 * np.array(corner))
            lines = [x[part] + d for x, part, d in zip(self.points, window, inward, strict=True)]
            heat[window] += weighted(mesh(lines)) / 2**layout.ndim
        lumped, total = self.lumped(weights), layout.vector(layout.gather(heat), float)
        return (total - self.rise(weights)) / np.where(lumped > 0, lumped, np.inf)

    def multiplier(self, diagonal: Array) -> Multiplier:
        stiffness, spans = self._steady.setup.assembly.stiffness, self.network.spans

        def multiply(u: Array, out: Array, sign: float) -> float:
            product = stiffness.apply(spans, u, out)
            out += (stored := diagonal * u)
            if sign < 0:
                np.negative(out, out=out)
            return float(sign * (product + self._steady.dot(stored, u)))

        return multiply

    def stand_in(self, problem: Problem, faces: Faces, pinned: Array) -> Network:
        network, layout = super().stand_in(problem, faces, pinned), self.layout
        if not pinned.size:
            return network
        free, diagonal, whole = self.live.copy(), layout.zeros(float), network.links
        free[pinned] = False
        rows = as_rows(layout, layout.interior(free).copy())
        free = free[self.numbers()]

        def cut(axis: int) -> Array:
            """A link to a fixed node is a ground."""
            links, step = whole[axis].copy(), (*layout.geometry[3:5], 1)[layout.slot_of(axis)]
            diagonal[:-step] += links[:-step] * (free[:-step] & ~free[step:])
            diagonal[step:] += links[:-step] * (free[step:] & ~free[:-step])
            layout.clear(diagonal, every_axis=True)
            links[:-step] *= free[:-step] & free[step:]
            return links

        links = DeferredLinks(cut, layout.ndim, float)
        return replace(network, links=links, active=rows, diagonal=diagonal)

    def field(self, problem: Problem, faces: Faces, x: Array, paths: Any) -> VoxelField:
        self.layout.wrap(x := x[: self.layout.size].copy(), self.jumps)
        return ElementField(problem, self.space.voxels, paths, self.layout.nodes(x), 1.0)
