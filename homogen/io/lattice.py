"""A rectilinear grid as an explicit mesh in VTK's order, and back."""

import math
from collections.abc import Sequence

import numpy as np

from homogen.core.arrays import Array, mesh
from homogen.core.errors import InputError

_CORNERS = [(0, 0, 0), (1, 0, 0), (1, 1, 0), (0, 1, 0), (0, 0, 1), (1, 0, 1), (1, 1, 1), (0, 1, 1)]
# VTK's numbers for a line, a quad and a hexahedron.
_CELL_TYPES = {1: 3, 2: 9, 3: 12}


def lattice_points(nodes: Sequence[Array]) -> Array:
    """One row of x, y and z per point, with x running fastest."""
    return np.stack(np.broadcast_arrays(*mesh(nodes[::-1])[::-1]), axis=-1).reshape(-1, 3)


def connectivity(nodes: Sequence[Array], ndim: int) -> Array:
    """One row of points per cell."""
    counts = [x.size for x in nodes]
    dtype = np.int32 if math.prod(counts) * 8 < 2**31 else np.int64
    strides = np.cumprod([1, *counts[:2]]).astype(dtype)
    steps = [np.arange(max(counts[a] - 1, 1), dtype=dtype) * strides[a] for a in (2, 1, 0)]
    first = np.ravel(sum(mesh(steps)))
    return first[:, None] + np.dot(np.array(_CORNERS[: 2**ndim], dtype), strides)


def lattice_nodes(points: Array, corners: Array, types: Array) -> list[Array]:
    """The planes on x, y and z of a mesh whose points and cells are just those given above."""
    nodes = [np.unique(x) for x in points.T]
    ndim = sum(x.size > 1 for x in nodes)
    if not (
        ndim
        and math.prod(x.size for x in nodes) == len(points)
        and np.array_equal(points, lattice_points(nodes))
        and np.array_equal(corners, connectivity(nodes, ndim).ravel())
        and np.array_equal(types, np.full(corners.size >> ndim, _CELL_TYPES[ndim]))
    ):
        raise InputError(
            "its UNSTRUCTURED_GRID is not a whole box of voxels with x running fastest; "
            "resample it to an image"
        )
    return nodes
