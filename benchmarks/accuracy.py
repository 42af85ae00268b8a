"""The true error of K, as a share of `tol`, on 240 seeded hard images.

The reference is a float64 solve to 1e-12; the tests compare such solves with direct ones.
"""

import numpy as np

import homogen as hg
from harness import show

IMAGES_A_FAMILY = 60


def near_percolation(rng, shape):
    if rng.random() < 0.5:
        return rng.random(shape) < rng.uniform(0.32, 0.37), {0: 0.0, 1: 1.0}, 1.0
    blobs = hg.Blobs(
        shape=shape, fraction=rng.uniform(0.17, 0.25), size=1.5, seed=rng.integers(10**6)
    )
    return blobs.resolve().labels, {0: 0.0, 1: 1.0}, 1.0


def thin_necks(rng, shape):
    labels = np.ones(shape, np.uint8)
    for axis in range(3):
        for position in rng.integers(1, shape[axis] - 1, 2):
            np.moveaxis(labels, axis, 0)[position] = rng.random(np.delete(shape, axis)) < 0.006
    return labels, {0: rng.choice([0.0, 1e-6, 1e-3]), 1: 1.0}, 1.0


def extreme_contrast(rng, shape):
    blobs = hg.Blobs(
        shape=shape,
        fraction=rng.uniform(0.1, 0.5),
        size=rng.uniform(0.5, 2),
        seed=rng.integers(10**6),
    )
    return blobs.resolve().labels, {0: 1.0, 1: 10 ** rng.uniform(-8, 8)}, 1.0


def stretched_voxels(rng, shape):
    blobs = hg.Blobs(shape=shape, fraction=0.4, size=1.5, seed=rng.integers(10**6))
    return (
        blobs.resolve().labels,
        {0: rng.choice([0.0, 1e-2, 0.3]), 1: 1.0},
        10 ** rng.uniform(-0.7, 0.7, 3),
    )


def shares_of_tol(family, seed):
    """The greatest error on the diagonal and off it, over three tolerances."""
    rng = np.random.default_rng(seed)
    labels, k, spacing = family(rng, tuple(rng.integers(20, 56, 3)))
    boundaries = ["through", "through-periodic", "periodic", "dirichlet", *["neumann"] * bool(k[0])]
    method = "finite-element" if seed % 4 == 3 else "finite-volume"
    options = {
        "boundary": rng.choice(boundaries),
        "axes": "x",
        "spacing": spacing,
        "discretization": method,
    }
    exact = hg.homogenize(labels, k, tol=1e-12, allow_partial=True, **options).conductivity[:, 0]
    errors = [
        np.abs(hg.homogenize(labels, k, tol=tol, **options).conductivity[:, 0] - exact) / tol
        for tol in (1e-2, 1e-4, 1e-6)
    ]
    worst = np.max(errors, axis=0) / (exact[0] or 1.0)
    return worst[0], worst[1:].max()


def run(options):
    rows = []
    for family in (near_percolation, thin_necks, extreme_contrast, stretched_voxels):
        shares = np.array([shares_of_tol(family, seed) for seed in range(IMAGES_A_FAMILY)])
        rows.append(
            [family.__name__, len(shares), *shares.max(axis=0), int((shares > 1).any(axis=1).sum())]
        )
    show(
        "True error / tol on hard images",
        ["family", "images", "diagonal", "off it", "images over tol"],
        rows,
    )
