"""A grid of points joined to their neighbours, and to ground, by conductances."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import cache, cached_property
from typing import Any

import numpy as np

from homogen.core.arrays import Array, along
from homogen.core.errors import UnsupportedError
from homogen.grids import stencil, wide_stencil
from homogen.grids.filling import find_spans
from homogen.grids.lanes import WIDE
from homogen.grids.layout import INNER, Layout
from homogen.linalg.transforms.modes import Modes
from homogen.runtime.threads import in_parallel

# With insulators there is no lower bound on the spectrum; thin necks reach this far down.
NECK_EIGENVALUE = 1e-3


@dataclass(frozen=True)
class Uniform:
    """The problem with uniform k that stands in for a network, under the Green operator."""

    modes: tuple[Modes, ...]
    stiffness: tuple[float, ...]
    """The conductance between two points, on each axis."""
    least_eigenvalue: float
    """A guess from below of the network's least eigenvalue, relative to this problem."""
    contrast: float
    """The network's greatest conductivity over its least that is not zero."""
    leak: float = 0.0
    """A conductance from each point to ground. It stands in for faces that conduct little."""
    mass_coupling: float = 0.0
    """Each neighbour's weight in the mass matrix of an axis: 1/6 for linear elements."""


class DeferredLinks(Sequence[Array]):
    """Each axis's links, made when they are first read. The Green operator never reads them."""

    def __init__(self, make: Callable[[int], Array], ndim: int, dtype: type) -> None:
        self._make, self._axes, self.dtype = cache(make), range(ndim), np.dtype(dtype)

    def __len__(self) -> int:
        return len(self._axes)

    def __getitem__(self, axis: Any) -> Any:
        return self._make(self._axes[axis])


@dataclass(frozen=True, eq=False)
class Network:
    """A finite-volume operator itself, and what preconditioners see of any voxel operator.

    Ghost points are held at zero, or are copies across a periodic axis.
    """

    layout: Layout
    links: Sequence[Array]
    """One array of conductances per axis; or with `of_points`, one array of resistances.

    For one conductor that array may be of bytes: 1 where it conducts, and 2 for a face that is
    held. Two points are then joined by the weight times their product. Only `compact` takes those.
    """
    weights: tuple[float, ...]
    active: Array | None
    """A table of rows that marks the unknowns; None if every point is one."""
    uniform: Uniform
    diagonal: Array | None = None
    """A vector of each point's conductance to ground. It is zero off the unknowns."""
    softness: float = 1.0
    """A guess of the least eigenvalue of the operator that this stands in for, relative to it."""
    of_points: bool = False
    regrounds: bool = field(default=False, kw_only=True)
    """Whether the diagonal will change in place, so that multigrid must be able to follow it."""

    @property
    def dtype(self) -> np.dtype:
        if isinstance(self.links, DeferredLinks):
            return self.links.dtype
        return np.result_type(*self.weights) if self.of_mask else self.links[0].dtype

    @property
    def of_mask(self) -> bool:
        return self.links[0].dtype == np.uint8

    @cached_property
    def spans(self) -> Array:
        return find_spans(self.layout, self.active)

    @cached_property
    def grid(self) -> stencil.Grid:
        layout, real = self.layout, self.dtype.type
        weights = layout.stored([real(weight) for weight in self.weights], real(0))
        links = self.links if self.of_points else layout.stored(self.links, self.links[0])
        return layout.geometry, self.spans, tuple(links), weights, self.diagonal

    def without_loops(self) -> "Network":
        """Without the links that join a point to itself, around a period of one point."""
        loops = np.equal(self.layout.whole_shape, 1) & self.layout.periodic
        return replace(self, weights=tuple(self.weights * ~loops)) if loops.any() else self

    @cached_property
    def single(self) -> "Network":
        """The same network, rounded to float32."""
        if self.dtype == np.float32:
            return self
        if self.of_mask:
            weights: Any = np.array(self.weights, np.float32)
            return replace(self, weights=tuple(weights))
        diagonal = None if self.diagonal is None else self.diagonal.astype(np.float32)
        links = tuple(values.astype(np.float32) for values in self.links)
        return replace(self, links=links, diagonal=diagonal)

    def apply(self, u: Array, out: Array, sign: float = 1.0) -> float:
        """out = sign × A u, with the ghosts of u as they are. Returns u·out."""
        layout, grid, factor = self.layout, self.grid, self.dtype.type(sign)
        _, width, length, *_ = layout.geometry
        if WIDE and u.dtype == self.links[0].dtype == np.float32:
            arguments = layout.rows, grid, u, factor, out
            return sum(in_parallel(wide_stencil.apply, *arguments, work=layout.points))

        def apply(start: int, stop: int) -> float:
            flows = np.empty((width + 2, length + 1), self.dtype)
            return stencil.apply(grid, u, factor, out, flows, start, stop)

        return sum(in_parallel(apply, layout.rows, work=layout.points))

    def upper_sums(self, u: Array) -> tuple[Array, float]:
        """Over the links to upper neighbours: the flow on each axis, and the energy."""
        layout = self.layout
        parts = in_parallel(stencil.upper_sums, layout.rows, self.grid, u, work=layout.points)
        return layout.totals(parts)

    def widened(self, links: Array) -> Array:
        """Some of the stored links or resistances, as float64."""
        return links.astype(float)

    def boundary_links(self, axis: int, side: int) -> Array:
        """The conductance from each point beside a face to its ghost."""
        layout, resistance = self.layout, self.links[0]
        if not self.of_points:
            links = (layout.beside if side else layout.ghosts)(self.links[axis], axis, side)
            return self.weights[axis] * links
        inner = self.widened(layout.beside(resistance, axis, side))
        ghosts = self.widened(layout.ghosts(resistance, axis, side))
        return self.weights[axis] * (inner * ghosts if self.of_mask else 1 / (inner + ghosts))

    def matrix(self) -> tuple[Any, Array]:
        """The sparse matrix over the points that have a conductance, and their places."""
        from scipy import sparse

        layout = self.layout
        if layout.slab.axis is not None:
            raise UnsupportedError("under MPI no rank has the whole matrix; use multigrid")
        # Across a period, a ghost has the number of the point that it copies.
        number = np.arange(layout.size)
        places = np.sort(layout.interior(number), axis=None)
        layout.wrap(number)
        ground = layout.zeros(float) if self.diagonal is None else self.diagonal
        matrix = sparse.diags_array(ground.astype(float), format="csr")
        for axis, weight in enumerate(self.without_loops().weights):
            # A period's link is stored twice. The one from the lower ghost is left out.
            starts = along(axis, slice(int(layout.periodic[axis]), -1), INNER, layout.ndim)
            ends = along(axis, slice(1 + layout.periodic[axis], None), INNER, layout.ndim)
            values = self.widened(layout.padded(self.links[0 if self.of_points else axis]))
            links = 1 / (values[starts] + values[ends]) if self.of_points else values[starts]
            g, a, b = map(np.ravel, (links, *(layout.padded(number)[i] for i in (starts, ends))))
            entries = weight * np.r_[g, g, -g, -g], (np.r_[a, b, a, b], np.r_[a, b, b, a])
            matrix += sparse.csr_array(entries, matrix.shape)
        places = places[matrix.diagonal()[places] > 0]
        return self.softness * matrix[places][:, places], places
