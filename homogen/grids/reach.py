"""Which clusters reach which faces of the box."""

import numpy as np

from homogen.core.arrays import Array
from homogen.geometry.clusters import Clusters


def touching(clusters: Clusters, axis: int) -> Array:
    """Indexed [side, cluster]: whether it touches that face of an axis. Every rank must call it."""
    touches = np.zeros((2, clusters.count))
    for side in (0, 1):
        if clusters.slab.touches(axis, side):
            owners = clusters.on_face(axis, side)
            touches[side, owners[owners >= 0]] = 1
    return clusters.slab.communicator.max(touches) > 0
