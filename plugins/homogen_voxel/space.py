"""What finite volumes and finite elements share: voxels, units, precision and percolation."""

import math
from abc import abstractmethod
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from homogen import Composite, InputError, Problem, UnsupportedError
from homogen.grids.layout import Layout, memory_order
from homogen.grids.network import NECK_EIGENVALUE, Network, Uniform
from homogen.grids.packed import packed
from homogen.plugin import (
    Array,
    Clusters,
    Faces,
    Job,
    Modes,
    Operator,
    Percolation,
    Preconditioner,
    ReadyPreconditioner,
    Slab,
    Space,
    System,
    choose_cells,
    percolate,
    require_memory,
    voxelize,
)

# float32 holds an energy to about 1e-7, and loses a digit of the field for each of contrast.
_SINGLE_TOL, _SINGLE_CONTRAST = 1e-6, 2e3
# A small grid gains little from it, and has too few points for its rounding to average out.
_SINGLE_POINTS = 2**15
# Under a float64 solution, float32 need only hold a few digits of each correction.
_MIXED_TOL, _MIXED_CONTRAST = 1e-11, 1e4
_GREATEST_CONTRAST, _LEAST_K = 1e30, 1e-305


@dataclass
class Setup:
    """What load cases with the same kinds of face share."""

    network: Network
    assembly: Any = None
    """Whatever else the method assembled."""
    preconditioner: ReadyPreconditioner | None = None


class VoxelSpace(Space):
    """Inside, conductivities are relative to the greatest, and lengths to the least spacing."""

    equations: ClassVar[Callable[..., System]]
    corners = False
    """Whether voxels that share only an edge or a corner exchange heat."""
    on_nodes = False
    """Whether the unknowns, and the faces' data, lie on the voxels' corners and not the centres."""
    mass_coupling = 0.0
    """See `Uniform.mass_coupling`."""
    transform_contrast = 4.0
    """Up to here the Green operator needs so few iterations that multigrid's set-up loses."""
    extra_arrays = (0, 0)
    """The operator's arrays beyond those of a network with one k per voxel: always, for tensors."""

    def __init__(self, options: Any, job: Job, temperature: Array | None = None) -> None:
        self.options, self.job = options, job
        self.shape = choose_cells(options.cells, job.material, job.domain)
        shared = job.material.microstructure if isinstance(job.material, Composite) else None
        whole = Slab.of(self.shape, range(len(self.shape)))
        self.slab: Slab = getattr(shared, "slab", whole)
        if self.shape != self.slab.shape:
            raise UnsupportedError(
                "under MPI the cells are the image's voxels; use refine for more"
            )
        if not (isinstance(job.material, Composite) and job.material.tabular):
            require_memory(options.kind, self.shape, 250 if job.material.tensorial else 80)
        # An image's own voxels take no room until it is known how they will be stored.
        if self.shape != getattr(shared, "voxels", None):
            self._check_memory(VoxelSpace._bytes_a_voxel(self, np.float32))
        self.voxels = voxelize(job.material, job.domain, self.shape, temperature)
        self.fractions = self.voxels.fractions
        if self.slab.axis is None:
            self.slab = Slab.of(self.shape, memory_order(self.shape, self.voxels.index))
        self.spacing = np.divide(job.domain.lengths, self.shape)
        self.length = float(self.spacing.min())
        self.aspect = (self.length / self.spacing) ** 2
        """How well each axis conducts for the same k."""

        self.least, self.greatest, self.singular = self.voxels.extremes()
        self.insulators = not self.voxels.conducts_everywhere
        if self.least < _LEAST_K:
            raise InputError(
                f"a conductivity of {self.least:g} underflows; give 0, or change units"
            )
        if isinstance(job.material, Composite):
            # A face with a resistance conducts like a poorer phase.
            resistance = max((face.resistance for face in job.material.interfaces), default=0)
            self.least = 1 / (1 / self.least + math.sqrt(3) * resistance / self.length)
        if self.greatest / _GREATEST_CONTRAST > self.least:
            raise InputError(
                f"conductivities of {self.least:g} and {self.greatest:g} lie too far apart for "
                "floating point; give 0 for an insulator"
            )
        self._share_out()
        self._check_memory(self._bytes_a_voxel(self.dtype))
        self._clusters: dict[tuple[bool, ...], Clusters] = {}
        self._setup: Setup | None = None
        self._key: list[Any] = []

    def _share_out(self) -> None:
        """Cut the slabs anew, if equal ones are not equal work."""

    def _bytes_a_voxel(self, dtype: type) -> float:
        # Four vectors and k; the coarse levels; and the links that differ by axis.
        links = 2 * bool(self.job.features & {"anisotropic", "interface"})
        always, for_tensors = self.extra_arrays
        arrays = 5 + 1.5 + links + always + for_tensors * self.job.material.tensorial
        if not (dtype is np.float64 and self.mixed):
            return np.dtype(dtype).itemsize * arrays + 11
        # All but x are float32. Unless it is packed, k is there in float64 too.
        exact = 1 + links + for_tensors * self.job.material.tensorial if links or always else 0
        return 4 * arrays + 4 + 8 * exact + 11

    def _check_memory(self, bytes_a_voxel: float) -> None:
        shape, ranks = self.slab.local_shape, self.slab.communicator.on_node
        require_memory(self.options.kind, shape, bytes_a_voxel * ranks)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return type(self).equations(self, problem, gradient, self.dtype)

    def face_grid(self, problem: Problem) -> Sequence[Array]:
        return (
            problem.domain.edges(self.shape)
            if self.on_nodes
            else problem.domain.centres(self.shape)
        )

    @property
    def contrast(self) -> float:
        return self.greatest / self.least

    def _allows_single(self, tol: float, contrast: float) -> bool:
        return bool(
            self.job.single_precision
            and self.options.precision == "auto"
            and self.job.tol >= tol
            and math.prod(self.shape) > _SINGLE_POINTS
            and not (self.singular and self.voxels.tensorial)
            and self.contrast / self.aspect.min() <= contrast
        )

    @cached_property
    def dtype(self) -> type:
        return np.float32 if self._allows_single(_SINGLE_TOL, _SINGLE_CONTRAST) else np.float64

    @cached_property
    def mixed(self) -> bool:
        """Whether float64 equations iterate in float32. It ends with the first such failure."""
        chosen = self.options.preconditioner
        own = chosen is None or chosen.kind in ("multigrid", "transform")
        return own and self._allows_single(_MIXED_TOL, _MIXED_CONTRAST)

    def percolation(self, problem: Problem) -> Percolation | None:
        """None if every voxel conducts."""
        if not self.insulators:
            return None
        if (periodic := problem.periodic) not in self._clusters:
            mask = self.voxels.conducting()
            self._clusters[periodic] = Clusters(mask, periodic, self.corners, self.slab)
        return percolate(problem, self._clusters[periodic], self.on_nodes)

    def uniform(self, problem: Problem, faces: Faces) -> Uniform:
        """The nearest problem with uniform k, and faces that are either fixed or insulated."""
        typical = math.sqrt(self.least) * math.sqrt(self.greatest)
        least_eigenvalue = self.least / typical * (NECK_EIGENVALUE if self.singular else 1.0)
        fixed, leak = dict.fromkeys(problem.faces(), False), 0.0
        kinds = problem.face_types() if self.on_nodes else None
        for (axis, side), face in faces.items():
            biot = float(face.h.mean()) * self.job.domain.lengths[axis] / typical
            # The nodes on a Robin face are unknowns, which a sine series would drop.
            held = kinds[axis, side] == "dirichlet" if kinds else face.fixed.any() or biot > 1
            fixed[axis, side] = bool(held)
            if face.fixed.any() and not fixed[axis, side]:
                biot = math.inf
            if not face.fixed.all() and (face.fixed.any() or face.h.any()):
                least_eigenvalue /= 4 if fixed[axis, side] or biot <= 1 else 20
            if not fixed[axis, side]:
                leak += min(biot, 3.0) * self.aspect[axis] / self.shape[axis] ** 2
        modes = tuple(
            Modes(n, None if tied else (fixed[axis, 0], fixed[axis, 1]), self.on_nodes)
            for axis, (n, tied) in enumerate(zip(self.shape, problem.periodic, strict=True))
        )
        anisotropy = self.voxels.anisotropy()
        relative = typical / self.greatest
        stiffness = tuple(relative * self.aspect * anisotropy)
        least_eigenvalue /= anisotropy.max()
        return Uniform(
            modes, stiffness, least_eigenvalue, self.contrast, relative * leak, self.mass_coupling
        )

    @abstractmethod
    def layout(self, problem: Problem) -> Layout: ...

    @abstractmethod
    def assemble(
        self, problem: Problem, faces: Faces, percolation: Percolation | None, dtype: type
    ) -> Setup:
        """The conductances among the voxels that carry flux, and from them to the faces."""

    def stored(self, setup: Setup) -> Setup:
        """What is kept of an assembled set-up."""
        return setup

    def setup(
        self, problem: Problem, faces: Faces, percolation: Percolation | None, dtype: type
    ) -> Setup:
        driven = percolation and percolation.driven
        key: list[Any] = [problem.periodic, np.dtype(dtype).name, self.mixed, driven]
        key += [array for face in faces.values() for array in (face.fixed, face.h)]
        same = self._setup is not None and all(map(np.array_equal, key, self._key))
        if not (self.slab.communicator.min(float(same)) and self._setup):
            # Free the old one first: it may be most of the memory in use.
            self._setup = None
            self._setup = self.stored(self.assemble(problem, faces, percolation, dtype))
            self._key, network = key, self._setup.network
            mixed = self.mixed and dtype is np.float64 and isinstance(network, Network)
            if mixed and network.of_points and self.voxels.index is not None:
                with np.errstate(divide="ignore"):
                    self._setup.network = packed(network, self.greatest / abs(self.voxels.table))
        return self._setup

    def preconditioner(self, operator: Operator) -> ReadyPreconditioner:
        mild = self.contrast <= self.transform_contrast and not self.singular
        # No series of sines or cosines suits a face that is held in part.
        held = (part for f in getattr(operator, "faces", {}).values() for part in (f.fixed, f.h))
        mild = mild and all(part.all() or not part.any() for part in held)
        default = "transform" if mild and self.slab.axis is None else "multigrid"
        return Preconditioner.of(self.options.preconditioner or default).build(operator)
