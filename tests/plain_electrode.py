"""An electrode by direct sparse solves, and images that are hard for a reduced model."""

import numpy as np
from scipy import ndimage, sparse
from scipy.sparse.linalg import splu

from support import blobs

PORE, ACTIVE, BINDER = 0, 1, 2


def direct(labels, omegas=(), spacing=1.0, pore=(PORE,), active=(ACTIVE,)):
    """The tortuosity and each Z / R, with the separator at the low end of the first axis."""
    spacing = np.broadcast_to(np.asarray(spacing, float), labels.ndim)
    pores, solid = np.isin(labels, pore), np.isin(labels, active)
    clusters = ndimage.label(pores)[0]
    live = pores & np.isin(clusters, clusters[0])
    number, size = np.cumsum(live).reshape(live.shape) - 1, live.sum()
    matrix, areas, inlet = sparse.csr_array((size, size)), np.zeros(size), np.zeros(size)
    for axis, step in enumerate(spacing):
        area = spacing.prod() / step
        n, own, wall = (np.moveaxis(a, axis, 0) for a in (number, live, solid))
        for here, there in [(slice(1, None), slice(-1)), (slice(-1), slice(1, None))]:
            areas[n[here][own[here] & wall[there]]] += area
            both = own[here] & own[there]
            i, j = n[here][both], n[there][both]
            values = np.repeat([area / step, -area / step], i.size)
            matrix += sparse.csr_array((values, (np.r_[i, i], np.r_[i, j])), (size, size))
    inlet[number[0][live[0]]] = 2 * spacing.prod() / spacing[0] ** 2
    matrix += sparse.diags_array(inlet)
    length = len(labels) * spacing[0]
    resistance, total = length**2 / (pores.sum() * spacing.prod()), areas.sum()

    def solve(shift, source):
        return splu((matrix + sparse.diags_array(shift * areas)).tocsc()).solve(source)

    def impedance(omega):
        shift = 1j * omega / (resistance * total)
        if omega > 1:
            return 1 / (shift * (areas @ solve(shift, inlet + 0j)) * resistance)
        # For the potential's fall from 1, which would else be lost to rounding.
        return 1 / (shift * (total - areas @ solve(shift, shift * areas)) * resistance)

    tortuosity = 3 * areas @ solve(0.0, areas) / total**2 / resistance
    return tortuosity, np.array([impedance(omega) for omega in omegas])


def random_electrode(seed, shape, porosity=0.5):
    rng = np.random.default_rng(seed)
    solid = np.where(blobs(rng, shape, 0.7), ACTIVE, BINDER)
    return np.where(blobs(rng, shape, porosity), PORE, solid).astype(np.uint8)


def serpentine(n):
    labels = np.full((n, n), ACTIVE, np.uint8)
    labels[::2] = labels[1::4, -1] = labels[3::4, 0] = PORE
    return labels


def dead_ends(n):
    """A channel with side branches of many lengths, which run back towards the separator."""
    labels = np.full((n, n), ACTIVE, np.uint8)
    labels[:, :2] = labels[-1] = PORE
    for column in range(3, n, 2):
        labels[1 + (column * 7) % (n - 2) :, column] = PORE
    return labels


def thin_neck(n):
    """Most of the area lies behind one voxel."""
    labels = random_electrode(2, (2 * n, n, n), 0.7)
    labels[4:9] = BINDER
    labels[:14, n // 2, n // 2] = PORE
    return labels


def hidden_pocket(n):
    """A little area at the end of a long inert pore: a slow mode that hardly shows."""
    labels = np.where(serpentine(n) == PORE, PORE, BINDER).astype(np.uint8)
    labels[-2, n // 2] = labels[1, : n - 2] = ACTIVE
    return labels


def graded(n):
    rng = np.random.default_rng(4)
    porosity = np.linspace(0.95, 0.3, 3 * n)[:, None, None]
    return (rng.random((3 * n, n, n)) > porosity).astype(np.uint8)


def behind_a_gap(n):
    """Free electrolyte lies between the separator and the electrode."""
    labels = random_electrode(6, (2 * n, n), 0.75)
    labels[:n] = PORE
    return labels


def hard_electrodes(size=1):
    """By name, the labels and their spacing."""
    return {
        "random": (random_electrode(1, (21 * size, 13 * size, 10 * size)), 1.0),
        "serpentine": (serpentine(40 * size + 1), 1.0),
        "dead ends": (dead_ends(50 * size), 1e-6),
        "thin neck": (thin_neck(11 * size), 1.0),
        "hidden pocket": (hidden_pocket(40 * size + 1), 1.0),
        "graded": (graded(9 * size), 1.0),
        "behind a gap": (behind_a_gap(35 * size), 1.0),
        "long voxels": (random_electrode(3, (14 * size, 15 * size, 11 * size)), (20, 1, 1.5)),
        "flat voxels": (random_electrode(5, (19 * size, 12 * size, 11 * size)), (1, 100, 7)),
    }
