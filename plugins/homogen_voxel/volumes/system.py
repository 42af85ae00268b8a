"""The linear finite-volume equations: the net inflow of each cell is zero."""

import math
from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, ClassVar

import numpy as np

from homogen import Problem
from homogen.plugin import Array, Diagnosis, FaceData, Faces, Field, Response, along, end
from homogen_voxel.diagnostics.estimates import diagnose
from homogen_voxel.diagnostics.planes import DensePlanes, Planes
from homogen_voxel.system import VoxelSystem
from homogen_voxel.volumes.faces import Chains, outflow, whole_chains
from homogen_voxel.volumes.field import VolumeField


class VolumeSystem(VoxelSystem):
    field_type: ClassVar[type[VolumeField]] = VolumeField

    @cached_property
    def points(self) -> tuple[Array, ...]:
        return self.space.slab.centres(self.problem.domain)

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
        scale = 1 / (self.heat_unit * self.space.spacing)
        given = {key: np.where(f.fixed | (f.h > 0), 0.0, f.g) for key, f in self.faces.items()}
        return {key: flux * scale[key[0]] for key, flux in given.items() if flux.any()}

    def load_ghosts(self, x: Array) -> None:
        layout = self.network.layout
        for (axis, side), level in self._levels.items():
            layout.ghosts(x, axis, side)[...] = level
        layout.wrap(x, self.jumps)

    @property
    def _rounds_once(self) -> bool:
        return not (self._inflows or self.problem.has_source)

    def _residual(self, x: Array, out: Array) -> None:
        network, layout = self.network, self.network.layout
        self.load_ghosts(x)
        network.apply(x, out, -1.0)
        layout.clear(x, every_axis=True)
        self.add_loads(self._inflows, out)

    def _multiply(self, u: Array, out: Array) -> float:
        return (self.network if u.dtype == self.dtype else self._network).apply(u, out)

    def response(self, x: Array) -> Response:
        space, network, layout = self.space, self.network, self.network.layout
        self.load_ghosts(x)
        flow, energy = network.upper_sums(x)
        rise = np.zeros(layout.ndim)
        for axis in range(layout.ndim):
            for side, outward in ((0, -1), (1, 1)):
                inner = layout.beside(x, axis, side).astype(float)
                drop = inner - layout.ghosts(x, axis, side)
                leaving = network.boundary_links(axis, side) * drop
                if not (side or layout.joined(axis, side)):
                    energy += float((leaving * drop).sum())
                # The kernel took the upper face whole; each face belongs half to the box.
                flow[axis] -= leaving.sum() / 2
                if (inflow := self._inflows.get((axis, side))) is not None:
                    lift = self.faces[axis, side].g * self._half_cell(axis, side) / self.unit
                    flow[axis] -= outward * inflow.sum() / 2
                    energy += float((inflow * lift).sum())
                    inner += lift
                if space.slab.touches(axis, side):
                    rise[axis] += outward * inner.sum()
        layout.clear(x, every_axis=True)
        sums = self.communicator.sum(np.array([flow, rise, np.full(layout.ndim, energy)]))
        means, energy = sums / math.prod(space.shape), float(sums[2, 0])
        flux = means[0] * space.spacing * self.heat_unit
        gradient = self.gradient or means[1] * self.unit / space.spacing
        return Response(flux, np.array(gradient), energy * (self.energy_unit or 0.0))

    def dense(self, x: Array) -> Array:
        """T / `unit` in this rank's voxels, indexed [x, y, z]; anything where no flux goes."""
        return self.layout.interior(x)

    def diagnose(self, x: Array | None, response: Response) -> Diagnosis:
        return diagnose(self, None if x is None else self._planes(x), response)

    def _planes(self, x: Array) -> Planes:
        active = self.percolation.active() if self.percolation else None
        return DensePlanes(self.layout, self.dense(x), active)

    def cell_values(self, v: Array, loaded: bool) -> Array:
        return self.layout.interior(v) * self.unit

    def face_temperature(self, x: Array, axis: int, side: int, face: FaceData | None) -> Array:
        inner = self.layout.beside(x, axis, side) * self.unit
        if face is None:
            return inner
        resistance = self._half_cell(axis, side)
        return inner - resistance * outflow(face, inner, np.where(resistance, resistance, np.inf))

    def _half_cell(self, axis: int, side: int) -> Array:
        """The resistance from the cells beside a face to the face; zero for an insulator."""
        voxels, layer = self.space.voxels, along(axis, end(side))
        k = voxels.along(axis)[layer if voxels.index is None else voxels.index[layer]]
        return self.space.spacing[axis] / 2 / np.where(k > 0, k, np.inf)

    def add_heat(self, heat: Array, out: Array) -> None:
        self.layout.interior(out)[...] += heat / self.heat_unit

    def _chains(self, problem: Problem, faces: Faces) -> Callable[[int], Chains]:
        voxels, interfaces = self.space.voxels, self.setup.assembly
        return partial(whole_chains, problem, voxels, self.percolation, faces, interfaces)

    def add_change(self, x: Array, change: Array, out: Array) -> None:
        temperature = self.cell_values(x, loaded=True)
        for axis in range(self.layout.ndim):
            chains = self._chains(self.problem, self.faces)(axis)
            flux = chains.flux(temperature) * chains.conductance_change(change)
            self.add_heat(np.diff(flux, axis=axis) / chains.spacing, out)

    def _cuts(self, x: Array) -> Faces:
        """The cells across each cut between ranks, as the ambient of a Robin face."""
        layout, axis, faces = self.layout, self.space.slab.axis, {}
        if axis is None:
            return {}
        self.load_ghosts(x)
        for side in (0, 1):
            if layout.joined(axis, side):
                scale = self.heat_unit / self.unit * self.space.spacing[axis]
                through = self.network.boundary_links(axis, side) * scale
                h = through / (1 - through * self._half_cell(axis, side))
                g = h * layout.ghosts(x, axis, side) * self.unit
                faces[axis, side] = FaceData(np.zeros(h.shape, bool), h, g)
        layout.clear(x, every_axis=True)
        return faces

    def field(self, x: Array) -> Field:
        values, cuts = self._values_and_cuts(x)
        chains = self._chains(self._local_problem, {**self.faces, **cuts})
        return self._field(partial(self.field_type, chains), values)

    def _values_and_cuts(self, x: Array) -> tuple[Any, Faces]:
        return self.dense(x), self._cuts(x)
