"""What the commands print."""

import json
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

from homogen.tables import Table, cell_text

_FRACTIONS_SHOWN = 12


def print_json(record: Mapping[str, Any]) -> None:
    print(json.dumps(record, allow_nan=False))


def print_tables(tables: Iterable[Table], notes: Iterable[str] = ()) -> None:
    blocks = [table.text() for table in tables]
    if lines := [f"note: {cell_text(text)}" for text in notes]:
        blocks.append("\n".join(lines))
    print("\n\n".join(blocks), flush=True)


def image_table(name: str, record: Mapping[str, Any]) -> Table:
    fractions = [f"{label}: {share:.6f}" for label, share in record["fractions"].items()]
    if len(fractions) > _FRACTIONS_SHOWN:
        fractions[_FRACTIONS_SHOWN:] = [f"... {len(fractions)} labels in all"]
    rows = [
        ["image", name],
        ["shape", " x ".join(map(str, record["shape"]))],
        ["spacing", " x ".join(f"{step:g}" for step in record["spacing"])],
        ["fractions", "   ".join(fractions)],
    ]
    return Table([], rows)


@contextmanager
def progress_line() -> Iterator[Callable[[str, int, float], None] | None]:
    """A callback that rewrites one line of standard error, if that is a terminal."""
    if not sys.stderr.isatty():
        yield None
        return
    shown = 0.0

    def show(axis: str, iteration: int, error: float) -> None:
        nonlocal shown
        if time.monotonic() - shown > 0.1:
            shown = time.monotonic()
            line = f"load {axis}: iteration {iteration}, estimated error {error:.1e}"
            print(f"{line}\x1b[K", end="\r", file=sys.stderr, flush=True)

    try:
        yield show
    finally:
        print("\x1b[K", end="", file=sys.stderr, flush=True)
