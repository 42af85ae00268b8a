"""The share of each phase in the cells that an interface cuts."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Any

import numpy as np
from scipy import ndimage

from homogen import Box, Composite
from homogen.plugin import Array, Points, mesh
from homogen_voxel.cuts.grey import has_grey_levels

# Lattices in which no two points share a coordinate, so they measure flat layers well too.
_LATTICES = {1: (240, [1]), 2: (144, [1, 89]), 3: (120, [1, 43, 49])}
_CELLS_AT_ONCE = 4096


@dataclass(frozen=True)
class Parts:
    """A row for each phase of each cut cell."""

    cells: Array
    """The cell's place in C order."""
    labels: Array
    shares: Array
    points: Points
    """A point of the phase, near the middle of its part."""
    conducts: Array


def _grey_labels(image: Any, periodic: tuple[bool, ...]) -> Callable[[Array], Array]:
    """The phase at positions counted in cells, where the interpolated grey values give it."""
    grey, thresholds, phases = image.grey, np.array(image.thresholds), np.array(image.phases)
    if grey.dtype.kind != "f":
        thresholds = np.ceil(thresholds) - 0.5
    for axis, tied in enumerate(periodic):
        widths = [(int(a == axis),) * 2 for a in range(grey.ndim)]
        grey = np.pad(grey, widths, "wrap" if tied else "edge")
    phases = phases[phases != image.outside]
    nearest = phases[np.abs(np.c_[: thresholds.size + 1] - phases).argmin(axis=1)]

    def label_at(positions: Array) -> Array:
        values = ndimage.map_coordinates(grey, positions + 0.5, float, order=1)
        return nearest[np.searchsorted(thresholds, values, "right")]

    return label_at


def _points(box: Box, shape: tuple[int, ...], positions: Array) -> Points:
    steps = np.divide(box.lengths, shape)
    return tuple(a + x * h for a, x, h in zip(box.lower, positions, steps, strict=True))


def _shape_labels(geometry: Any, box: Box, shape: tuple[int, ...], positions: Array) -> Array:
    return np.broadcast_to(geometry.label_at(_points(box, shape, positions)), positions.shape[1:])


def _near_interface(labels: Array, periodic: tuple[bool, ...]) -> Array:
    modes = ["wrap" if tied else "nearest" for tied in periodic]
    ranks = labels.view(np.uint8) if labels.dtype == bool else labels
    lowest = ndimage.minimum_filter(ranks, 3, mode=modes)
    return np.asarray(lowest != ndimage.maximum_filter(ranks, 3, mode=modes))


def _cut_by_shape(geometry: Any, box: Box, labels: Array) -> Array:
    """The cells whose corners and centre are not of one phase."""
    corners = geometry.label_at(mesh(box.edges(labels.shape)))
    corners = np.broadcast_to(corners, np.add(labels.shape, 1))
    cut = np.zeros(labels.shape, bool)
    for corner in np.ndindex((2,) * labels.ndim):
        cut |= corners[tuple(map(slice, corner, np.add(corner, labels.shape)))] != labels
    return cut


def cut_parts(
    composite: Composite, box: Box, labels: Array, periodic: tuple[bool, ...]
) -> Parts | None:
    """None where the labels are all that is known: each voxel is then of its own phase."""
    geometry: Any = composite.microstructure
    shape, grey = labels.shape, getattr(geometry, "grey", None)
    label_at: Callable[[Array], Array]
    if geometry.voxels is None:
        cut = _cut_by_shape(geometry, box, labels)
        label_at = partial(_shape_labels, geometry, box, shape)
    elif grey is not None and grey.shape == shape and composite.tabular and has_grey_levels(grey):
        cut, label_at = _near_interface(labels, periodic), _grey_labels(geometry, periodic)
        if geometry.outside is not None:
            cut &= ~ndimage.maximum_filter(labels == geometry.outside, 3)
    else:
        return None
    if not (cells := np.flatnonzero(cut)).size:
        return None
    runs = np.array_split(cells, cells.size // _CELLS_AT_ONCE + 1)
    rows = [row for run in runs for row in _sampled(label_at, run, shape)]
    cells, phases, shares, positions = (np.concatenate(v, -1) for v in zip(*rows, strict=True))
    kinds = composite.constituents.items()
    idle = [label for label, material in kinds if "insulator" in material.features(len(shape))]
    return Parts(cells, phases, shares, _points(box, shape, positions), ~np.isin(phases, idle))


def _sampled(
    label_at: Callable[[Array], Array], cells: Array, shape: tuple[int, ...]
) -> list[tuple[Array, Array, Array, Array]]:
    """For each phase: the cells that hold it, its label, its shares, and a position in each."""
    count, steps = _LATTICES[len(shape)]
    lattice = (np.outer(steps, np.arange(count)) % count + 0.5) / count
    corners = np.array(np.unravel_index(cells, shape))
    labels, rows = label_at(corners[..., None] + lattice[:, None]), []
    for label in np.unique(labels):
        holds = np.flatnonzero((inside := labels == label).any(axis=1))
        inside = inside[holds]
        middle = inside @ lattice.T / inside.sum(axis=1, keepdims=True)
        distance = (lattice**2).sum(axis=0) - 2 * middle @ lattice
        nearest = lattice[:, np.where(inside, distance, np.inf).argmin(axis=1)]
        # The middle is the better point, unless it lies in another phase.
        within = label_at(corners[:, holds] + middle.T) == label
        positions = corners[:, holds] + np.where(within, middle.T, nearest)
        rows.append((cells[holds], np.full(holds.size, label), inside.mean(axis=1), positions))
    return rows
