"""Classical estimates of K from the phases' volume fractions and scalar conductivities."""

import functools
from collections.abc import Mapping

import numpy as np

from homogen.arrays import Array
from homogen.model.composite import Composite
from homogen.model.image import Image
from homogen.model.microstructure import Microstructure
from homogen.nodal.cuts import find_cuts

_CELLS = {1: 1000, 2: 200, 3: 41}


def _about(reference: float, k: Array, shares: Array, ndim: int) -> float:
    """⟨1 / (k + (d − 1) k₀)⟩⁻¹ − (d − 1) k₀ (Hashin and Shtrikman, 1962); Reuss's for k₀ = 0."""
    shifted = k + (ndim - 1) * reference
    if not shifted.all():
        return 0.0
    weights = shares * (shifted.min() / shifted)
    return float(weights @ k / weights.sum())


def estimates(
    composite: Composite, fractions: Mapping[int, float], matrix: int | None = None
) -> dict[str, float]:
    """Empty unless each phase has one scalar k. Maxwell's matrix defaults to the largest phase."""
    if not composite.tabular or composite.tensorial or composite.interfaces:
        return {}
    ndim = composite.microstructure.domain.ndim
    k, shares = composite.table(list(fractions), ndim), np.array(list(fractions.values()))
    host = k[shares.argmax()] if matrix is None else composite.table([matrix], ndim)[0]
    return {
        "reuss": _about(0.0, k, shares, ndim),
        "hashin-shtrikman-lower": _about(k.min(), k, shares, ndim),
        "maxwell": _about(host, k, shares, ndim),
        "hashin-shtrikman-upper": _about(k.max(), k, shares, ndim),
        "voigt": float(shares @ k),
    }


def volume_fractions(microstructure: Microstructure) -> dict[int, float]:
    """Those of the geometry itself: an image's exactly, and a curved shape's to about 1e-4."""
    if isinstance(microstructure, Image):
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
    return {
        int(p): float(share) / labels.size for p, share in zip(phases, total, strict=True) if share
    }
