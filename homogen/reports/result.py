"""A finished report."""

import json
from collections.abc import Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any

from homogen.core.arrays import AXES
from homogen.core.errors import InputError
from homogen.core.path import with_home
from homogen.core.tables import Table
from homogen.driver.export import check_writable
from homogen.driver.page import document
from homogen.driver.result import jsonable
from homogen.driver.sheet import Content
from homogen.reports.findings import Findings, brief
from homogen.runtime.files import atomic
from homogen.study.versions import all_versions

REPORT_FORMAT = 1


def _holds_other_data(file: Path) -> bool:
    """Whether it is neither absent, nor empty, nor a report's JSON."""
    if not file.is_file():
        return False
    try:
        content = file.read_bytes()
        return bool(content) and "headlines" not in json.loads(content)
    except (OSError, ValueError, TypeError):
        return True


def check_outputs(path: Path, inputs: Sequence[Path]) -> tuple[Path, Path]:
    """The page's file and the JSON's, if both can be written."""
    if path.suffix.lower() not in (".html", ".htm"):
        raise InputError(f"cannot write {path}: the name of a page ends in .html")
    page = with_home(path)
    data = page.with_suffix(".json")
    for file in (page, data):
        check_writable(file, inputs)
    # The user has not named this file.
    if _holds_other_data(data):
        raise InputError(
            f"cannot write {data} beside the page: it holds something other than a report; "
            "move it away, or give the page another name"
        )
    return page, data


def _section(content: Content) -> dict[str, Any]:
    fields = {
        AXES[one.axis]: {"field": one.name, "slice": one.slice_index, "mean_square": one.squares}
        for one in content.bottlenecks
    }
    return content.record | ({"bottlenecks": fields} if fields else {})


class Report:
    """What `report` found. A notebook shows it as the page."""

    def __init__(self, findings: Findings) -> None:
        self._found = findings

    @property
    def failures(self) -> dict[str, str]:
        """The reason for each part that is missing."""
        return {failure.part: failure.reason for failure in self._found.failures}

    @property
    def notes(self) -> tuple[str, ...]:
        """The remarks and warnings of all parts."""
        return tuple(self._found.notes)

    def to_dict(self) -> dict[str, Any]:
        """What `homogen report --json` prints."""
        found = self._found
        headlines = {
            one.name: {"value": one.values.get("", one.values), "unit": one.unit}
            for one in found.headlines
        }
        record = {
            "format": REPORT_FORMAT,
            "name": found.name,
            "pore": found.pore,
            **found.sample.record,
            "headlines": headlines,
            "sections": {name: _section(content) for name, content in found.sections.items()},
            "subvolumes": found.size.record,
            "failures": self.failures,
            "notes": self.notes,
            "methods": found.methods,
            "command": found.command,
            "versions": all_versions(),
        }
        # What a plugin left there that is no JSON goes as text.
        return json.loads(json.dumps(jsonable(record), default=str))

    def save(self, path: str | PathLike[str]) -> None:
        """Write the page, and beside it the JSON under the same name.

        Args:
            path: The page's file, which ends in .html. Neither file may be the image's, and
                the JSON replaces only that of an earlier report.
        """
        page, data = check_outputs(Path(path), self._found.image.sources)
        # The page comes first, so that the JSON can tell of a picture that failed.
        try:
            with atomic(page) as scratch:
                scratch.write_text(document(self._found.name, self._body), encoding="utf-8")
        finally:
            with atomic(data) as scratch:
                scratch.write_text(json.dumps(self.to_dict(), allow_nan=False), encoding="utf-8")

    @cached_property
    def _body(self) -> str:
        from homogen.reports.page import page_body

        return page_body(self._found)

    @property
    def _interruption(self) -> KeyboardInterrupt | None:
        return self._found.interruption

    def _raise_failure(self) -> None:
        """The command's exit status is that of Ctrl-C, or else of the first failure."""
        errors = [self._interruption, *(failure.error for failure in self._found.failures)]
        for error in filter(None, errors):
            raise (
                RuntimeError(f"a part called exit: {error}") if type(error) is SystemExit else error
            )

    def _tables(self) -> list[Table]:
        rows = []
        for one in self._found.headlines:
            values = (f"{axis} {brief(x, one.tol)}".strip() for axis, x in one.values.items())
            name = one.name + (f" ({one.unit})" if one.unit else "")
            verdict = self._found.size.record.get(one.name, {}).get("verdict", "")
            rows.append([name, "   ".join(values), verdict])
        failed = [[f"{part} failed", reason] for part, reason in self.failures.items()]
        return [Table([], part) for part in (rows, failed) if part]

    def __repr__(self) -> str:
        notes = [Table([], [["note", text] for text in self.notes])] if self.notes else []
        return "\n\n".join(table.text() for table in self._tables() + notes)

    def _repr_html_(self) -> str:
        return self._body
