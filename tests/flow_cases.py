"""Pore spaces whose permeability is known, in voxels², and a quiet way to solve them."""

import warnings

import numpy as np

import homogen as hg
import homogen_flow

DUCT = 0.0351442537
"""The mean velocity in a square duct of side 1."""
CYLINDERS = {0.1: 1 / 24.83, 0.3: 1 / 102.90, 0.5: 1 / 532.55, 0.7: 1 / 13520}
"""K / L² across a square array, by solid fraction (Sangani and Acrivos)."""
SPHERES = {0.125: 0.039850, 0.216: 0.019152, 0.343: 0.0079331, 0.5236: 0.0025203}
"""K / L² of a simple cubic array, by solid fraction (Zick and Homsy)."""
SMOOTH = {"open": 2.342e-4, "tight": 4.862e-5}
"""K / L² along x that finer and finer grids tend to, within 0.2 %."""


def solve(pore, boundary="periodic", **options):
    """The result. Most test images are coarse on purpose, so that warning alone is let pass."""
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*throat", hg.HomogenWarning)
        return homogen_flow.permeability(pore, pore=1, boundary=boundary, **options)


def along_x(pore, boundary="periodic", tol=1e-8, **options):
    return solve(pore, boundary, axes="x", tol=tol, **options).permeability[0, 0]


def slit(width):
    """Along x, with a wall of two voxels. Returns the pores and their exact K."""
    return np.pad(np.ones((2, width), np.uint8), [(0, 0), (1, 1)]), width**3 / 12 / (width + 2)


def duct(width):
    """Likewise."""
    pore = np.pad(np.ones((2, width, width), np.uint8), [(0, 0), (1, 1), (1, 1)])
    return pore, DUCT * width**4 / (width + 2) ** 2


def radius(fraction, ndim):
    """Of the disc or sphere that fills a fraction of the unit cell."""
    return (fraction / (np.pi if ndim == 2 else 4 / 3 * np.pi)) ** (1 / ndim)


def array(n, fraction, ndim):
    """The pores around a centred cylinder or sphere, and the published K."""
    squares = sum(np.ix_(*[((np.arange(n) + 0.5) / n - 0.5) ** 2] * ndim))
    pore = squares > radius(fraction, ndim) ** 2
    return pore.view(np.uint8), (CYLINDERS if ndim == 2 else SPHERES)[fraction] * n**2


def smooth(name, n):
    """A level set of a periodic Gaussian field on n³ voxels, and the K of the set itself."""
    seed, highest, level = {"open": (1, 6, 0.125), "tight": (2, 5, 0.77)}[name]
    waves = np.arange(-highest, highest + 1)
    real, imaginary = np.random.default_rng(seed).normal(size=(2, *[len(waves)] * 3))
    squares = sum(np.ix_(*[waves**2] * 3))
    field = (real + 1j * imaginary) * np.exp(-2.42 * squares / highest**2) * (squares > 0)
    field *= np.sqrt(2) / np.linalg.norm(field)
    for _ in range(3):
        field = np.tensordot(field, np.exp(2j * np.pi * np.outer(waves, np.r_[0.5:n]) / n), (0, 0))
    return (field.real > level).astype(np.uint8), SMOOTH[name] * n**2
