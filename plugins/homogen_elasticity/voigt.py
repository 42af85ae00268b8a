"""Tensors in Voigt's notation, with engineering shear strains. Leading axes are a batch."""

import numpy as np

from homogen.plugin import AXES, Array
from homogen_elasticity.sample import PAIRS

NAMES = {ndim: tuple(AXES[a] + AXES[b] for a, b in pairs) for ndim, pairs in PAIRS.items()}
"""By dimension, the name of each component."""
IN_PLANE, OUT_OF_PLANE = [0, 1, 5], [2, 3, 4]


def dimension(components: int) -> int:
    return 2 if components == 3 else 3


def _normal(ndim: int) -> Array:
    """The identity tensor."""
    return 1.0 * (np.arange(len(PAIRS[ndim])) < ndim)


def isotropic(bulk: float, shear: float) -> Array:
    """The 6 × 6 stiffness."""
    normal = _normal(3)
    return (bulk - 2 * shear / 3) * np.outer(normal, normal) + shear * np.diag(1 + normal)


def as_matrix(components: Array, shear_factor: float = 1.0) -> Array:
    """The symmetric matrix of a stress; with the factor 1/2, of a strain."""
    ndim = dimension(components.shape[-1])
    matrix = np.empty((*components.shape[:-1], ndim, ndim))
    for place, (a, b) in enumerate(PAIRS[ndim]):
        factor = 1.0 if a == b else shear_factor
        matrix[..., a, b] = matrix[..., b, a] = factor * components[..., place]
    return matrix


def stress_rotation(rotation: Array) -> Array:
    """Bond's matrix M: it turns a stress σ into R σ Rᵀ, and a stiffness C into M C Mᵀ."""
    first, second = np.array(PAIRS[3]).T
    i, j = first[:, None], second[:, None]
    crossed = rotation[..., i, second] * rotation[..., j, first]
    return rotation[..., i, first] * rotation[..., j, second] + crossed * (first != second)


def turned(stiffness: Array, strain: Array, rotation: Array) -> tuple[Array, Array]:
    """A stiffness and a strain, given along the columns of `rotation`, in the image's axes."""
    bond, doubled = stress_rotation(rotation), 2 - _normal(3)
    matrix = bond @ stiffness @ bond.swapaxes(-1, -2)
    return (matrix + matrix.swapaxes(-1, -2)) / 2, doubled * (bond @ (strain / doubled))


def _traces(matrix: Array, shear_weight: float) -> tuple[int, Array, Array]:
    """The dimension; A_iijj; and A_ijij less its share of that."""
    ndim = dimension(matrix.shape[-1])
    volumetric = matrix[..., :ndim, :ndim].sum(axis=(-1, -2))
    weights = np.where(_normal(ndim), 1.0, shear_weight)
    return ndim, volumetric, np.einsum("...ii,i->...", matrix, weights) - volumetric / ndim


def voigt_moduli(stiffness: Array) -> Array:
    """The bulk and shear moduli of the stiffness's mean over all orientations."""
    ndim, volumetric, deviatoric = _traces(stiffness, 2.0)
    return np.stack([volumetric / ndim**2, deviatoric / (2 * len(PAIRS[ndim]) - 2)], axis=-1)


def reuss_moduli(stiffness: Array) -> Array:
    """Those of the compliance's mean over all orientations. The stiffness must be positive."""
    ndim, volumetric, deviatoric = _traces(np.linalg.inv(stiffness), 0.5)
    return np.stack([1 / volumetric, (len(PAIRS[ndim]) - 1) / (2 * deviatoric)], axis=-1)


def brackets(stiffness: Array) -> Array:
    """Two isotropic materials between which a positive 6 × 6 stiffness lies, however it is turned.

    They are indexed [lower or upper, bulk or shear], and are the closest two for a cubic crystal.
    """
    # Strains of unit norm: the hydrostatic one, and five deviatoric ones.
    basis = np.diag(np.sqrt(2 - _normal(3)))
    basis[:3, :3] = np.array([[1, 1, 1], [1, -1, 0], [1, 1, -2]]) / np.sqrt([[3], [2], [6]])
    matrix, pair = basis @ stiffness @ basis.T, []
    for end in (0, -1):
        volumetric, deviatoric = matrix[0, 0], np.linalg.eigvalsh(matrix[1:, 1:])[end]
        scale = np.sqrt([volumetric, *[deviatoric] * 5])
        factor = np.linalg.eigvalsh(matrix / np.outer(scale, scale))[end]
        pair.append([factor * volumetric / 3, factor * deviatoric / 2])
    return np.array(pair)


def von_mises(stress: Array) -> Array:
    """From all six components."""
    normal = stress[..., :3]
    differences = ((normal - np.roll(normal, 1, axis=-1)) ** 2).sum(axis=-1)
    return np.sqrt(differences / 2 + 3 * (stress[..., 3:] ** 2).sum(axis=-1))
