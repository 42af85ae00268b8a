"""The volume fraction of each label."""

import functools

import numpy as np

from homogen.geometry.cuts import find_cuts
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.slab import SharedImage

_CELLS = {1: 1000, 2: 200, 3: 41}


def volume_fractions(microstructure: Microstructure) -> dict[int, float]:
    """Those of the geometry itself: an image's exactly, and a curved shape's to about 1e-4."""
    if isinstance(microstructure, Image | SharedImage):
        return microstructure.fractions
    try:
        return dict(_of_shape(microstructure))
    except TypeError:
        # A plugin's shape need not be hashable.
        return _of_shape.__wrapped__(microstructure)


@functools.lru_cache(maxsize=8)
def _of_shape(shape: Microstructure) -> dict[int, float]:
    box, phases = shape.domain, np.sort(shape.phases)
    cells = [_CELLS[box.ndim]] * box.ndim
    cuts, labels = find_cuts(shape, box, box.edges(cells)), shape.rasterize(cells).ravel()
    whole = np.bincount(np.searchsorted(phases, np.delete(labels, cuts.cells)), None, phases.size)
    total = whole + np.bincount(np.searchsorted(phases, cuts.labels), cuts.shares, phases.size)
    return {int(phases[p]): float(total[p]) / labels.size for p in np.flatnonzero(total)}
