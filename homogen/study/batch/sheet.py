"""A batch's CSV file, which is replaced only while it holds what a batch wrote."""

import hashlib
import json
from pathlib import Path

from homogen.core.errors import InputError, file_error
from homogen.core.tables import Table
from homogen.driver.export import check_writable
from homogen.runtime.files import atomic
from homogen.study.batch.samples import SAVED
from homogen.study.results import csv_text
from homogen.study.store import Store

_LEDGER, _FORMAT = "table.json", 1


def _digest(content: bytes) -> str:
    return hashlib.sha256(content).hexdigest()


class Sheet:
    def __init__(self, path: Path, overwrite: bool) -> None:
        """Checks that the file may be written, and makes the store beside it."""
        if path.suffix.lower() != ".csv":
            raise InputError(f"cannot write {path}: the table's name must end in .csv")
        check_writable(path)
        self.path, folder = path, path.with_name(path.name + SAVED)
        try:
            ledger = json.loads((folder / _LEDGER).read_bytes())
            self._ours, self.earlier_samples = list(ledger["sha256"]), list(ledger["samples"])
        except (OSError, ValueError, KeyError, TypeError):
            self._ours, self.earlier_samples = [], []
        if overwrite:
            self._ours.append(self._on_disk())
        self._require_ours()
        self.store = Store(folder, None, [])

    def _on_disk(self) -> str:
        try:
            return _digest(self.path.read_bytes() if self.path.exists() else b"")
        except OSError as error:
            raise file_error("read", self.path, error) from error

    def _require_ours(self) -> str:
        if (digest := self._on_disk()) not in (*self._ours, _digest(b"")):
            raise InputError(
                f"{self.path} is not as a batch left it: it is another file, or has been edited; "
                "move it away, or replace it with --overwrite"
            )
        return digest

    def write(self, table: Table) -> None:
        content = csv_text(table).encode("utf-8", "backslashreplace")
        # Both are ours, in case of a kill between the two writes.
        self._ours = [self._require_ours(), _digest(content)]
        samples = [row[0] for row in table.rows]
        ledger = {"format": _FORMAT, "sha256": self._ours, "samples": samples}
        self.store.write(_LEDGER, json.dumps(ledger))
        with atomic(self.path) as scratch:
            scratch.write_bytes(content)
