"""The bulk and shear moduli that the phases' fractions alone allow."""

import numpy as np

from homogen.plugin import Array
from homogen_elasticity import voigt
from homogen_elasticity.entries import Entries


def _hashin_shtrikman(shares: Array, moduli: Array, reference: Array, ndim: int) -> Array:
    """In Walpole's form, which holds too if the phase of greatest K is not that of greatest G."""
    bulk, shear = reference
    if not shear:
        return np.zeros(2)
    share = (ndim * bulk / 2 + (ndim + 1) * (ndim - 2) * shear / ndim) / (bulk + 2 * shear)
    constraint = shear * np.array([2 - 2 / ndim, share])
    weights = shares[:, None] / (moduli + constraint)
    return (weights * moduli).sum(axis=0) / weights.sum(axis=0)


def estimates(entries: Entries) -> dict[str, dict[str, float]]:
    """By name, from the lowest to the highest. Every rank must call it."""
    solid = entries.solid
    shares = solid.slab.communicator.sum(solid.shares)
    found = {"reuss": np.zeros(2)}
    if solid.filled.all():
        found["reuss"] = 1 / (shares @ (1 / voigt.reuss_moduli(solid.stiffness)))
    if solid.isotropic:
        moduli, ndim = solid.moduli[:, 0], len(solid.image.shape)
        for name, reference in {"lower": moduli.min(axis=0), "upper": moduli.max(axis=0)}.items():
            found[f"hashin-shtrikman-{name}"] = _hashin_shtrikman(shares, moduli, reference, ndim)
    found["voigt"] = voigt.voigt_moduli(np.tensordot(shares, solid.stiffness, 1))
    return {name: {"bulk": float(k), "shear": float(g)} for name, (k, g) in found.items()}
