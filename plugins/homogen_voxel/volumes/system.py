"""The linear finite-volume equations: the net inflow of each cell is zero."""

from functools import cached_property

import numpy as np

from homogen.plugin import Array, Field, Response, mesh
from homogen_voxel.system import VoxelSystem
from homogen_voxel.volumes.field import VolumeField


class VolumeSystem(VoxelSystem):
    @cached_property
    def points(self) -> tuple[Array, ...]:
        return self.problem.domain.centres(self.space.shape)

    @property
    def unknowns(self) -> tuple[Array, ...]:
        return self.points

    @cached_property
    def _levels(self) -> dict[tuple[int, int], Array]:
        """The temperature that each Dirichlet or Robin face pulls towards."""
        return {
            key: np.where(f.fixed | (f.h > 0), f.g / np.where(f.h > 0, f.h, 1.0), 0.0) / self.unit
            for key, f in self.faces.items()
            if f.fixed.any() or f.h.any()
        }

    @cached_property
    def _inflows(self) -> dict[tuple[int, int], Array]:
        """The flow into each cell through a face whose flux is given."""
        space = self.space
        scale = space.length**2 / (space.greatest * self.unit * space.spacing)
        given = {key: np.where(f.fixed | (f.h > 0), 0.0, f.g) for key, f in self.faces.items()}
        return {key: flux * scale[key[0]] for key, flux in given.items() if flux.any()}

    @cached_property
    def _source(self) -> Array | None:
        """The heat released in each cell, or None if there is none."""
        space = self.space
        scale = space.length**2 / (space.greatest * self.unit)
        source = scale * self.problem.source_at(mesh(self.points))
        if not self.problem.anchored:
            # The data balance, but their midpoint sums need not.
            inflow = sum(flow.sum() for flow in self._inflows.values())
            excess = source.mean() + inflow / np.prod(space.shape)
            if excess:
                source = source - excess * self._balancing_shares()
        return source if source.any() else None

    def _balancing_shares(self) -> Array | float:
        """Weights of mean one on the cells that can take up an imbalance."""
        if not self.percolation:
            return 1.0
        return self.percolation.active() / self.percolation.connected_fraction

    def load_ghosts(self, x: Array) -> None:
        layout = self.network.layout
        for (axis, side), level in self._levels.items():
            layout.ghosts(x, axis, side)[...] = level
        layout.wrap(x, self.jumps)

    def residual(self, x: Array, out: Array) -> None:
        network, layout = self.network, self.network.layout
        self.load_ghosts(x)
        network.apply(x, out, -1.0)
        layout.clear(x, every_axis=True)
        for (axis, side), inflow in self._inflows.items():
            layout.beside(out, axis, side)[...] += inflow
        if self._source is not None:
            layout.interior(out)[...] += self._source

    def apply_dot(self, v: Array, out: Array) -> float:
        self.network.layout.wrap(v)
        product = self.network.apply(v, out)
        self.network.layout.clear(v)
        return product

    def response(self, x: Array) -> Response:
        space, network, layout = self.space, self.network, self.network.layout
        self.load_ghosts(x)
        flow, energy = network.upper_sums(x)
        rise = np.zeros(layout.ndim)
        for axis in range(layout.ndim):
            for side, outward in ((0, -1), (1, 1)):
                inner = layout.beside(x, axis, side).astype(float)
                drop = inner - layout.ghosts(x, axis, side)
                outflow = network.boundary_links(axis, side) * drop
                if not (side or layout.periodic[axis]):
                    energy += float((outflow * drop).sum())
                # The kernel took the upper face whole; each face belongs half to the box.
                flow[axis] -= outflow.sum() / 2
                if (inflow := self._inflows.get((axis, side))) is not None:
                    lift = inflow * network.half_cell(axis, side)
                    flow[axis] -= outward * inflow.sum() / 2
                    energy += float((inflow * lift).sum())
                    inner += lift
                rise[axis] += outward * inner.mean()
        layout.clear(x, every_axis=True)
        flux = flow * space.spacing * space.greatest * self.unit / space.length**2 / layout.points
        gradient = self.gradient or rise * self.unit / self.problem.domain.lengths
        return Response(flux, np.array(gradient), energy * (self.energy_unit or 0.0))

    def field(self, x: Array) -> Field:
        values = self.network.layout.interior(x)
        return VolumeField(self.problem, self.space.voxels, values, self.unit, self.percolation)
