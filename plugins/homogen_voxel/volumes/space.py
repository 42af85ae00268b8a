"""The finite-volume grid and its network."""

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import ClassVar, cast

import numpy as np

from homogen import Composite, Problem
from homogen.grids.compact.network import CompactNetwork
from homogen.grids.compact.numbering import LONGEST_ROW
from homogen.grids.filling import as_rows, blank, look_up
from homogen.grids.heap import release_memory
from homogen.grids.layout import Layout
from homogen.grids.multigrid.cycle import Multigrid
from homogen.grids.network import Network
from homogen.grids.sharing import by_unknowns
from homogen.plugin import Array, Faces, Percolation, System, along, image_on, note, voxelize
from homogen_voxel.space import Setup, VoxelSpace
from homogen_voxel.volumes.compact import CompactSystem
from homogen_voxel.volumes.interfaces import Cells, Interfaces
from homogen_voxel.volumes.system import VolumeSystem

_COMPACT_SHARE = 0.7
# A step's resistance counts from this share of a voxel's own.
_NOTABLE_STEP = 0.1
# Beyond this, flows must be conservative to the last digit, which only the full grid sees to.
_COMPACT_CONTRAST = 1e5


def _conducting_share(material: Composite, fractions: Mapping[int, float]) -> float:
    k = material.table(list(fractions), material.microstructure.domain.ndim)
    return float(np.dot(k.reshape(len(k), -1).any(axis=1), list(fractions.values())))


class VolumeSpace(VoxelSpace):
    equations = VolumeSystem
    compact_equations: ClassVar[type[CompactSystem]] = CompactSystem
    added: Sequence[tuple[Cells, Array]] = ()
    """For each axis, the resistance that reactions between two conductors add to some links."""

    @cached_property
    def compact(self) -> bool:
        """Whether to store only the voxels that conduct."""
        job, chosen = self.job, self.options.preconditioner
        if not (job.homogenization and self.insulators and self.fractions):
            return False
        return bool(
            _conducting_share(cast(Composite, job.material), self.fractions) <= _COMPACT_SHARE
            and job.features & {"dirichlet", "periodic"}
            and (chosen is None or chosen.kind == "multigrid")
            and self.contrast / self.aspect.min() <= _COMPACT_CONTRAST
            and 1 < min(self.shape) <= max(self.shape) <= LONGEST_ROW
            # Slots have 31 bits, and ghosts take some. Every rank must choose alike.
            and self.slab.communicator.max(self._conducting) < 2**30
        )

    @cached_property
    def _conducting(self) -> float:
        """How many of this rank's voxels conduct."""
        material = cast(Composite, self.job.material)
        local = getattr(material.microstructure, "local", None)
        fractions = local.fractions if local else self.fractions or {}
        return _conducting_share(material, fractions) * math.prod(self.slab.local_shape)

    def _share_out(self) -> None:
        # A subclass may hold on to the job that it was given, with the old slabs.
        if self.slab.axis is None or not self.compact or type(self) is not VolumeSpace:
            return
        job, given = self.job, cast(Composite, self.job.material)
        labels = [label for label in self.fractions or () if _conducting_share(given, {label: 1})]
        image = by_unknowns(given.microstructure, labels)
        material = given.model_copy(update={"microstructure": image})
        self.job, self.slab = replace(job, material=material), image.slab
        self.voxels = voxelize(material, job.domain, self.shape)
        del self._conducting

    def _bytes_a_voxel(self, dtype: type) -> float:
        if not self.compact:
            return super()._bytes_a_voxel(dtype)
        real, share = np.dtype(dtype).itemsize, self._conducting / math.prod(self.slab.local_shape)
        by_axis = self.extra_arrays[0] or self.job.features & {"anisotropic", "interface"}
        of_mask = self.contrast == 1 and not by_axis
        # Neighbours and places; the diagonal, and perhaps six links; the coarse levels.
        kept = 3 + share * (18 + real * (1 if of_mask else 7) + 12 + 2 * real)
        # The set-up has the dense links and numbers; the solve its vectors, and a dense copy of T.
        links = 1 if of_mask else real * (3 if by_axis else 1)
        cuts = real * self.extra_arrays[0] / 2
        return kept + cuts + max(links + 5, share * 5 * real + real)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        if self.slab.axis is not None and self.compact:
            # The field takes its labels from the problem, and the slabs may have moved.
            problem = problem.replace(material=self.job.material)
        equations = self.compact_equations if self.compact else type(self).equations
        return equations(self, problem, gradient, self.dtype)

    def stored(self, setup: Setup) -> Setup:
        if not self.compact:
            return setup
        network, points = setup.network, setup.network.layout.points
        if network.of_mask:
            # The mask says as much as the table of active rows.
            setup.network = network = replace(network, active=None)
        release_memory(points)
        mixed = self.mixed and network.dtype == np.float64
        compact = CompactNetwork(network, mixed)
        network = network.single if mixed else network
        # The dense arrays go before the coarser levels come.
        setup.network = network = replace(
            network, links=(network.links[0][:0].copy(),), active=None
        )
        multigrid = Multigrid(network, compact)
        release_memory(points)
        return Setup(cast(Network, compact), setup.assembly, multigrid)

    def _mask(self, layout: Layout, faces: Faces, active: Array) -> Array:
        mask = layout.vector(active.view(np.uint8), np.uint8)
        for key, face in faces.items():
            layout.ghosts(mask, *key)[...] = 2 * face.fixed
        layout.wrap(mask)
        return mask

    def layout(self, problem: Problem) -> Layout:
        return Layout(self.slab.local_shape, self.slab, problem.periodic)

    def _interfaces(self, problem: Problem) -> Interfaces | None:
        material = self.job.material
        if not isinstance(material, Composite):
            return None
        if not (self.added or any(interface.resistance for interface in material.interfaces)):
            return None
        image = image_on(material, self.job.domain, self.shape)
        corrected = self.options.interface_area == "corrected"
        return Interfaces(material, image, problem.periodic, corrected, self.added)

    def _resistances(
        self, layout: Layout, faces: Faces, rows: Array | None, axis: int, dtype: type
    ) -> Array:
        """Each cell's relative 1 / k along an axis. A face's own 1 / h sits in its ghost cell."""
        resistance: Array = np.zeros(layout.size, dtype)
        with np.errstate(divide="ignore"):
            table: Array = (self.greatest / np.abs(self.voxels.along(axis))).astype(dtype)
            for other, n in enumerate(layout.shape):
                layout.padded(resistance)[along(other, slice(None, None, n + 1))] = np.inf
            for key, face in faces.items():
                film = 2 * self.greatest / (face.h * self.spacing[key[0]])
                layout.ghosts(resistance, *key)[...] = np.where(face.fixed, 0.0, film)
        if self.voxels.index is None:
            layout.interior(resistance)[...] = table
        else:
            look_up(layout.geometry, as_rows(layout, self.voxels.index), table, resistance)
        if rows is not None:
            blank(layout.geometry, rows, np.inf, resistance)
        layout.wrap(resistance)
        return resistance

    def assemble(
        self, problem: Problem, faces: Faces, percolation: Percolation | None, dtype: type
    ) -> Setup:
        active = percolation.active() if percolation else None
        layout, uniform = self.layout(problem), self.uniform(problem, faces)
        rows = None if active is None else as_rows(layout, active)
        interfaces = self._interfaces(problem)
        if interfaces and interfaces.slanted * self.greatest > _NOTABLE_STEP * min(self.spacing):
            note(
                "heat that runs along a slanted interface must cross the resistance of its steps, "
                "so K may be too low; --method cut-cell has no such error of the grid"
            )
        if not (interfaces or self.voxels.tensorial):
            if self.compact and active is not None and self.contrast == 1:
                mask, aspect = self._mask(layout, faces, active), tuple(self.aspect.astype(dtype))
                return Setup(Network(layout, (mask,), aspect, rows, uniform, of_points=True))
            resistances = (self._resistances(layout, faces, rows, 0, dtype),)
            weights = tuple(2 * self.aspect)
            return Setup(Network(layout, resistances, weights, rows, uniform, of_points=True))

        links = []
        for axis in range(layout.ndim):
            resistance = layout.padded(self._resistances(layout, faces, rows, axis, dtype))
            scale = 2 * self.greatest / self.spacing[axis]
            series = layout.vector(interfaces.along(axis) * scale if interfaces else 0.0, dtype)
            layout.wrap(series)
            layout.padded(series)[...] += resistance + np.roll(resistance, -1, axis)
            with np.errstate(divide="ignore"):
                # Only links between two ghosts can have no resistance, and they are never used.
                links.append(np.where(series > 0, dtype(2 * self.aspect[axis]) / series, dtype(0)))
        return Setup(Network(layout, tuple(links), (1.0,) * layout.ndim, rows, uniform), interfaces)
