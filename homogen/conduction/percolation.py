"""Which clusters of conducting voxels carry flux under a problem's conditions."""

import itertools
import math
from dataclasses import dataclass

import numpy as np

from homogen.conduction.patch import Patch
from homogen.conduction.problem import SIDES, Problem
from homogen.core.arrays import AXES, Array, mesh
from homogen.core.errors import InputError
from homogen.core.value import locate
from homogen.geometry.clusters import Clusters


@dataclass(frozen=True)
class Percolation:
    """For each cluster: whether it carries flux, and the level that a face holds it at."""

    clusters: Clusters
    """The connected regions of conducting voxels."""
    driven: Array
    """Whether each carries flux."""
    level: Array
    """The T that a face holds each at; NaN if it touches no Dirichlet or Robin face."""

    @property
    def connected_fraction(self) -> float:
        """The share of the whole volume that lies in driven clusters."""
        return float(self.clusters.sizes[self.driven].sum() / math.prod(self.clusters.slab.shape))

    def active(self) -> Array:
        """A mask of the voxels that carry flux."""
        return self.clusters.paint(self.driven.view(np.uint8), 0).view(bool)

    def resting_temperature(self) -> Array:
        """T in the clusters that carry no flux. It is NaN wherever nothing determines it."""
        return self.clusters.paint(np.where(self.driven, np.nan, self.level), np.nan)


def _at_each_corner(values: Array, axis: int) -> list[Array]:
    """Values on a face's nodes, as arrays on its voxels."""
    windows = [
        [slice(None)] if a == axis else [slice(-1), slice(1, None)] for a in range(values.ndim)
    ]
    return [values[window] for window in itertools.product(*windows)]


def percolate(problem: Problem, clusters: Clusters, corners: bool = False) -> Percolation:
    """Find the clusters that are driven: by two temperatures, a periodic jump, or a load.

    Args:
        problem: The conditions and the source.
        clusters: The connected regions of conducting voxels.
        corners: Whether a voxel feels the temperature at its corners on a face, not at its centre.

    Returns:
        Which clusters carry flux, and the temperature of those that do not.

    Raises:
        InputError: Heat enters an insulator, or a cluster that cannot lose it.
    """
    box, slab, count = problem.domain, clusters.slab, clusters.count
    centres = slab.centres(box)
    coldest, hottest = np.full(count, np.inf), np.full(count, -np.inf)
    net, gross = np.zeros(count), np.zeros(count)

    def add_load(owner: Array, load: Array, what: str, remedy: str = "") -> None:
        if ((owner < 0) & (load != 0)).any():
            raise InputError(f"{what} where k = 0, so there is no steady state{remedy}")
        inside = owner >= 0
        net[:] += np.bincount(owner[inside], load[inside], count)
        gross[:] += np.bincount(owner[inside], np.abs(load[inside]), count)

    for axis, side in problem.faces():
        face = problem.face_data(axis, side, centres)
        held = face.fixed | (face.h > 0)
        # A small patch may hold a corner, and no centre.
        patched = corners and isinstance(problem.condition(axis, side), Patch)
        if not (slab.touches(axis, side) and (patched or held.any() or face.g.any())):
            continue
        owner = clusters.on_face(axis, side)
        if (load := np.where(held, 0.0, face.g * slab.shape[axis] / box.lengths[axis])).any():
            remedy = "; the boundary neumann needs k > 0 on every face, unlike the other four"
            where = f"a flux is given on face {AXES[axis]}{SIDES[side]}"
            add_load(owner, load, where, "" if problem.anchored else remedy)
        if corners:
            face = problem.face_data(axis, side, slab.edges(box))
        held = face.fixed | (face.h > 0)
        levels = np.where(held, face.g / np.where(face.h > 0, face.h, 1.0), np.nan)
        for level in _at_each_corner(levels, axis) if corners else [levels]:
            touching = (owner >= 0) & ~np.isnan(level)
            np.minimum.at(coldest, owner[touching], level[touching])
            np.maximum.at(hottest, owner[touching], level[touching])
    if problem.has_source:
        source = np.broadcast_to(problem.source_at(mesh(centres)), clusters.shape)
        add_load(clusters.paint(np.arange(count), -1), source, "the source is not zero")

    coldest, hottest = slab.communicator.min(coldest), slab.communicator.max(hottest)
    net, gross = slab.communicator.sum(np.array([net, gross]))
    anchored = np.isfinite(coldest)
    stranded = ~anchored & (np.abs(net) > 1e-9 * gross)
    # With one loaded cluster and no anchor, the whole problem's balance is already checked.
    if stranded.any() and (anchored.any() or np.count_nonzero(gross) > 1):
        raise InputError(
            f"the region around {locate(clusters.paint(stranded, False), mesh(centres))} gains or "
            "loses heat but is cut off from every Dirichlet and Robin face"
        )
    jumps = (clusters.wraps & (np.array(problem.jumps) != 0)).any(axis=1)
    driven = (hottest > coldest) | (gross > 0) | jumps
    return Percolation(clusters, driven, np.where(anchored, coldest, np.nan))
