"""What a study found, and its files."""

import csv
import io
import json
from dataclasses import asdict, dataclass
from os import PathLike
from pathlib import Path
from typing import Any, Self

from homogen.core.errors import InputError
from homogen.core.registry import DEFAULT_PHYSICS, current_registry
from homogen.core.tables import ESTIMATE, Table, rounded
from homogen.driver.result import RESULT_FORMAT
from homogen.driver.study import Record, StudyExtension
from homogen.io.text import read_table


def cost(record: Record, unit: str) -> int | None:
    """The "iterations" or "applications" of all of a run's loads."""
    loads = record.get("convergence", {}).values()
    return sum(load[unit] for load in loads) if loads else None


def _leading(number: int, record: Record) -> dict[str, Any]:
    row = {"run": number, "method": record["method"], **record["sweep"]}
    return row | {"resolution": row.get("resolution", record.get("resolution"))}


def _trailing(record: Record, brief: bool) -> dict[str, Any]:
    def number(key: str) -> Any:
        return rounded(record.get(key), ESTIMATE) if brief else record.get(key)

    row = {"error": number("error"), "order": number("order")}
    row |= {unit: cost(record, unit) for unit in ("iterations", "applications")}
    return row | {"seconds": number("seconds"), "status": record["status"]}


def _spreadsheet_safe(value: Any) -> Any:
    """Spreadsheets run text that starts like a formula; an apostrophe keeps it text."""
    is_formula = isinstance(value, str) and value.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{value}" if is_formula else value


@dataclass(frozen=True, repr=False)
class StudyResults:
    """What a study found. Printed, it is a table with a row a run."""

    runs: list[dict[str, Any]]
    """One record a run, in order: the keys that the physics' command prints as JSON, and more."""
    title: str
    """The study's."""
    reference: str | None
    """The kind of what errors were measured against."""
    versions: dict[str, str]
    """Of homogen, its plugins and its libraries."""
    physics: str = DEFAULT_PHYSICS
    """The `kind` of the study's physics."""

    @classmethod
    def from_file(cls, path: str | PathLike[str]) -> Self:
        """Read stored results. The plugin of their physics need not be installed.

        Args:
            path: A study's results.json.

        Returns:
            The results, as `run_study` gave them.
        """
        table = read_table(Path(path))
        if table.pop("format", None) != RESULT_FORMAT or "runs" not in table:
            raise InputError(f"{path} holds no study results of format {RESULT_FORMAT}")
        physics = table.get("physics", DEFAULT_PHYSICS)
        return cls(table["runs"], table["title"], table["reference"], table["versions"], physics)

    @property
    def converged(self) -> bool:
        """Whether every run did."""
        return all(record["converged"] for record in self.runs)

    def to_dict(self) -> dict[str, Any]:
        """What results.json holds, and `homogen run --json` prints."""
        data = {"format": RESULT_FORMAT, **asdict(self)}
        return {k: v for k, v in data.items() if (k, v) != ("physics", DEFAULT_PHYSICS)}

    def __repr__(self) -> str:
        return table_of(self, brief=True).text()

    def _repr_html_(self) -> str:
        caption = Table([], [["study", self.title]]).html() if self.title else ""
        return caption + table_of(self, brief=True).html()


def table_of(results: StudyResults, brief: bool) -> Table:
    """One row a run. A brief table leaves out off-diagonal entries, and unknown digits."""
    installed = {entry.kind: entry.cls.study for entry in current_registry().entries("physics")}
    extension = installed.get(results.physics, StudyExtension())
    blocks = [
        [_leading(number, record) for number, record in enumerate(results.runs, 1)],
        [extension.columns(record, brief) for record in results.runs],
        [_trailing(record, brief) for record in results.runs],
    ]
    rows = [own | first | last for first, own, last in zip(*blocks, strict=True)]
    every = dict.fromkeys(name for block in blocks for row in block for name in row)
    names = [name for name in every if any(row.get(name) is not None for row in rows)]
    return Table(names, [[row.get(name) for name in names] for row in rows])


def as_json(results: StudyResults) -> str:
    return json.dumps(results.to_dict(), indent=1, allow_nan=False)


def as_csv(results: StudyResults) -> str:
    return csv_text(table_of(results, brief=False))


def csv_text(table: Table) -> str:
    text = io.StringIO()
    csv.writer(text).writerows(map(_spreadsheet_safe, row) for row in [table.header, *table.rows])
    return text.getvalue()
