"""Which pores carry each load, and the set-up that loads share."""

import math
from typing import Any

import numpy as np

from homogen import Image, UnsupportedError
from homogen.grids.compact.numbering import LONGEST_ROW
from homogen.grids.layout import memory_order
from homogen.grids.reach import touching
from homogen.grids.sharing import by_unknowns
from homogen.plugin import Array, Clusters, Equations, Job, Slab, require_memory
from homogen_flow.sample import Pores
from homogen_flow.staggered.equations import Blocked, StokesEquations
from homogen_flow.staggered.grid import StaggeredGrid
from homogen_flow.staggered.preconditioner import BlockMultigrid

# With longer voxels, float32 loses the weak links beside the strong ones.
_SINGLE_STRETCH = 30.0


class StaggeredSpace:
    def __init__(self, options: Any, job: Job) -> None:
        pores: Pores = job.material
        self._options, self._boundary, image = options, pores.boundary, pores.image
        self.shape: tuple[int, ...] = image.shape
        self._spacing, self.tol = image.spacing, job.tol
        if isinstance(image, Image):
            self._slab = Slab.of(self.shape, memory_order(self.shape, image.labels))
            self.own_part: tuple[Image, Slab | None] = image, None
            """This rank's voxels, and under MPI where they lie."""
        else:
            image = by_unknowns(image, pores.labels)
            self._slab, self.own_part = image.slab, (image.local, image.slab)
        if self.shape[self._slab.order[-1]] >= LONGEST_ROW:
            raise UnsupportedError(f"flow takes images under {LONGEST_ROW} voxels long")
        stretch = max(self._spacing) / min(self._spacing)
        single = job.single_precision and options.precision == "auto" and stretch <= _SINGLE_STRETCH
        self._dtype: type = np.float32 if single else np.float64
        self._labels = pores.labels
        self._check_memory()
        self._clusters: dict[tuple[bool, ...], Clusters] = {}
        self._setup: tuple[StaggeredGrid, BlockMultigrid] | None = None
        self._key: Any = None

    def _check_memory(self) -> None:
        fractions, communicator = self.own_part[0].fractions, self._slab.communicator
        porosity = sum(fractions.get(label, 0.0) for label in self._labels)
        if communicator.max(porosity * math.prod(self._slab.local_shape)) >= 2**30:
            raise UnsupportedError("one process takes under 2³⁰ pore voxels; use MPI")
        real = np.dtype(self._dtype).itemsize
        # Per pore: neighbours, codes and parents; reciprocals and Darcy's links; the coarse levels.
        kept = 4 + porosity * (35 + 10 * real + 80 + 15 * real)
        # The set-up has dense links and numbers; the solve has x and seven more vectors.
        bytes_a_voxel = kept + max(3 * real + 6 + porosity * 6 * real, porosity * (32 + 28 * real))
        shape = self._slab.local_shape
        require_memory(self._options.kind, shape, bytes_a_voxel * communicator.on_node)

    def _driven(self, axis: int, periodic: tuple[bool, ...]) -> tuple[Clusters, Array]:
        """The clusters of pores, and whether each crosses the sample along an axis."""
        if periodic not in self._clusters:
            labels = self.own_part[0].labels
            mask = labels == self._labels[0]
            for label in self._labels[1:]:
                mask |= labels == label
            self._clusters = {periodic: Clusters(mask, periodic, slab=self.own_part[1])}
        clusters = self._clusters[periodic]
        if periodic[axis]:
            return clusters, clusters.wraps[:, axis]
        lower, upper = touching(clusters, axis)
        return clusters, lower & upper

    def equations(self, axis: int) -> Equations:
        """Those of a unit fall of pressure along an axis."""
        through = None if self._boundary == "periodic" else axis
        periodic = tuple(
            self._boundary != "through" and a != through for a in range(len(self.shape))
        )
        clusters, driven = self._driven(axis, periodic)
        if not driven.any():
            return Blocked(self)
        key = through, driven.tobytes(), self._dtype
        if self._setup is None or key != self._key:
            # Free the old one first: it may be most of the memory in use.
            self._setup = None
            # The fields of earlier loads may have taken some of the room.
            self._check_memory()
            active = clusters.paint(driven.astype(np.uint8), 0)
            grid = StaggeredGrid(active, self._slab, self._spacing, periodic, through, self._dtype)
            del active
            self._setup, self._key = (grid, BlockMultigrid(grid)), key
        return StokesEquations(self, axis, *self._setup, int(clusters.sizes[driven].sum()))

    def in_double(self, axis: int) -> Equations | None:
        """A load's equations in float64, which later loads keep; None if they already are."""
        if self._dtype is np.float64:
            return None
        self._dtype = np.float64
        return self.equations(axis)
