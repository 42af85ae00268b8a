"""The finite-element operator for given element conductivities."""

import math
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np

from homogen.grids.filling import as_rows, blank, look_up
from homogen.plugin import Array, VoxelConductivity, along, end, in_parallel
from homogen_voxel.elements import kernels
from homogen_voxel.elements.mesh import Mesh, to_nodes


class Stiffness:
    """Lengths are those of the grid's indices, so each axis's `aspect` scales k."""

    def __init__(
        self,
        mesh: Mesh,
        voxels: VoxelConductivity,
        scale: float,
        aspect: Array,
        active: Array | None,
        dtype: type,
    ) -> None:
        self._mesh = mesh
        self._aspect: Array = np.array(mesh.stored(list(aspect), 0.0), dtype)
        tables: list[Any] = [voxels.table / scale]
        if voxels.tensorial:
            axes = mesh.stored(range(mesh.ndim), None)
            tables = [
                None
                if axes[a] is None or axes[b] is None
                else tables[0][..., axes[a], axes[b]] * math.sqrt(aspect[axes[a]] * aspect[axes[b]])
                for a, b in kernels.COMPONENTS
            ]
            self._aspect[:] = 1
        self.k: Array = np.zeros((len(tables), mesh.size), dtype)
        geometry = mesh.element_geometry
        keep = None if active is None else as_rows(mesh, active)
        for table, values in zip(tables, self.k, strict=True):
            if table is None:
                continue
            if voxels.index is None:
                mesh.elements(values)[...] = table
            else:
                look_up(geometry, as_rows(mesh, voxels.index), table.astype(dtype), values)
            if keep is not None:
                blank(geometry, keep, 0.0, values)
            mesh.wrap(values)

    @cached_property
    def _single(self) -> Array:
        return self.k.astype(np.float32)

    @cached_property
    def _couplings(self) -> Array:
        return kernels.couplings(self._aspect)

    def _k_as(self, dtype: Any) -> Array:
        return self.k if dtype == self.k.dtype else self._single

    def apply(self, spans: Array, u: Array, out: Array) -> float:
        """out = A u, with the ghosts of u as they are. Returns u·out."""
        mesh, dtype = self._mesh, u.dtype
        k = self._k_as(dtype)
        kernel: Callable[..., float]
        if len(self.k) == 1:
            kernel, work = kernels.apply_scalar, 2 * mesh.points
            tables = [k[0], self._couplings.astype(dtype)]
        else:
            kernel, work = kernels.apply_tensor, 8 * mesh.points
            matrices = kernels.element_matrices().astype(dtype)
            tables = [k, matrices, kernels.corner_offsets(mesh.geometry)]
        return sum(in_parallel(kernel, mesh.rows, mesh.geometry, spans, *tables, u, out, work=work))

    def sums(self, u: Array) -> tuple[Array, float]:
        """Over the elements: k∇u on each axis, and the energy."""
        mesh, geometry = self._mesh, self._mesh.element_geometry
        rows, arguments = geometry[0] * geometry[1], (geometry, tuple(self.k), self._aspect, u)
        return mesh.totals(in_parallel(kernels.element_sums, rows, *arguments, work=2 * mesh.size))

    def on_face(self, axis: int, side: int) -> Array:
        """For each node of a face, about the sum of its links."""
        mesh, layer = self._mesh, along(axis, end(side))
        total = sum(
            mesh.elements(self.k[slot % len(self.k)])[layer] * self._aspect[slot]
            for slot in mesh.slots
        )
        return to_nodes(np.asarray(total), [a for a in range(mesh.ndim) if a != axis])

    def edge_conductances(self, axis: int, dtype: type) -> Array:
        """Those of the seven-point network that integrating at the nodes would give."""
        mesh, slot = self._mesh, self._mesh.slot_of(axis)
        others = [stride for s, stride in enumerate((*mesh.geometry[3:5], 1)) if s != slot]
        out = mesh.zeros(dtype)
        k, factor = self._k_as(dtype)[slot % len(self.k)], dtype(self._aspect[slot] / 4)
        in_parallel(kernels.sum_around, mesh.size, k, factor, *others, out, work=mesh.size // 2)
        return out
