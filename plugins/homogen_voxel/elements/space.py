"""The finite-element grid, and the network that stands in for it in preconditioners."""

import numpy as np

from homogen import Problem
from homogen.grids.filling import as_rows
from homogen.grids.network import DeferredLinks, Network
from homogen.plugin import Array, Faces, Percolation, along, end
from homogen_voxel.elements.mesh import Mesh, to_nodes
from homogen_voxel.elements.stiffness import Stiffness
from homogen_voxel.elements.system import Assembly, ElementSystem
from homogen_voxel.space import Setup, VoxelSpace

# Trilinear elements can be nine times softer than their seven-point network, but only in the
# roughest modes, which the iteration meets early.
_SOFTNESS = 1 / 3
# The network holds a pinned node by this many times the node's other links. Far more would make
# the coarse levels hold its free neighbours too.
_PIN = 4.0


class ElementSpace(VoxelSpace):
    equations = ElementSystem
    corners = on_nodes = True
    mass_coupling = 1 / 6
    # Higher than for finite volumes, since multigrid sees only a stand-in for the elements.
    transform_contrast = 25.0
    extra_arrays = (3, 5)

    def layout(self, problem: Problem) -> Mesh:
        return Mesh(self.slab, problem)

    def _face_share(self, axis: int, side: int, active: Array | None) -> Array:
        """The part of a cell's face that each node of a face stands for, over the spacing."""
        shape = [1 if a == axis else n for a, n in enumerate(self.slab.local_shape)]
        conducts = np.ones(shape) if active is None else active[along(axis, end(side))] * 1.0
        return to_nodes(conducts, [a for a in range(len(shape)) if a != axis]) / self.spacing[axis]

    def assemble(
        self, problem: Problem, faces: Faces, percolation: Percolation | None, dtype: type
    ) -> Setup:
        active = percolation.active() if percolation else None
        mesh = self.layout(problem)
        stiffness = Stiffness(mesh, self.voxels, self.greatest, self.aspect, active, dtype)
        shares, films, pins = {}, {}, {}
        for (axis, side), face in faces.items():
            if (axis, side) in mesh.fixed:
                continue
            if (count := mesh.pins(axis, side, face.fixed)) is not None:
                pins[axis, side] = count > 0
            shares[axis, side] = self._face_share(axis, side, active)
            if face.h.any():
                film = mesh.gather(face.h * shares[axis, side], axis)
                films[axis, side] = film * self.length**2 / self.greatest
        # Only preconditioners see the network.
        short = np.float32 if self.mixed else dtype

        def links_along(axis: int) -> Array:
            links = stiffness.edge_conductances(axis, short)
            for side, layer in enumerate((mesh.ghosts, mesh.beside)):
                if (axis, side) in films:
                    layer(links, axis, side)[...] = films[axis, side]
                if (axis, side) in pins:
                    hold = mesh.gather(stiffness.on_face(axis, side), axis) * pins[axis, side]
                    layer(links, axis, side)[...] += _PIN * hold
            return links

        unknowns = None
        if active is not None:
            touched = mesh.gather(to_nodes(active.astype(np.float32), range(mesh.ndim)))
            unknowns = as_rows(mesh, touched > 0)
        uniform, softness = self.uniform(problem, faces), _SOFTNESS * self.voxels.skew()
        links = DeferredLinks(links_along, mesh.ndim, short)
        network = Network(mesh, links, (1.0,) * mesh.ndim, unknowns, uniform, softness=softness)
        return Setup(network, Assembly(stiffness, shares, films, active))
