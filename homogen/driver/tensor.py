"""An effective tensor that has one column per axis: its principal axes, and its tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.tables import Table, known_to, rounded

# Directions get four decimals at most.
_FINEST_ANGLE = 5e-5
# These keys count voxels.
_EXACT = ("porosity", "connected_fraction", "sample_share")


def principal_axes(tensor: Array) -> tuple[Array, Array]:
    """The principal values and directions of a positive semi-definite tensor.

    Args:
        tensor: A square matrix. Its symmetric part is taken.

    Returns:
        The values, greatest first and never negative; and one unit vector per row.

    Examples:
        >>> principal_axes(np.diag([1.0, 2.0]))[1].tolist()
        [[0.0, 1.0], [1.0, 0.0]]
    """
    values, vectors = np.linalg.eigh((tensor + tensor.T) / 2)
    vectors = vectors.T[::-1]
    leading = vectors[np.arange(len(values)), np.abs(vectors).argmax(axis=1)]
    return np.maximum(values[::-1], 0.0), vectors * np.sign(leading)[:, None] + 0.0


def rounded_tensor(
    record: Mapping[str, Any], key: str, loads: Sequence[str] = AXES
) -> list[list[float | None]]:
    """A tensor whose entries are `rounded`, each to `tol` of its column's diagonal entry.

    Args:
        record: A result's JSON record.
        key: That of the tensor.
        loads: The load of each column. One that did not converge shows fewer digits.

    Returns:
        Its rows.
    """
    tensor = record[key]
    tols = [known_to(record, *loads[j : j + 1]) for j in range(len(tensor))]
    return [
        [rounded(x, tols[j], max(abs(x or 0), abs(tensor[j][j] or 0))) for j, x in enumerate(row)]
        for row in tensor
    ]


def rounded_value(record: Mapping[str, Any], key: str) -> Any:
    """A value of a physics that says no more of it: `tol` is taken to hold for each number."""

    def walk(value: Any) -> Any:
        if isinstance(value, Mapping):
            return {name: walk(item) for name, item in value.items()}
        if not isinstance(value, list | tuple):
            return rounded(value, known_to(record)) if isinstance(value, float) else value
        square = all(isinstance(row, list) and len(row) == len(value) for row in value)
        if square and all(isinstance(x, float | None) for row in value for x in row):
            return rounded_tensor({**record, key: value}, key)
        return [walk(item) for item in value]

    return record[key] if key in _EXACT else walk(record[key])


def tensor_rows(name: str, tensor: Sequence[Sequence[Any]], axes: Sequence[str]) -> list[list[Any]]:
    """A tensor's rows, for a `Table` that has a column per load.

    Args:
        name: What the table calls the tensor.
        tensor: Its rows, as `rounded_tensor` gives them.
        axes: The names of the columns that were solved.

    Returns:
        For each row, its title and its solved entries.
    """
    by_axis = zip(AXES, tensor, strict=False)
    return [[f"{name}, row {i}", *(row[AXES.index(j)] for j in axes)] for i, row in by_axis]


def _principal_rows(
    record: Mapping[str, Any], errors: Array | None = None
) -> list[list[float | None]]:
    """For each principal value, itself and its direction, given the `errors` of the entries."""
    values = np.array(record["principal_values"], float)
    vectors = np.array(record["principal_directions"], float)
    largest = float(np.abs(values).max()) or 1.0
    values = values / largest
    with np.errstate(all="ignore"):
        if errors is None:
            errors = known_to(record) * np.tile(values @ vectors**2, (len(values), 1)) * largest
        couplings = np.abs(vectors) @ (errors + errors.T) @ np.abs(vectors).T / (2 * largest)
        # An error turns two directions by its ratio to the gap between their values.
        turns = np.fmin(couplings / np.abs(values - values[:, None]), 1.0)
        shifts = (couplings * turns).sum(axis=1)
    angles = (turns - np.diag(turns.diagonal())).sum(axis=1).clip(_FINEST_ANGLE)
    return [
        [
            rounded(value, shift, largest),
            *(rounded(x, angle, 1) if angle < 0.1 else None for x in v),
        ]
        for value, shift, angle, v in zip(
            record["principal_values"], shifts, angles, vectors, strict=True
        )
    ]


def principal_table(
    record: Mapping[str, Any], title: str = "principal value", errors: Array | None = None
) -> Table:
    """Principal values beside their directions, with the digits that the record's `tol` supports.

    Args:
        record: A JSON record with `principal_values` and `principal_directions`.
        title: The heading of the values.
        errors: That of each of the tensor's entries. By default `tol` of its column's diagonal.

    Returns:
        A row for each value. Values that agree within their error have no direction.
    """
    rows = _principal_rows(record, errors)
    return Table([title, *(f"direction {name}" for name in AXES[: len(rows)])], rows)
