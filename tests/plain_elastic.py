"""A plain twin of the elastic finite elements: Gauss points, one assembled matrix, a direct solve.

Tensors are in Voigt order with engineering shear. `mixed` is the periodic cell that mirrors make.
"""

import itertools
from dataclasses import dataclass

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import splu

BOUNDARIES = ["periodic", "dirichlet", "mixed"]
PAIRS = {2: [(0, 0), (1, 1), (0, 1)], 3: [(0, 0), (1, 1), (2, 2), (1, 2), (0, 2), (0, 1)]}
LOADS = {ndim: ["xyz"[i] + "xyz"[j] for i, j in pairs] for ndim, pairs in PAIRS.items()}


def isotropic(young, poisson):
    shear = young / (2 + 2 * poisson)
    matrix = shear * np.diag([2.0, 2, 2, 1, 1, 1])
    matrix[:3, :3] += 2 * shear * poisson / (1 - 2 * poisson)
    return matrix


def in_plane(matrix, plane, expansion=(0,) * 6):
    """The stiffness and the free strain in xx, yy, xy, if the other strains or stresses are 0."""
    kept = [0, 1, 5]
    if not matrix.any():
        return np.zeros((3, 3)), np.zeros(3)
    if plane == "stress":
        return np.linalg.inv(np.linalg.inv(matrix)[np.ix_(kept, kept)]), np.take(expansion, kept)
    part = matrix[np.ix_(kept, kept)]
    return part, np.linalg.solve(part, (matrix @ expansion)[kept])


def turned(matrix, rotation):
    """The stiffness of a body after `rotation` has moved its points."""
    i, j = np.transpose(PAIRS[len(rotation)])
    place = np.empty(np.shape(rotation), int)
    place[i, j] = place[j, i] = range(len(i))
    full = matrix[place][:, :, place]
    full = np.einsum("ai,bj,ck,dl,ijkl->abcd", *[rotation] * 4, full, optimize=True)
    return full[i, j][:, i, j]


def mirrored(stiffness, expansion):
    """Mirrors the voxels and their materials along every axis."""
    ndim = expansion.ndim - 1
    for axis in range(ndim):
        sign = np.array([(-1) ** pair.count(axis) for pair in PAIRS[ndim]])
        stiffness = np.concatenate(
            [stiffness, np.flip(stiffness, axis) * np.outer(sign, sign)], axis
        )
        expansion = np.concatenate([expansion, np.flip(expansion, axis) * sign], axis)
    return stiffness, expansion


def strain_matrices(corners, spacing):
    """The strain from the corners' displacements: [Gauss point, component, corner and axis]."""
    ndim = len(spacing)
    matrices = np.zeros((len(corners), len(PAIRS[ndim]), len(corners), ndim))
    for matrix, point in zip(matrices, 0.5 + (corners - 0.5) / np.sqrt(3), strict=True):
        hats = np.where(corners, point, 1 - point)
        slopes = hats.prod(axis=1, keepdims=True) / hats * (2 * corners - 1) / spacing
        for row, (i, j) in zip(matrix, PAIRS[ndim], strict=True):
            row[:, i], row[:, j] = slopes[:, j], slopes[:, i]
    return matrices.reshape(*matrices.shape[:2], -1)


def unknowns(shape, corners, boundary):
    """The unknowns of each voxel, [voxel, corner and axis], and which of all are free."""
    nodes = np.add(shape, boundary == "dirichlet")
    at = np.indices(shape).reshape(len(shape), -1, 1) + corners.T[:, None]
    numbers = len(shape) * np.ravel_multi_index(at, nodes, mode="wrap")[..., None]
    free = np.ones((*nodes, len(shape)), bool)
    if boundary == "dirichlet":
        for axis in range(len(shape)):
            np.moveaxis(free, axis, 0)[[0, -1]] = False
    return (numbers + range(len(shape))).reshape(len(numbers), -1), free.ravel()


def solve_consistent(matrix, forces):
    """A solution, also of a singular system: refinement undoes the shift of the diagonal."""
    shifted = (matrix + sparse.diags_array(1e-13 * matrix.diagonal())).tocsc()
    factors = splu(shifted, "MMD_AT_PLUS_A", 0, options={"SymmetricMode": True})
    x = np.zeros_like(forces)
    for _ in range(4):
        x += factors.solve(forces - matrix @ x)
    return x


@dataclass
class Answer:
    """The fields are voxel means, [load, x, y, z, component]. The thermal load is the last."""

    stiffness: np.ndarray
    thermal_stress: np.ndarray
    strain: np.ndarray
    stress: np.ndarray
    fluctuation: np.ndarray
    """The displacement less that of the mean strain, up to the motions that cost nothing."""

    @property
    def expansion(self):
        return -np.linalg.solve(self.stiffness, self.thermal_stress)


def solve(stiffness, boundary="periodic", spacing=1.0, expansion=None):
    """From the stiffness [x, y, z, m, m] and the free strain [x, y, z, m] of each voxel."""
    *image, m, _ = stiffness.shape
    expansion = np.zeros((*image, m)) if expansion is None else expansion
    if boundary == "mixed":
        stiffness, expansion = mirrored(stiffness, expansion)
    shape, ndim, c = stiffness.shape[:-2], len(image), stiffness.reshape(-1, m, m)
    unit = np.min(spacing)
    corners = np.array(list(itertools.product([0, 1], repeat=ndim)))
    b = strain_matrices(corners, np.broadcast_to(spacing, ndim) / unit)
    numbers, free = unknowns(shape, corners, boundary)

    elements = np.einsum("gia,vij,gjb->vab", b, c, b, optimize="optimal") / len(b)
    rows, columns = np.broadcast_arrays(numbers[:, :, None], numbers[:, None])
    entries = elements.ravel(), (rows.ravel(), columns.ravel())
    matrix = sparse.coo_array(entries, (len(free),) * 2).tocsr()
    imposed = np.dstack([np.broadcast_to(np.eye(m), c.shape), -expansion.reshape(-1, m)])
    forces = np.zeros((len(free), m + 1))
    np.add.at(forces, numbers, -b.mean(axis=0).T @ c @ imposed)

    # Nodes among voids have no stiffness, and nor has the only node of a periodic cell.
    scale = np.bincount(numbers.ravel(), np.einsum("vaa->va", elements).ravel(), len(free))
    free &= matrix.diagonal() > 1e-12 * scale
    u = np.zeros_like(forces)
    if free.any():
        u[free] = solve_consistent(matrix[free][:, free], forces[free])

    elastic = imposed[:, None] + b @ u[numbers][:, None]
    stress = c[:, None] @ elastic
    energy = np.tensordot(elastic, stress, [range(3), range(3)]) / (len(c) * len(b))
    strain = elastic.mean(axis=1)
    strain[..., m] += expansion.reshape(-1, m)
    moved = u[numbers].reshape(len(c), len(corners), ndim, m + 1).mean(axis=1) * unit
    fields = [
        np.moveaxis(field, -1, 0).reshape(m + 1, *shape, -1)[:, *map(slice, image)]
        for field in (strain, stress.mean(axis=1), moved)
    ]
    return Answer(energy[:m, :m], energy[:m, m], *fields)
