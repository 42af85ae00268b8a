"""A homogenization's JSON record, as tables for people."""

from collections.abc import Mapping
from typing import Any

from homogen.arrays import AXES
from homogen.tables import Table


def summarize(record: Mapping[str, Any]) -> list[Table]:
    axes = list(record["percolates"])
    columns = [AXES.index(axis) for axis in axes]
    method = f"{record['discretization']['kind']}, {record['solver']['kind']}"
    state = "converged" if record["converged"] else "NOT CONVERGED"
    setting = [
        ["method", f"{method}; boundary {record['boundary']}"],
        ["status", f"{state} to tol {record['tol']:g} in {record['seconds']:.2f} s"],
    ]
    rows = [
        [f"K, row {name}", *(row[column] for column in columns)]
        for name, row in zip(AXES, record["conductivity"], strict=False)
    ]
    if "tortuosity" in record:
        rows.append(["tortuosity", *(record["tortuosity"][axis] for axis in axes)])
    connected = record["connected_fraction"]
    if "tortuosity" in record or min(connected.values()) < 1:
        rows.append(["percolates", *(record["percolates"][axis] or "blocked" for axis in axes)])
        rows.append(["connected fraction", *(connected[axis] for axis in axes)])
    rows.append(["iterations", *(record["convergence"][axis]["iterations"] for axis in axes)])
    return [Table([], setting), Table(["load along", *axes], rows)]
