"""Seeded solids that are hard on an elastic solver and on its stopping rule."""

import numpy as np
from scipy import ndimage

import hard_images
import hard_pores
from plain_elastic import BOUNDARIES, LOADS


def foam(rng, shape):
    """Walls of one voxel in 2D; in 3D, the struts where they meet."""
    cells = hard_images.grains(rng, shape)
    blocks = [np.roll(cells, shift, range(len(shape))) for shift in np.ndindex((2,) * len(shape))]
    return np.count_nonzero(np.diff(np.sort(blocks, axis=0), axis=0), axis=0) >= len(shape) - 1


def struts(rng, shape):
    """Bars of one voxel with a jog in each, so that they bend under every load."""
    solid = np.zeros(shape, bool)
    for axis in [*range(len(shape))] * rng.integers(1, 4):
        bars = np.moveaxis(solid, axis, 0)
        (start, *at), jog = rng.integers(bars.shape), rng.integers(1, 6)
        steps = (start + np.arange(len(bars) // 2 + 1)) % len(bars)
        across = (at[0] + np.arange(jog + 1)) % bars.shape[1]
        bars[:, across[0], *at[1:]] |= ~np.isin(np.arange(len(bars)), steps)
        bars[steps, across[-1], *at[1:]] = True
        bars[steps[[0, -1], None], across, *at[1:]] = True
    return solid


def loose_grains(rng, shape):
    """A frame, with grains in its pores that touch nothing."""
    frame = ~hard_images.spheres(rng, shape)
    room = ~ndimage.maximum_filter(frame, 3, mode="wrap")
    return frame | (room & (rng.random(shape) < 0.15))


def hanging_pieces(rng, shape):
    """A frame, with pieces that hang from it and from each other by edges and corners."""
    even = np.indices(shape).sum(axis=0) % 2 == 0
    return ~hard_images.spheres(rng, shape) | (even & (rng.random(shape) < rng.uniform(0.1, 0.6)))


def hinged_blocks(rng, shape):
    """Some of the black squares of a chessboard: nothing but hinges holds them together."""
    size = rng.integers(1, 5)
    board = np.indices([n // size + 1 for n in shape]).sum(axis=0) % 2 == 0
    board &= rng.random(board.shape) < rng.uniform(0.6, 1)
    return board[np.ix_(*(np.arange(n) // size for n in shape))]


POROUS = (foam, struts, hard_pores.barely_joined, loose_grains, hanging_pieces, hinged_blocks)
FAMILIES = POROUS + hard_images.TUNING + hard_images.FRESH


def draw(family, seed, points):
    """Labels, each one's E and ν, and options of `stiffness`, on up to `points` voxels."""
    labels, _, options = hard_images.draw(family, seed, points)
    return labels, *draw_job(family, seed, labels, options["spacing"][0])


def draw_job(family, seed, labels, unit=1.0):
    rng = np.random.default_rng([seed, labels.size, *family.__name__.encode()])
    present = np.unique(labels).tolist()
    decades = rng.choice([rng.uniform(0, 3), rng.uniform(3, 6), 6])
    young = 10.0 ** (decades * rng.permutation(np.linspace(0, 1, len(present))))
    poisson = rng.choice([0.3, 0.2, 0, 0.49, -0.9], len(present))
    if len(present) > 1 and (family in POROUS or rng.random() < 0.35):
        young[0] = poisson[0] = 0
    stretch = rng.choice([1, 1, 3, 10]) ** rng.choice([0, 1, rng.random()], labels.ndim)
    return dict(zip(present, zip(young.tolist(), poisson.tolist(), strict=True), strict=True)), {
        "boundary": BOUNDARIES[seed % 3],
        "loads": str(rng.choice(LOADS[labels.ndim])),
        "spacing": tuple((stretch * unit).tolist()),
    }
