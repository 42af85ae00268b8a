"""A row for each sample."""

from collections.abc import Mapping, Sequence
from typing import Any

from homogen.core.registry import current_registry
from homogen.core.tables import Table
from homogen.driver.command import Command
from homogen.driver.study import Record, entries
from homogen.driver.tensor import rounded_value
from homogen.study.results import cost

# A column for each grain of a polycrystal would bury the results.
_MOST_FRACTIONS = 32

Cells = dict[str, Any]


def _image(name: str, record: Record, brief: bool) -> Cells:
    cells = {"sample": name, "shape": " x ".join(map(str, record.get("shape", ()))) or None}
    spacing = " x ".join(f"{step:.12g}" for step in record.get("spacing", ()))
    return cells if brief else cells | {"spacing": spacing or None, "unit": record.get("unit")}


def _fractions(records: Sequence[Record]) -> list[Cells]:
    shares = [record.get("fractions", {}) for record in records]
    shares = [own if len(own) <= _MOST_FRACTIONS else {} for own in shares]
    labels = sorted({label for own in shares for label in own}, key=int)
    return [{f"fraction {k}": own.get(k, 0.0) for k in labels} if own else {} for own in shares]


def _headline(keys: Sequence[str], record: Record, brief: bool) -> Cells:
    cells: Cells = {}
    for key in (key for key in keys if key in record):
        value = rounded_value(record, key) if brief else record[key]
        cells |= entries(key.replace("_", " "), value, len(record["shape"]), brief)
    return cells


def _ending(record: Record, brief: bool) -> Cells:
    costs = {"iterations": cost(record, "iterations"), "seconds": record.get("seconds")}
    status = {"status": record["status"]}
    return status if brief else costs | status | {"notes": " | ".join(record["notes"])}


def _headings(block: Sequence[Cells]) -> list[str]:
    """In the order of the fullest row, since a 2D sample lacks some of a 3D one's."""
    return list(dict.fromkeys(name for row in sorted(block, key=len, reverse=True) for name in row))


def table_of_samples(records: Mapping[str, Record], command: Command, brief: bool) -> Table:
    """A brief table is for a terminal. Only a sample that converged has values."""
    extension = current_registry().get("physics", command.physics).study
    solved = [record if record["converged"] else None for record in records.values()]
    keys = command.headline[:1] if brief else command.headline
    own: list[Cells] = [extension.columns(record, brief) if record else {} for record in solved]
    filled = {name for row in own for name, value in row.items() if value is not None}
    blocks = [
        [_image(name, record, brief) for name, record in records.items()],
        [{} for _ in records] if brief else _fractions(list(records.values())),
        [_headline(keys, record or {}, brief) for record in solved],
        [{name: row[name] for name in row if name in filled} for row in own],
        [_ending(record, brief) for record in records.values()],
    ]
    names = list(dict.fromkeys(name for block in blocks for name in _headings(block)))
    rows = [c | d | a | b | e for a, b, c, d, e in zip(*blocks, strict=True)]
    return Table(names, [[row.get(name) for name in names] for row in rows])
