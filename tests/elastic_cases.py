"""A quiet way to solve elastic solids, and the same problem for the plain twin."""

import warnings

import numpy as np

import homogen as hg
import homogen_elasticity
import plain_elastic
from homogen_elasticity import Anisotropic, Elastic

PRECONDITIONERS = ["multigrid", "transform"]
IRON = {87: (39.7, 0.2225), 182: (210.0, 0.3)}
"""E and ν of the labels of ggg40_100.raw."""
ROUNDING = 1e-13
"""Of the stiffest phase: what the twin leaves of a stiffness that is zero."""


def preconditioners(boundary):
    return PRECONDITIONERS if boundary == "periodic" else ["multigrid"]


def methods(*boundaries):
    """Each of these boundaries, or of all, with each preconditioner that it takes."""
    names = boundaries or plain_elastic.BOUNDARIES
    return [(name, kind) for name in names for kind in preconditioners(name)]


def solve(labels, materials, boundary="periodic", preconditioner="auto", precision="auto", **rest):
    """The result. Some materials lock on purpose, so that warning alone is let pass."""
    method = {"kind": "finite-element", "preconditioner": preconditioner, "precision": precision}
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*locks the elements", hg.HomogenWarning)
        return homogen_elasticity.stiffness(
            labels, materials, boundary=boundary, discretization=method, **rest
        )


def tables(material):
    """The 6 × 6 stiffness and the free strain, from what was given and by the twin's formulas."""
    if isinstance(material, tuple):
        material = Elastic(*material)
    if isinstance(material, Anisotropic):
        return np.array(material.stiffness), np.array(material.expansion or [0] * 6)
    free = (material.expansion or 0) * np.array([1, 1, 1, 0, 0, 0])
    return plain_elastic.isotropic(material.young, material.poisson), free


def twin(labels, materials, boundary="periodic", spacing=1.0, plane=None):
    phases = [tables(materials[label]) for label in sorted(materials)]
    if labels.ndim == 2:
        phases = [plain_elastic.in_plane(matrix, plane, free) for matrix, free in phases]
    index = np.searchsorted(sorted(materials), labels)
    stiffness, expansion = (np.array(table)[index] for table in zip(*phases, strict=True))
    return plain_elastic.solve(stiffness, boundary, spacing, expansion)


def anisotropic(rng, scale=1.0):
    """A material with no symmetry at all."""
    root = rng.normal(size=(6, 9))
    return Anisotropic(scale * root @ root.T / 9, expansion=rng.normal(size=6))


def assert_columns(found, expected, tol, rounding=0.0):
    """Each entry is within `tol` of its column's diagonal."""
    assert (np.abs(found - expected) <= tol * np.diag(expected) + rounding).all(), found - expected
