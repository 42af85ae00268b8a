"""A homogenization's JSON record, as tables for people."""

import math
from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

import numpy as np

from homogen.conduction.effective.principal import SEPARATE
from homogen.core.arrays import AXES, Array
from homogen.core.tables import ESTIMATE, Table, known_to, rounded
from homogen.driver.result import status_table
from homogen.driver.tensor import principal_table, tensor_rows

Rows = list[list[Any]]


def _tols(record: Mapping[str, Any]) -> Array:
    """The error of each entry of K, relative to its column's diagonal entry."""
    tensor = np.array(record["conductivity"], float)
    names = AXES[: len(tensor)]
    if record.get("boundary") != "neumann":
        return np.tile([known_to(record, name) for name in names], (len(names), 1))
    # Here tol holds for the inverse of K, whose every load enters every entry.
    growth = np.ones_like(tensor)
    if np.isfinite(tensor).all() and tensor.diagonal().all():
        tensor = tensor / np.abs(tensor).max()
        scales = np.abs(np.linalg.pinv(tensor, 0).diagonal())
        errors = np.abs(tensor) @ np.minimum.outer(scales, scales) @ np.abs(tensor)
        growth = np.maximum(errors / np.abs(tensor.diagonal()), 1)
    return known_to(record, *names) * growth


def rounded_conductivity(record: Mapping[str, Any]) -> Rows:
    """K's rows, with the digits that the solver's error leaves."""
    tensor, tols = record["conductivity"], _tols(record)
    return [
        [rounded(k, tols[i, j], tensor[j][j]) for j, k in enumerate(row)]
        for i, row in enumerate(tensor)
    ]


def rounded_bounds(record: Mapping[str, Any], axis: str) -> tuple[float | None, float | None]:
    """The bracket along an axis, rounded outwards."""
    (lower, upper), tol = record["bounds"][axis], known_to(record, axis)
    return rounded(lower, tol, bound="lower"), rounded(upper, tol, bound="upper")


def summarize(record: Mapping[str, Any], remedy: str = "") -> list[Table]:
    """The status, K with what is known of each column, and whatever else the record holds."""
    axes, tols = list(record["percolates"]), dict(zip(AXES, _tols(record).diagonal(), strict=False))

    def row(title: str, key: str, tol: float | None = None) -> Rows:
        values = record.get(key)
        return [[title, *(rounded(values[a], tol or tols[a]) for a in axes)]] if values else []

    rows = tensor_rows("K", rounded_conductivity(record), axes)
    rows = [row for row in rows if any(cell is not None for cell in row[1:])]
    for side, name in enumerate(("lower bound", "upper bound") if "bounds" in record else ()):
        rows.append([name, *(rounded_bounds(record, axis)[side] for axis in axes)])
    rows += row("extrapolated (estimate)", "extrapolated")
    rows += row("K per grey level", "threshold_slope", ESTIMATE)
    rows += row("tortuosity", "tortuosity")
    connected = record["connected_fraction"]
    if "tortuosity" in record or min(connected.values()) < 1:
        rows.append(["percolates", *(record["percolates"][axis] or "blocked" for axis in axes)])
        rows.append(["connected fraction", *(connected[axis] for axis in axes)])
    rows.append(["iterations", *(record["convergence"][axis]["iterations"] for axis in axes)])
    grid = [_grid_line(record["grid_error"], remedy)] if remedy else []
    return [status_table(record), Table(["load along", *axes], rows), *grid, *_extras(record, axes)]


def _grid_line(errors: Mapping[str, float | None], remedy: str) -> Table:
    parts = [
        f"not estimated along {axis}"
        if error is None
        else f"{rounded(100 * error, ESTIMATE, max(100 * abs(error), 1))} % along {axis}"
        for axis, error in errors.items()
    ]
    text = f"{', '.join(parts)} (estimate, against a smooth material)"
    if all(error is None for error in errors.values()):
        text = "cannot be estimated here"
    return Table([], [["grid error", f"{text}; {remedy}"]])


def _extras(record: Mapping[str, Any], axes: list[str]) -> Iterator[Table]:
    tensor = np.array(record["conductivity"], float)
    if "principal_values" in record and len(tensor) > 1:
        title = "apparent principal value" if record["boundary"] in SEPARATE else "principal value"
        # Finite, for a blocked axis to cancel.
        errors = np.fmin(_tols(record), 1e6) * np.abs(tensor.diagonal())
        yield principal_table(record, title, errors)
    if known := record.get("estimates"):
        keys = ["reuss", "hashin-shtrikman-lower", "hashin-shtrikman-upper", "voigt"]
        header = ["Reuss", "Hashin-Shtrikman lower", "Hashin-Shtrikman upper", "Voigt"]
        yield Table(header, [[known[key] for key in keys]])
    if "phases" in record:
        rows = [
            [label, axis, *_phase_cells(record, phase, AXES.index(axis))]
            for (label, phase), axis in product(record["phases"].items(), axes)
        ]
        yield Table(["phase", "load", "mean gradient", "mean flux", "share of K", "dK/dk"], rows)


def _phase_cells(record: Mapping[str, Any], phase: Mapping[str, Any], j: int) -> list[Any]:
    # These come from the field, whose error is the root of K's.
    tol, whole = math.sqrt(_tols(record)[j, j]), abs(record["conductivity"][j][j] or 0)
    gradient, flux = phase["gradient"][j][j], phase["flux"][j][j]
    # A good conductor carries all of the flux with a small gradient.
    slope = min(1.0, whole * abs(gradient / flux)) if gradient and flux else 1.0
    values = gradient, flux, phase["share"][j], phase["sensitivity"][j]
    pairs = zip(values, (slope, whole, whole, slope**2), strict=True)
    return [rounded(value, tol, max(abs(value or 0), scale)) for value, scale in pairs]
