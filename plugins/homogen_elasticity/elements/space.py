"""Which voxels carry each load, in what precision, and the set-up that loads share."""

import functools
import math
from typing import Any

import numpy as np

from homogen import UnsupportedError
from homogen.grids.heap import release_memory
from homogen.grids.reach import touching
from homogen.plugin import (
    Array,
    Clusters,
    Job,
    ReadyPreconditioner,
    require_memory,
)
from homogen_elasticity.elements.equations import Case, ElementEquations
from homogen_elasticity.elements.mesh import Held, Mesh
from homogen_elasticity.sample import PAIRS, Solid

# Up to this contrast the Green operator's iterations cost less than multigrid's set-up and cycles.
_GREEN_CONTRAST = 150.0
# float32 loses a digit of the field for each of contrast, and for each that pores soften the solid.
_SINGLE_TOL, _SINGLE_CONTRAST, _SINGLE_POINTS = 1e-5, 2e3, 2**15
# Under a float64 solution, float32 need only hold a few digits of each correction.
_MIXED_TOL, _MIXED_CONTRAST = 1e-11, 1e4
_SINGLE, _MIXED, _DOUBLE = (np.float32,) * 2, (np.float64, np.float32), (np.float64,) * 2


class ElementSpace:
    def __init__(self, options: Any, job: Job) -> None:
        self._options, self._tol = options, job.tol
        solid: Solid = job.material
        self._solid, self.shape = solid, tuple(solid.image.shape)
        self._slab, communicator, filled = solid.slab, solid.slab.communicator, solid.filled
        self._filled, present = filled, solid.moduli[filled & (solid.shares > 0)]
        self._voids = communicator.sum(float(solid.shares[~filled].sum()))
        least = communicator.min(present[:, 0].min(axis=0, initial=np.inf))
        greatest = communicator.max(present[:, 1].max(axis=0, initial=0.0))
        self._unit = float(greatest.max())
        self._extremes = np.array([least, greatest]) / self._unit
        self._green = self._takes_green(float((greatest / least).max()))
        stretch = max(solid.image.spacing) / min(solid.image.spacing)
        self._types = self._first_types(job, self._unit / float(least.min()) * stretch**2)
        self._check_memory()
        self._meshes: dict[bool, Mesh] = {}
        self._ready: dict[Any, ReadyPreconditioner] = {}

    def _takes_green(self, contrast: float) -> bool:
        able = self._solid.boundary == "periodic" and self._slab.axis is None
        if (chosen := self._options.preconditioner) == "transform" and not able:
            raise UnsupportedError(
                "the transform preconditioner needs the boundary periodic, and one process; "
                "use multigrid"
            )
        mild = able and not self._voids and contrast <= _GREEN_CONTRAST
        return chosen == "transform" or (chosen == "auto" and mild)

    def _first_types(self, job: Job, contrast: float) -> tuple[type, type]:
        small = math.prod(self.shape) <= _SINGLE_POINTS
        if small or not job.single_precision or self._options.precision == "double":
            return _DOUBLE
        if job.tol >= _SINGLE_TOL and contrast <= _SINGLE_CONTRAST:
            return _SINGLE
        return _MIXED if job.tol >= _MIXED_TOL and contrast <= _MIXED_CONTRAST else _DOUBLE

    def _check_memory(self) -> None:
        real, short = (np.dtype(dtype).itemsize for dtype in self._types)
        # The solution, a copy, and three vectors; then transforms, or a vector and the levels.
        bytes_a_voxel = 5 + 6 * real + 9 * short + (6 * short if self._green else 8 + 16 * short)
        shape, ranks = self._slab.local_shape, self._slab.communicator.on_node
        require_memory(self._options.kind, shape, bytes_a_voxel * ranks)

    @functools.cached_property
    def _reach(self) -> tuple[Clusters, Array, Array]:
        """The clusters of solid; which of them the box holds; and the axes that each spans."""
        periodic, ndim = self._solid.boundary == "periodic", len(self.shape)
        order = self._slab.order
        mask = self._filled.take(self._solid.index.transpose(order)).transpose(np.argsort(order))
        clusters = Clusters(mask, [periodic] * ndim, True, self._slab)
        if periodic:
            return clusters, clusters.wraps.any(axis=1), clusters.wraps
        touches = np.stack([touching(clusters, axis) for axis in range(ndim)], axis=-1)
        if self._solid.boundary == "dirichlet":
            held = np.asarray(touches.any(axis=(0, 2)))
            return clusters, held, np.outer(held, [True] * ndim)
        spans = touches[0] & touches[1]
        return clusters, spans.any(axis=1), spans

    def _mesh(self, loose: bool) -> Mesh:
        """With the `loose` pieces, or without."""
        loose = loose or not self._voids or bool(self._reach[1].all())
        if loose not in self._meshes:
            kept = None if loose else self._reach[0].paint(self._reach[1].astype(np.uint8), 0)
            self._meshes = {
                loose: Mesh(self._solid, self._slab, kept, self._unit, self._extremes.min())
            }
        return self._meshes[loose]

    def _held(self, component: int | None) -> Held:
        """In a mirror, a displacement that is odd about it vanishes."""
        ndim, boundary = len(self.shape), self._solid.boundary
        if boundary != "mixed":
            return frozenset(np.ndindex(ndim, ndim) if boundary == "dirichlet" else ())
        a, b = PAIRS[ndim][component or 0]
        return frozenset(
            (c, axis)
            for c, axis in np.ndindex(ndim, ndim)
            if (c == axis) ^ (a == axis) ^ (b == axis)
        )

    def _case(self, component: int | None) -> Case:
        ndim = len(self.shape)
        coupled, carries = self._solid.coupled(component), True
        if self._voids and component is not None:
            # A cluster that does not span both axes of a strain follows it by a rigid motion.
            spans = self._reach[2]
            bearing = np.array([(spans[:, a] & spans[:, b]).any() for a, b in PAIRS[ndim]])
            carries, coupled = bool(bearing[component]), coupled * bearing
        # A loose grain of several materials is stressed by heat, though by no strain of the box.
        return Case(
            self._mesh(component is None), self._held(component), component, coupled, carries
        )

    def _preconditioner(self, case: Case, dtype: type) -> ReadyPreconditioner:
        if (key := (case.mesh, case.held, dtype)) not in self._ready:
            # Free the old one first: it may be most of the memory in use.
            self._ready.clear()
            self._ready[key] = self._build(case, dtype)
            release_memory(16 * case.mesh.layout.points)
        return self._ready[key]

    def _build(self, case: Case, dtype: type) -> ReadyPreconditioner:
        if self._green:
            from homogen_elasticity.elements.green import Green

            return Green(case.mesh, self._extremes, bool(self._voids), dtype, self._options.backend)
        from homogen_elasticity.elements.multigrid.cycle import RigidMultigrid

        return RigidMultigrid(case.mesh, case.held, dtype)

    def equations(self, component: int | None) -> ElementEquations:
        """Those of a unit mean strain in a Voigt component; with None, of the thermal load."""
        case, types = self._case(component), self._types

        def sharper(share: float | None) -> ElementEquations | None:
            rounded = (
                types == _SINGLE and share is not None and share * self._tol < 1e-2 * _SINGLE_TOL
            )
            if types == _DOUBLE or not (share is None or rounded):
                return None
            self._types = _MIXED if rounded else _DOUBLE
            self._check_memory()
            return self.equations(component)

        if case.carries:
            # Before the solver's vectors take their room.
            self._preconditioner(case, types[1])
        return ElementEquations(case, types, lambda: self._preconditioner(case, types[1]), sharper)
