"""What the finite-volume and finite-element equations share."""

import math
from abc import abstractmethod
from collections.abc import Callable, Mapping, Sequence
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Dirichlet, InputError, Problem
from homogen.grids.filling import blank
from homogen.grids.layout import Layout
from homogen.grids.network import Network
from homogen.grids.operator import MixedOperator, NetworkOperator
from homogen.plugin import (
    Array,
    FaceData,
    Faces,
    Outcome,
    Portion,
    ReadyPreconditioner,
    Response,
    System,
    mesh,
    note,
)
from homogen_voxel.field import VoxelField
from homogen_voxel.space import Setup, VoxelSpace

_SINGLE_ROUNDING = float(np.finfo(np.float32).eps)
_DRIFT_CONTRAST = 1e5


class NoUnknowns(ReadyPreconditioner):
    """One finite element between two Dirichlet faces has none."""

    def apply(self, r: Array, out: Array) -> float:
        return 0.0


class VoxelSystem(NetworkOperator, System, MixedOperator):
    """Vectors hold T / `unit`, which keeps them of the size of the grid for any load case."""

    reaction = 0.0
    """A uniform −∂source/∂T for the preconditioner, in a step of a nonlinear problem."""

    def __init__(
        self, space: VoxelSpace, problem: Problem, gradient: Sequence[float] | None, dtype: type
    ) -> None:
        self.space, self.problem, self.gradient, self.dtype = space, problem, gradient, dtype
        self.unit = space.length / (1.0 if gradient else space.greatest)
        if problem.nonlinear:
            self.unit = 1.0
        self.heat_unit = space.greatest * self.unit / space.length**2
        """The heat per volume that a row's value of 1 stands for."""
        self.energy_unit = space.greatest * (self.unit / space.length) ** 2 / np.prod(space.shape)

        self.communicator = space.slab.communicator
        self.jumps = [jump / self.unit for jump in problem.jumps]
        self.percolation = space.percolation(problem)
        self.connected_fraction = self.percolation.connected_fraction if self.percolation else None

    @cached_property
    def faces(self) -> Faces:
        """A step of a nonlinear problem sets these, and `source`, to their frozen values."""
        own = (face for face in self.problem.faces() if self.space.slab.touches(*face))
        return {face: self.problem.face_data(*face, self.points) for face in own}

    @cached_property
    def source(self) -> Array:
        return self.problem.source_at(mesh(self.space.slab.centres(self.problem.domain)))

    @property
    @abstractmethod
    def points(self) -> tuple[Array, ...]:
        """The coordinates at which boundary data are sampled."""

    @property
    @abstractmethod
    def unknowns(self) -> tuple[Array, ...]:
        """The coordinates of the unknowns."""

    @abstractmethod
    def _residual(self, x: Array, out: Array) -> None:
        """`out` is of the type of x, unless `_rounds_once`."""

    @property
    @abstractmethod
    def _rounds_once(self) -> bool:
        """Whether `_residual` writes each value once, and adds nothing to it."""

    @abstractmethod
    def load_ghosts(self, x: Array) -> None:
        """Put the boundary values into the ghosts of x."""

    @abstractmethod
    def cell_values(self, v: Array, loaded: bool) -> Array:
        """A vector's value in each cell. If `loaded`, v is a solution, with the faces' data."""

    @abstractmethod
    def face_temperature(self, x: Array, axis: int, side: int, face: FaceData | None) -> Array:
        """T at a face's `points` under a condition; with None, as if it were insulated."""

    @abstractmethod
    def add_heat(self, heat: Array, out: Array) -> None:
        """Add to the rows a heat per volume that is given in each cell."""

    @abstractmethod
    def add_change(self, x: Array, change: Array, out: Array) -> None:
        """Add the response of A x to a small relative change of each cell's k."""

    @cached_property
    def layout(self) -> Layout:
        return self.space.layout(self.problem)

    @cached_property
    def setup(self) -> Setup:
        problem = self.problem
        held = any(face.fixed.any() or face.h.any() for face in self.faces.values())
        if not (held or problem.nonlinear_load or self.communicator.size > 1) and problem.anchored:
            raise InputError(
                "the grid does not resolve the part of a face that sets the level of T; refine it"
            )
        return self.space.setup(problem, self.faces, self.percolation, self.dtype)

    @property
    def network(self) -> Network:
        return self.setup.network

    @cached_property
    def mixed(self) -> bool:
        """Whether the solution is float64, and the work vectors and the preconditioner float32."""
        return self.dtype is np.float64 and self.space.mixed and not self.reaction

    def zeros(self) -> Array:
        return self.layout.zeros(self.dtype)

    def work_vector(self) -> Array:
        return np.zeros(self.zeros().shape, np.float32) if self.mixed else self.zeros()

    def residual(self, x: Array, out: Array) -> None:
        if out.dtype == x.dtype or self._rounds_once:
            self._residual(x, out)
        else:
            self._residual(x, exact := self.zeros())
            out[...] = exact

    def precondition(self, r: Array, out: Array) -> None:
        self.precondition_dot(r, out)

    def precondition_dot(self, r: Array, out: Array) -> float:
        if not self.mixed or r.dtype == np.float32:
            return self._preconditioner.apply(r, out)
        product = self._preconditioner.apply(r.astype(np.float32), short := self.work_vector())
        out[...] = short
        return product

    @cached_property
    def _network(self) -> Network:  # type: ignore[override]
        if not self.reaction:
            return self.network.single if self.mixed else self.network
        ground = self.reaction * self.unit / self.heat_unit
        return replace(self.network, diagonal=self.layout.vector(ground, self.dtype))

    @property
    def _preconditioner(self) -> ReadyPreconditioner:
        if self.setup.preconditioner is None:
            self.setup.preconditioner = (
                self.space.preconditioner(self) if self.layout.points else NoUnknowns()
            )
        return self.setup.preconditioner

    def initial(self) -> Array:
        if not self.gradient or self.connected_fraction == 0:
            return self.zeros()
        layout, active = self.layout, self.network.active
        ramp = self.problem.ramp(mesh(self.unknowns), self.gradient)
        x = layout.vector(ramp / self.unit, self.dtype)
        if active is not None:
            blank(layout.geometry, active, 0.0, x)
        return x

    def _net_source(self, inflows: Mapping[tuple[int, int], Array]) -> Array:
        source = self.source
        if not (self.problem.anchored or self.space.job.homogenization):
            # The data balance, but their sums on the grid need not.
            flows = np.concatenate([[0.0], *map(np.ravel, inflows.values())])
            flows = flows * self.heat_unit / np.prod(self.space.shape)
            excess = source.mean() + flows.sum()
            gross = np.abs(source).mean() + np.abs(flows).sum()
            if self.space.on_nodes and abs(excess) > 0.03 * gross and flows.any():
                # The core checks the cells, but these fluxes are taken at the nodes.
                note("on this grid's nodes the heat does not balance; refine the grid", warn=True)
            # An imbalance of rounding size needs no help, and would cost a pass.
            if abs(excess) > 1e-14 * np.abs(flows).sum():
                paths = self.percolation
                share = paths.active() / paths.connected_fraction if paths else 1.0
                source = source - excess * share
        return source

    def add_loads(self, inflows: Mapping[tuple[int, int], Array], out: Array) -> None:
        """Add the source, and the flow into the unknowns beside each face."""
        for key, inflow in inflows.items():
            self.layout.beside(out, *key)[...] += inflow
        if (inflows or self.problem.has_source) and (source := self._net_source(inflows)).any():
            self.add_heat(source, out)
        if self.space.contrast / self.space.aspect.min() > _DRIFT_CONTRAST:
            self._balance(out)

    def _balance(self, residual: Array) -> None:
        """Take from each cluster that floats the net source that rounding leaves it.

        No T can carry it away, and it would make the iteration drift.
        """
        problem, percolation, rows = self.problem, self.percolation, self.layout.interior(residual)
        if percolation is None:
            if not problem.anchored:
                net = self.communicator.sum(float(rows.sum()))
                rows -= net / math.prod(self.layout.whole_shape)
            return
        floating = percolation.driven & np.isnan(percolation.level)
        if floating.any() and not problem.nonlinear_load:
            count = np.count_nonzero(floating) + 1
            owner = self.owners(percolation.clusters.paint(floating * floating.cumsum(), 0))
            sums = [np.bincount(owner.ravel(), values, count) for values in (rows.ravel(), None)]
            nets, size = self.communicator.sum(np.array(sums))
            rows -= np.append(0.0, nets[1:] / np.maximum(size[1:], 1))[owner]

    def owners(self, numbers: Array) -> Array:
        """For each unknown, the number that its cells give their cluster, or 0."""
        return numbers

    def flux_rounding(self, x: Array) -> float | None:
        return float(np.finfo(float).eps) * self.norm(x) if self.dtype is np.float64 else None

    def portion(self, x: Array) -> Portion:
        return Portion(self.layout.interior(x), self.layout.whole_shape, self.layout.window)

    @cached_property
    def _local_problem(self) -> Problem:
        """The problem of this rank's field. The system gives it the values on the cuts."""
        problem, slab = self.problem, self.space.slab
        if slab.axis is None:
            return problem
        material: Any = problem.material
        image = material.microstructure.local
        boundary = {name: c for name, c in problem.boundary.items() if name[0] != "xyz"[slab.axis]}
        boundary["xyz"[slab.axis]] = Dirichlet()
        local = material.model_copy(update={"microstructure": image})
        return problem.model_copy(
            update={"domain": image.domain, "material": local, "boundary": boundary}
        )

    def _field(self, make: Callable[..., VoxelField], values: Array) -> VoxelField:
        field = make(self._local_problem, self.space.voxels, self.percolation, values, self.unit)
        if self.communicator.size > 1:
            field.join(self.space.slab, self.problem.anchored)
        return field

    def sharper(self, outcome: Outcome, response: Response) -> System | None:
        if self.mixed and outcome.convergence.status not in ("converged", "max-iterations"):
            self.space.mixed = False
            return type(self)(self.space, self.problem, self.gradient, np.float64)
        if self.dtype is np.float64 or not self.energy_unit or self.connected_fraction == 0:
            return None
        # Rounding each value adds energy in every link. Near percolation, K is small beside that.
        energy = (response.dissipation or 0.0) / self.energy_unit
        # The same rounding, in the residual, shifts the entries off the diagonal to first order.
        noise, allowed = self.norm(outcome.x) * _SINGLE_ROUNDING, self.space.job.tol * energy
        fine = noise**2 <= 0.1 * allowed and noise <= 0.5 * allowed
        record = outcome.convergence
        if record.status == "max-iterations" or (fine and record.converged):
            return None
        return type(self)(self.space, self.problem, self.gradient, np.float64)
