"""An effective tensor that has one column per axis: its principal axes, and its tables."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.tables import Table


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


def tensor_rows(name: str, tensor: Sequence[Sequence[Any]], axes: Sequence[str]) -> list[list[Any]]:
    """A tensor's rows, for a `Table` that has a column per load.

    Args:
        name: What the table calls the tensor.
        tensor: Its rows, as in a JSON record.
        axes: The names of the columns that were solved.

    Returns:
        For each row, its title and its solved entries.
    """
    by_axis = zip(AXES, tensor, strict=False)
    return [[f"{name}, row {i}", *(row[AXES.index(j)] for j in axes)] for i, row in by_axis]


def principal_table(record: Mapping[str, Any], title: str = "principal value") -> Table:
    """Principal values beside their directions.

    Args:
        record: A JSON record with `principal_values` and `principal_directions`.
        title: The heading of the values.

    Returns:
        A row for each value.
    """
    pairs = zip(record["principal_values"], record["principal_directions"], strict=True)
    rows = [[value, *(round(x, 4) for x in vector)] for value, vector in pairs]
    return Table([title, *(f"direction {name}" for name in AXES[: len(rows)])], rows)
