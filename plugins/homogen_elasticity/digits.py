"""How the solver's error in the stiffness carries over to what follows from it."""

from collections.abc import Mapping
from itertools import permutations
from typing import Any

import numpy as np

from homogen.plugin import AXES, Array, known_to, rounded, rounded_tensor
from homogen_elasticity.fields import THERMAL
from homogen_elasticity.voigt import NAMES, dimension, voigt_moduli

# It stands for an infinite error, which a zero must still cancel.
_UNKNOWN = 1e6


def with_digits(record: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a JSON record whose stiffness, and all that follows from it, are `rounded`."""
    names = NAMES[dimension(len(record["stiffness"]))]
    tols = np.array([min(known_to(record, name), _UNKNOWN) for name in names])
    diagonal = np.abs(_known(record["stiffness"]).diagonal())
    # The compliance takes each pair of mirrored entries mostly from the softer column.
    with np.errstate(divide="ignore"):
        errors = np.add.outer(tols, tols) / np.add.outer(1 / diagonal, 1 / diagonal)
    return {
        **record,
        "stiffness": rounded_tensor(record, "stiffness", names),
        **_constants(record, names, errors),
        **_moduli(record, tols * diagonal),
        **_thermal(record, errors),
    }


def _known(values: Any) -> Array:
    return np.nan_to_num(np.array(values, float))


def _within(value: float | None, error: float) -> float | None:
    return rounded(value, error / abs(value) if value else 0.0)


def _constants(record: Mapping[str, Any], names: tuple[str, ...], errors: Array) -> dict[str, Any]:
    compliance, ndim = np.abs(_known(record["compliance"])), dimension(len(names))
    # Relative to the compliance's diagonal, by column.
    tols = (
        compliance @ errors @ (compliance / np.where(np.diag(compliance), np.diag(compliance), 1))
    )
    poisson = {}
    for i, j in permutations(range(ndim), 2):
        ratio = record["poisson"][name := AXES[i] + AXES[j]]
        scale = max(abs(ratio or 0), 1)
        poisson[name] = rounded(ratio, (tols[j, i] + abs(ratio or 0) * tols[i, i]) / scale, scale)
    moduli = [*record["young"].items(), *record["shear"].items()]
    moduli = [(name, rounded(value, tols[i, i])) for i, (name, value) in enumerate(moduli)]
    return {"young": dict(moduli[:ndim]), "shear": dict(moduli[ndim:]), "poisson": poisson}


def _moduli(record: Mapping[str, Any], columns: Array) -> dict[str, Any]:
    size = len(columns)
    weights = np.abs(voigt_moduli(np.eye(size**2).reshape(size, size, size, size)))
    pairs = zip(("bulk_modulus", "shear_modulus"), columns @ weights.sum(axis=0), strict=True)
    return {key: _within(record[key], error) for key, error in pairs}


def _thermal(record: Mapping[str, Any], errors: Array) -> dict[str, Any]:
    if record.get("thermal_stress") is None:
        return {}
    stress, strain = (np.abs(_known(record[key])) for key in ("thermal_stress", "expansion"))
    # This load's tol refers to its energy, to which every component adds.
    tol, scale = min(known_to(record, THERMAL), _UNKNOWN), stress.sum()
    spread = np.abs(_known(record["compliance"])) @ (tol * scale + errors @ strain)
    largest = strain.max() or 1.0
    pairs = zip(record["expansion"], spread / largest, strict=True)
    return {
        "thermal_stress": [rounded(value, tol, scale) for value in record["thermal_stress"]],
        "expansion": [rounded(value, own, largest) for value, own in pairs],
    }


def phase_stresses(record: Mapping[str, Any], names: tuple[str, ...]) -> dict[str, Any]:
    """The record's, `rounded`. They come from the field, whose error is the root of `tol`."""
    shown: dict[str, Any] = {label: {} for label in record["phase_stress"]}
    columns = dict(zip(names, _known(record["stiffness"]).T, strict=True))
    for load in record["convergence"]:
        tol = known_to(record, load) ** 0.5
        whole = np.abs(columns[load] if load in names else _known(record["thermal_stress"])).max()
        for label, by_load in record["phase_stress"].items():
            scale = max(whole, np.abs(_known(by_load[load])).max())
            shown[label][load] = [rounded(value, tol, scale) for value in by_load[load]]
    return shown
