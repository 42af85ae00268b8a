"""What the commands print."""

import json
import os
import sys
import time
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from typing import Any, TextIO

from homogen.core.errors import InputError
from homogen.core.tables import Table, cell_text, image_rows


def _write(stream: TextIO, text: str) -> None:
    try:
        stream.write(text)
        stream.flush()
    except OSError:
        # Python would try the buffered text again as it exits, and print that failure.
        with suppress(OSError), open(os.devnull, "wb") as nowhere:
            os.dup2(nowhere.fileno(), stream.fileno())
        raise


def say(text: str = "", end: str = "\n") -> None:
    """Print on standard output. A reader that has left, as `head` does, is no fault."""
    if sys.stdout is None or sys.stdout.closed:
        raise InputError("cannot write to standard output: it is closed")
    try:
        _write(sys.stdout, text + end)
    except BrokenPipeError:
        pass
    except OSError as error:
        reason = (error.strerror or str(error)).lower()
        raise InputError(f"cannot write to standard output: {reason}") from None


def tell(text: str, end: str = "\n") -> None:
    """Print on standard error, if that can be done."""
    with suppress(OSError):
        _write(sys.stderr, text + end)


def print_json(record: Mapping[str, Any]) -> None:
    say(json.dumps(record, allow_nan=False))


def print_tables(tables: Iterable[Table], notes: Iterable[str] = ()) -> None:
    blocks = [table.text() for table in tables]
    if lines := [f"note: {cell_text(text)}" for text in notes]:
        blocks.append("\n".join(lines))
    say("\n\n".join(blocks))


def image_table(name: str, record: Mapping[str, Any]) -> Table:
    return Table([], [["image", name], *image_rows(record)])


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
            tell(f"{line}\x1b[K", end="\r")

    try:
        yield show
    finally:
        tell("\x1b[K", end="")
