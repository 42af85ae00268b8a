"""The linear finite-element equations. Sources and faces are integrated at their points."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from homogen import Patch
from homogen.plugin import Array, FaceData, Faces, Field, Response, VoxelConductivity, along, end
from homogen_voxel.elements.field import ElementField
from homogen_voxel.elements.mesh import Mesh, given_flux, to_cells, to_nodes
from homogen_voxel.elements.stiffness import Stiffness
from homogen_voxel.system import VoxelSystem

# A Biot number that holds T as well as any. The rounding of a greater one hides the other rows.
_STIFFEST = 1e12


@dataclass(frozen=True)
class Assembly:
    stiffness: Stiffness
    shares: dict[tuple[int, int], Array]
    """For each face that is not Dirichlet, each node's area over a cell's volume."""
    films: dict[tuple[int, int], Array]
    """For each Robin face, each unknown's conductance to the ambient."""
    active: Array | None


def _capped(face: FaceData, most: float) -> FaceData:
    """With no h above `most`, and the same ambient T."""
    if face.h.max() <= most:
        return face
    share = 1 / np.maximum(face.h / most, 1.0)
    return FaceData(face.fixed, share * face.h, share * face.g)


class ElementSystem(VoxelSystem):
    layout: Mesh

    @cached_property
    def faces(self) -> Faces:
        most = _STIFFEST * self.space.greatest / min(self.problem.domain.lengths)
        return {key: _capped(face, most) for key, face in super().faces.items()}

    @cached_property
    def points(self) -> tuple[Array, ...]:
        return self.space.slab.edges(self.problem.domain)

    @property
    def unknowns(self) -> tuple[Array, ...]:
        return tuple(x[part] for x, part in zip(self.points, self.layout.unknown, strict=True))

    @property
    def _assembly(self) -> Assembly:
        return self.setup.assembly

    @cached_property
    def _inflows(self) -> dict[tuple[int, int], Array]:
        inflows = {}
        for (axis, side), share in self._assembly.shares.items():
            face = self.faces[axis, side]
            flow = np.where(face.fixed, 0.0, face.g - face.h * self._rise(axis)) * share
            if (heater := self._heater_on_pores(axis, side)) is not None:
                flow = np.where(face.h > 0, flow, heater)
            if flow.any():
                inflows[axis, side] = self.layout.gather(flow, axis) / self.heat_unit
        return inflows

    def _heater_on_pores(self, axis: int, side: int) -> Array | None:
        """A patch's given flux, taken voxel by voxel: its edge may be that of the solid."""
        problem, active = self.problem, self._assembly.active
        patch = problem.condition(axis, side)
        if active is None or not isinstance(patch, Patch) or patch.nonlinear:
            return None
        face = problem.face_data(axis, side, self.space.slab.centres(problem.domain))
        return given_flux(face, active[along(axis, end(side))], axis) / self.space.spacing[axis]

    @cached_property
    def _pinned(self) -> tuple[Array, Array] | None:
        """The places in a vector of the nodes that a part of a face fixes, and their values.

        They lie among the unknowns. A solution holds their values, and residuals and corrections
        are zero on them.
        """
        mesh, places, values = self.layout, [], []
        for (axis, side), face in self.faces.items():
            if (count := mesh.pins(axis, side, face.fixed)) is not None:
                total = mesh.gather((face.g - self._rise(axis)) * face.fixed, axis)
                values.append(total[count > 0] / count[count > 0] / self.unit)
                places.append(mesh.places(axis, side, count > 0))
        return (np.concatenate(places), np.concatenate(values)) if places else None

    def _unpin(self, v: Array) -> None:
        if self._pinned:
            v[self._pinned[0]] = 0

    def apply_dot(self, v: Array, out: Array) -> float:
        if not self._pinned:
            return super().apply_dot(v, out)
        kept = v[self._pinned[0]]
        self._unpin(v)
        product = super().apply_dot(v, out)
        v[self._pinned[0]] = kept
        self._unpin(out)
        return product

    def precondition_dot(self, r: Array, out: Array) -> float:
        product = super().precondition_dot(r, out)
        self._unpin(out)
        return product

    def _rise(self, skip: int) -> Array:
        """How far each node of a face lies above its unknown: the jump, at a period's upper end."""
        rise = np.zeros([1 if axis == skip else x.size for axis, x in enumerate(self.points)])
        for axis, jump in enumerate(self.problem.jumps):
            if jump and self.space.slab.touches(axis, 1):
                rise[along(axis, -1)] += jump
        return rise

    def load_ghosts(self, x: Array) -> None:
        mesh = self.layout
        if self._pinned:
            x[self._pinned[0]] = self._pinned[1]
        for axis, side in mesh.fixed:
            mesh.nodes(x)[along(axis, end(side))] = self.faces[axis, side].g / self.unit
        mesh.wrap(x, self.jumps)

    def _multiply(self, u: Array, out: Array) -> float:
        mesh = self.layout
        product = self._assembly.stiffness.apply(self.network.spans, u, out)
        for key, film in self._assembly.films.items():
            values = mesh.beside(u, *key)
            mesh.beside(out, *key)[...] += film * values
            product += float((film * values**2).sum())
        return product

    @property
    def _rounds_once(self) -> bool:
        loaded = self._inflows or self._assembly.films or self.problem.has_source
        return not (loaded or self.space.voxels.tensorial)

    def _residual(self, x: Array, out: Array) -> None:
        self.load_ghosts(x)
        self._multiply(x, out)
        self.layout.clear(x, every_axis=True)
        np.negative(out, out=out)
        self.add_loads(self._inflows, out)
        self._unpin(out)

    def response(self, x: Array) -> Response:
        space, mesh = self.space, self.layout
        self.load_ghosts(x)
        flow, energy = self._assembly.stiffness.sums(x)
        nodes, axes = mesh.nodes(x), range(mesh.ndim)
        rise = [0.0 if self.gradient else self._mean_rise(nodes, axis) for axis in axes]
        sums = np.array([flow, rise, [energy] * mesh.ndim])
        flow, rise, (energy, *_) = self.communicator.sum(sums)
        gradient = self.gradient or rise
        mesh.clear(x, every_axis=True)
        flux = -flow * space.spacing * self.heat_unit / np.prod(space.shape)
        return Response(flux, np.array(gradient), energy * (self.energy_unit or 0.0))

    def _mean_rise(self, nodes: Array, axis: int) -> float:
        rise = np.subtract(nodes[along(axis, end(1))], nodes[along(axis, end(0))], dtype=float)
        rise = to_cells(rise, [a for a in range(rise.ndim) if a != axis])
        return float(rise.sum() / np.prod(self.space.shape) * self.unit / self.space.spacing[axis])

    def _with_ghosts(self, v: Array, loaded: bool) -> Array:
        """A copy with its ghosts filled."""
        v = v.copy()
        self.load_ghosts(v) if loaded else self.layout.wrap(v)
        return v

    def cell_values(self, v: Array, loaded: bool) -> Array:
        nodes = self.layout.nodes(self._with_ghosts(v, loaded))
        return to_cells(nodes, range(nodes.ndim)) * self.unit

    def face_temperature(self, x: Array, axis: int, side: int, face: FaceData | None) -> Array:
        return self.layout.nodes(self._with_ghosts(x, True))[along(axis, end(side))] * self.unit

    def owners(self, numbers: Array) -> Array:
        # Cells that share a node are of one cluster, so their mean is their number.
        mesh, axes = self.layout, range(self.layout.ndim)
        total, share = (mesh.gather(to_nodes(v * 1.0, axes)) for v in (numbers, numbers > 0))
        return np.rint(total / np.maximum(share, 1e-3)).astype(np.intp)

    def add_heat(self, heat: Array, out: Array) -> None:
        mesh = self.layout
        on_nodes = to_nodes(np.broadcast_to(heat, mesh.cells), range(mesh.ndim))
        mesh.interior(out)[...] += mesh.gather(on_nodes) / self.heat_unit
        self._unpin(out)

    def add_change(self, x: Array, change: Array, out: Array) -> None:
        space, response = self.space, self.zeros()
        voxels = VoxelConductivity(space.shape, space.voxels.expand() * change)
        stiffness = Stiffness(
            self.layout, voxels, space.greatest, space.aspect, self._assembly.active, self.dtype
        )
        stiffness.apply(self.network.spans, self._with_ghosts(x, True), response)
        out += response
        self._unpin(out)

    def field(self, x: Array) -> Field:
        return self._field(ElementField, self.layout.nodes(self._with_ghosts(x, True)))
