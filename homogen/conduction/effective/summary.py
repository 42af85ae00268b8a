"""A homogenization's JSON record, as tables for people."""

from collections.abc import Iterator, Mapping
from itertools import product
from typing import Any

from homogen.conduction.effective.principal import SEPARATE
from homogen.core.arrays import AXES
from homogen.core.tables import Table
from homogen.driver.result import status_table
from homogen.driver.tensor import principal_table, tensor_rows


def summarize(record: Mapping[str, Any], remedy: str = "") -> list[Table]:
    """The status, K with what is known of each column, and whatever else the record holds."""
    axes = list(record["percolates"])
    rows = tensor_rows("K", record["conductivity"], axes)
    for side, name in enumerate(("lower bound", "upper bound") if "bounds" in record else ()):
        rows.append([name, *(record["bounds"][axis][side] for axis in axes)])
    if "extrapolated" in record:
        rows.append(["extrapolated (estimate)", *(record["extrapolated"][axis] for axis in axes)])
    if "threshold_slope" in record:
        slopes = (record["threshold_slope"][axis] for axis in axes)
        rows.append(["K per grey level", *(slope and float(f"{slope:.2g}") for slope in slopes)])
    if "tortuosity" in record:
        rows.append(["tortuosity", *(record["tortuosity"][axis] for axis in axes)])
    connected = record["connected_fraction"]
    if "tortuosity" in record or min(connected.values()) < 1:
        rows.append(["percolates", *(record["percolates"][axis] or "blocked" for axis in axes)])
        rows.append(["connected fraction", *(connected[axis] for axis in axes)])
    rows.append(["iterations", *(record["convergence"][axis]["iterations"] for axis in axes)])
    grid = [_grid_line(record["grid_error"], remedy)] if remedy else []
    return [status_table(record), Table(["load along", *axes], rows), *grid, *_extras(record, axes)]


def _grid_line(errors: Mapping[str, float | None], remedy: str) -> Table:
    parts = [
        f"not estimated along {axis}" if error is None else f"{round(100 * error)} % along {axis}"
        for axis, error in errors.items()
    ]
    text = f"{', '.join(parts)} (estimate, against a smooth material)"
    if all(error is None for error in errors.values()):
        text = "cannot be estimated here"
    return Table([], [["grid error", f"{text}; {remedy}"]])


def _extras(record: Mapping[str, Any], axes: list[str]) -> Iterator[Table]:
    names = AXES[: len(record["conductivity"])]
    if "principal_values" in record and len(names) > 1:
        title = "apparent principal value" if record["boundary"] in SEPARATE else "principal value"
        yield principal_table(record, title)
    if known := record.get("estimates"):
        keys = ["reuss", "hashin-shtrikman-lower", "hashin-shtrikman-upper", "voigt"]
        header = ["Reuss", "Hashin-Shtrikman lower", "Hashin-Shtrikman upper", "Voigt"]
        yield Table(header, [[known[key] for key in keys]])
    if "phases" in record:
        rows = []
        for (label, phase), j in product(record["phases"].items(), map(AXES.index, axes)):
            means = phase["gradient"][j][j], phase["flux"][j][j]
            rows.append([label, names[j], *means, phase["share"][j], phase["sensitivity"][j]])
        yield Table(["phase", "load", "mean gradient", "mean flux", "share of K", "dK/dk"], rows)
