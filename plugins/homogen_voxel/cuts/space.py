"""The cut-cell grid and its network."""

from collections.abc import Callable
from functools import cached_property, partial
from typing import Any, cast

import numpy as np

from homogen import Composite, Problem
from homogen.grids.filling import as_rows
from homogen.grids.layout import INNER
from homogen.grids.network import Network
from homogen.plugin import (
    Array,
    FaceData,
    Faces,
    Field,
    Job,
    Percolation,
    along,
    end,
    image_on,
    note,
)
from homogen_voxel.cuts.chains import cut_chains
from homogen_voxel.cuts.field import CutField
from homogen_voxel.cuts.links import Links
from homogen_voxel.space import Setup
from homogen_voxel.volumes.compact import CompactSystem
from homogen_voxel.volumes.faces import Chains, finite
from homogen_voxel.volumes.interfaces import Interfaces
from homogen_voxel.volumes.space import VolumeSpace
from homogen_voxel.volumes.system import VolumeSystem


class CutSystem(VolumeSystem):
    space: "CutSpace"
    field_type = CutField

    @cached_property
    def _links(self) -> Links:
        return self.space.links(self.problem, self.percolation)

    def _chains(self, problem: Problem, faces: Faces) -> Callable[[int], Chains]:
        faces = dict(faces)
        for (axis, side), face in faces.items():
            if self.percolation and not self.layout.joined(axis, side):
                # As in the network, an insulator's cut cell has no film.
                active = self.percolation.active()[along(axis, end(side))]
                faces[axis, side] = FaceData(
                    face.fixed, face.h * active, face.g * (active | face.fixed)
                )
        return partial(cut_chains, problem, faces, self._links, self.space.greatest)

    def _half_cell(self, axis: int, side: int) -> Array:
        return finite(self._links.ends(axis)[side]) * self.space.spacing[axis] / self.space.greatest

    def field(self, x: Array) -> Field:
        field = cast(CutField, super().field(x))
        field.links = self._links
        return field

    def _balance(self, residual: Array) -> None:
        # The clusters of voxels leave out the insulators' cut cells.
        if self.percolation is None:
            super()._balance(residual)


class CompactCutSystem(CompactSystem, CutSystem):
    pass


class CutSpace(VolumeSpace):
    equations = CutSystem
    compact_equations = CompactCutSystem
    _links: tuple[tuple[tuple[bool, ...], bytes], Links] | None = None

    def __init__(self, options: Any, job: Job, temperature: Array | None = None) -> None:
        self.extra_arrays = (10 if "interface" in job.features else 4, 0)
        super().__init__(options, job, temperature)
        assert isinstance(job.material, Composite)
        self._composite = job.material
        voxels = job.material.microstructure.voxels
        if voxels is not None and tuple(voxels) != tuple(self.shape):
            note(
                "on cells that are not the image's voxels, cut-cell sees their staircase: "
                "finer cells lead to its K, not to the smooth material's"
            )

    def _interfaces(self, problem: Problem) -> Interfaces | None:
        composite = self._composite
        if not (self.added or any(interface.resistance for interface in composite.interfaces)):
            return None
        if composite.tabular:
            # Beside an insulator a resistance changes nothing, and the rule without one is better.
            k = composite.table(composite.microstructure.phases, len(self.shape))
            if k.reshape(len(k), -1).any(axis=1).sum() < 2:
                return None
        image = image_on(composite, self.job.domain, self.shape)
        return Interfaces(composite, image, problem.periodic, corrected=True, added=self.added)

    def links(self, problem: Problem, percolation: Percolation | None) -> Links:
        key = problem.periodic, percolation.driven.tobytes() if percolation else b""
        if self._links is None or self._links[0] != key:
            composite, active = self._composite, percolation.active() if percolation else None
            grid = self.voxels, self.layout(problem), self.job.domain, self.greatest
            self._links = key, Links(composite, *grid, active, self._interfaces(problem))
        return self._links[1]

    def assemble(
        self, problem: Problem, faces: Faces, percolation: Percolation | None, dtype: type
    ) -> Setup:
        layout, cuts, links = self.layout(problem), self.links(problem, percolation), []
        live = layout.zeros(np.uint8).view(bool)
        k = None
        for axis in range(layout.ndim):
            k = cuts.k(axis, dtype) if k is None or self.voxels.tensorial else k
            links.append(layout.zeros(dtype))
            layers = layout.padded(links[-1])[along(axis, slice(-1), INNER, layout.ndim)]
            layers[...] = cuts.along(axis, k)
            for side in (0, 1):
                if face := faces.get((axis, side)):
                    # The link to a mirror image is twice as long as that to the face.
                    half = 2.0 * layers[along(axis, end(side))]
                    conducts = cuts.window(k, axis, 1 - side)[along(axis, end(side))] > 0
                    film = face.h * conducts * (self.spacing[axis] / self.greatest)
                    series = half * film / np.where(half + film > 0, half + film, 1.0)
                    layers[along(axis, end(side))] = np.where(face.fixed, half, series)
            layers *= self.aspect[axis]
            if percolation:
                is_link = links[-1] > 0
                step = (*layout.geometry[3:5], 1)[layout.slot_of(axis)]
                live |= is_link
                live[step:] |= is_link[:-step]
            layout.wrap(links[-1])
        rows = as_rows(layout, layout.interior(live)) if percolation else None
        uniform = self.uniform(problem, faces)
        return Setup(Network(layout, tuple(links), (1.0,) * layout.ndim, rows, uniform))
