"""Seeded pore spaces that are hard on a Stokes solver and on its stopping rule."""

import numpy as np
from scipy import ndimage

import hard_images
from plain_flow import BOUNDARIES


def chambers(rng, shape):
    """Large rooms, with one voxel open in each wall between two of them."""
    pore = np.ones(shape, bool)
    cuts = [np.arange(rng.integers(n), 2 * n, max(n // rng.integers(1, 4), 2)) % n for n in shape]
    cuts = [np.unique(at[:3]) if n > 3 else at[:0] for at, n in zip(cuts, shape, strict=True)]
    for axis, at in enumerate(cuts):
        np.moveaxis(pore, axis, 0)[at] = False
    rooms, count = ndimage.label(pore)
    for room in range(1, count + 1):
        voxels = np.argwhere(rooms == room)
        for axis, n in enumerate(shape):
            door = rng.choice(voxels)
            door[axis] = (voxels[:, axis].max() + 1) % n
            pore[tuple(door)] = True
    return pore


def barely_joined(rng, shape):
    """A random field, cut at the lowest level that joins each pair of opposite faces."""
    field = ndimage.gaussian_filter(rng.normal(size=shape), rng.choice([0, 1, 2]), mode="wrap")
    for level in np.quantile(field, np.linspace(0.05, 1, 200)):
        clusters = ndimage.label(field <= level)[0]
        ends = [(clusters.take(0, axis), clusters.take(-1, axis)) for axis in range(len(shape))]
        if all(np.intersect1d(*pair).any() for pair in ends):
            break
    return field <= level


def serpentine(rng, shape):
    """One long channel, folded back and forth."""
    axis, width, gap = rng.integers(len(shape)), rng.integers(1, 5), rng.integers(1, 4)
    pore = np.ones(shape, bool)
    for number, wall in enumerate(np.moveaxis(pore, axis, 0)[width :: width + 1]):
        (wall[gap:] if number % 2 else wall[:-gap])[...] = False
    return pore


def lone_obstacle(rng, shape):
    """Open fluid, in which all of the drag is on a few voxels."""
    pore = np.ones(shape, bool)
    pore[tuple(slice(at, at + rng.integers(1, 3)) for at in rng.integers(0, shape))] = False
    return pore


def bypass(rng, shape):
    """A wide dead end beside fine pores, which carry all of the flow."""
    pore = hard_images.noise(rng, shape) | (rng.random(shape) < 0.3)
    pore[tuple(slice(n // 5, n - n // 5) for n in shape)] = True
    return pore


FOR_FLOW = (chambers, barely_joined, serpentine, lone_obstacle, bypass)
FAMILIES = FOR_FLOW + hard_images.TUNING + hard_images.FRESH


def draw(family, seed, points):
    """The pores and the options of `permeability`, on about `points` voxels. Some are solid."""
    labels, _, options = hard_images.draw(family, seed, points)
    rng = np.random.default_rng([seed, labels.size])
    pore = labels % 2 == 1
    pore.flat[0] ^= pore.all() or not pore.any()
    stretch = rng.choice([1, 1, 3, 30]) ** rng.choice([0, 1, rng.random()], pore.ndim)
    return pore.view(np.uint8), {
        "boundary": BOUNDARIES[seed % 3],
        "axes": options["axes"],
        "spacing": tuple(stretch * 10 ** rng.uniform(-7, 0)),
    }
