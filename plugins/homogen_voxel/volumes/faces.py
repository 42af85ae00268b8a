"""Fluxes through the faces of cells, in plain NumPy and physical units."""

import numpy as np

from homogen import Problem
from homogen.plugin import Array, FaceData, Faces, Percolation, VoxelConductivity, along, end

LOWER, UPPER = slice(None, -1), slice(1, None)


def outflow(face: FaceData, inner: Array, resistance: Array) -> Array:
    """q·n on a face of the box, from the temperature and half-cell resistance beside it."""
    conducts = np.isfinite(resistance)
    resistance = np.where(conducts, resistance, 1.0)
    free = (face.h * inner - face.g) / (1 + face.h * resistance)
    return np.where(conducts, np.where(face.fixed, (inner - face.g) / resistance, free), 0.0)


def face_flux(
    temperature: Array, resistance: Array, axis: int, ends: tuple[Array, Array] | float
) -> Array:
    """The flux along an axis through its n + 1 layers of faces.

    `resistance` runs from a cell's centre to its face. `ends` is the outflow through the box's
    two faces, or the jump of a periodic axis.
    """
    lower, upper = along(axis, LOWER), along(axis, UPPER)
    inner = (temperature[lower] - temperature[upper]) / (resistance[lower] + resistance[upper])
    if isinstance(ends, tuple):
        return np.concatenate([-ends[0], inner, ends[1]], axis=axis)
    first, last = along(axis, end(0)), along(axis, end(1))
    seam = (temperature[last] - temperature[first] - ends) / (resistance[last] + resistance[first])
    return np.concatenate([seam, inner, seam], axis=axis)


def ends_of(
    problem: Problem, faces: Faces, axis: int, temperature: Array, resistance: Array
) -> tuple[Array, Array] | float:
    """The `ends` of `face_flux` under a problem's conditions."""
    if problem.periodic[axis]:
        return problem.jumps[axis]
    lower, upper = (
        outflow(
            faces[axis, side],
            temperature[along(axis, end(side))],
            resistance[along(axis, end(side))],
        )
        for side in (0, 1)
    )
    return lower, upper


def conductance_change(
    problem: Problem, faces: Faces, axis: int, resistance: Array, change: Array
) -> Array:
    """The relative change of each face's conductance, from that of each cell's k."""
    if problem.periodic[axis]:
        widths = [(1, 1) if a == axis else (0, 0) for a in range(change.ndim)]
        resistance, change = np.pad(resistance, widths, "wrap"), np.pad(change, widths, "wrap")
    else:
        with np.errstate(divide="ignore"):
            films = [np.where(faces[axis, s].fixed, 0.0, 1 / faces[axis, s].h) for s in (0, 1)]
        resistance = np.concatenate([films[0], resistance, films[1]], axis)
        change = np.concatenate([np.zeros_like(films[0]), change, np.zeros_like(films[1])], axis)
    weighted = np.where(np.isfinite(resistance), resistance, 0.0) * change
    lower, upper = along(axis, LOWER), along(axis, UPPER)
    return (weighted[lower] + weighted[upper]) / (resistance[lower] + resistance[upper])


def resistivity(voxels: VoxelConductivity, percolation: Percolation | None, axis: int) -> Array:
    """1 / k along an axis; infinite in cells that carry no flux."""
    with np.errstate(divide="ignore"):
        values = voxels.expand(1 / voxels.along(axis))
    return np.where(percolation.active(), values, np.inf) if percolation else values
