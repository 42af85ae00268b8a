"""A small discretization: linear elements in 1D, with a dense matrix."""

from collections.abc import Sequence
from typing import ClassVar, Literal

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import Array, Count, Discretization, Field, Job, Points, Space, System


class Rod(Discretization):
    """Linear elements in one dimension."""

    kind: Literal["rod"] = "rod"
    supports: ClassVar[frozenset[str]] = frozenset(
        {"dirichlet", "neumann", "robin", "source", "composite"}
    )

    cells: Count = 64

    def traits(self, features: frozenset[str]) -> frozenset[str]:
        return frozenset({"symmetric"})

    def prepare(self, job: Job) -> Space:
        if job.domain.ndim != 1:
            raise UnsupportedError("rod takes 1D problems only; use finite-element")
        return RodSpace(job, self.cells)


class RodSpace(Space):
    """What does not depend on the load: the grid, k, and the stiffness."""

    def __init__(self, job: Job, cells: int) -> None:
        self.shape, self.width = (cells,), job.domain.lengths[0] / cells
        self.nodes, self.centres = job.domain.edges(self.shape), job.domain.centres(self.shape)
        self.k = job.material.sample(self.centres)
        difference = np.diff(np.eye(cells + 1), axis=0)
        self.stiffness = difference.T * self.k / self.width @ difference

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return RodSystem(self, problem)


class RodSystem(System):
    def __init__(self, space: RodSpace, problem: Problem) -> None:
        self.space, self.problem, self.matrix = space, problem, space.stiffness.copy()
        heat = np.broadcast_to(problem.source_at(space.centres), space.shape) * space.width
        self.load = np.convolve(heat, [0.5, 0.5])
        self.start, self.free = self.zeros(), np.ones(self.load.size, bool)
        for side, node in enumerate((0, -1)):
            face = problem.face_data(0, side, space.nodes)
            if face.fixed.item():
                self.start[node], self.free[node] = face.g.item(), False
            else:
                self.matrix[node, node] += face.h.item()
                self.load[node] += face.g.item()
        self.inverse = np.linalg.pinv(self.matrix * np.outer(self.free, self.free), 1e-12)

    def zeros(self) -> Array:
        return np.zeros(self.space.shape[0] + 1)

    def initial(self) -> Array:
        return self.start.copy()

    def residual(self, x: Array, out: Array) -> None:
        out[...] = (self.load - self.matrix @ x) * self.free

    def apply(self, v: Array, out: Array) -> None:
        out[...] = self.matrix @ v * self.free

    def precondition(self, r: Array, out: Array) -> None:
        out[...] = self.inverse @ r * self.free

    def field(self, x: Array) -> Field:
        return RodField(self.space, self.problem, x if self.problem.anchored else x - x.mean())


class RodField(Field):
    on_cells = True

    def __init__(self, space: RodSpace, problem: Problem, values: Array) -> None:
        self.space, self.problem, self.values = space, problem, values
        self.coordinates = space.centres

    @property
    def temperature(self) -> Array:
        return self.at(self.coordinates)

    @property
    def gradient(self) -> Array:
        return np.diff(self.values)[:, None] / self.space.width

    @property
    def flux(self) -> Array:
        return -self.space.k[:, None] * self.gradient

    def at(self, points: Points) -> Array:
        return np.interp(points[0], self.space.nodes[0], self.values)
