"""Exceptions, and the notes that travel with a result."""

import warnings
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from pathlib import Path
from typing import Any


class HomogenError(Exception):
    """Base of every error that homogen raises on purpose."""


class InputError(HomogenError, ValueError):
    """The input is wrong; the message names the cause."""


class UnsupportedError(InputError):
    """The input is valid, but the chosen method cannot take it."""


class RangeError(InputError):
    """A law fails at the values tried. A nonlinear solver then takes a shorter step."""


class ConductivityError(RangeError):
    """k is negative or not finite; or zero, by a law of the temperature."""


class ConvergenceError(HomogenError, RuntimeError):
    """The solver missed its tolerance.

    Args:
        message: What went wrong, and what to try.
        convergence: The record of the solve, with its history. It is kept as an attribute.
        partial: The result reached so far. It is kept as an attribute.
    """

    def __init__(self, message: str, convergence: Any = None, partial: Any = None) -> None:
        super().__init__(message)
        self.convergence = convergence
        self.partial = partial


class HomogenWarning(UserWarning):
    """The result may not be what the caller meant."""


_notes: ContextVar[tuple[list[str], ...]] = ContextVar("notes", default=())


def note(text: str, *, warn: bool = False) -> None:
    """Add a remark to the `notes` of the result being computed. A repeat is dropped.

    Args:
        text: The remark.
        warn: Also issue it as a `HomogenWarning`.
    """
    collectors = _notes.get()
    repeated = bool(collectors) and text in collectors[-1]
    for notes in collectors:
        if text not in notes:
            notes.append(text)
    if warn and not repeated:
        warnings.warn(text, HomogenWarning, stacklevel=2)


@contextmanager
def collect_notes() -> Iterator[list[str]]:
    """Yield a list that gets every `note` made inside the block. Blocks may nest."""
    notes: list[str] = []
    token = _notes.set((*_notes.get(), notes))
    try:
        yield notes
    finally:
        _notes.reset(token)


@contextmanager
def muted_notes() -> Iterator[None]:
    """Keep the notes made inside the block from the blocks around it."""
    token = _notes.set(())
    try:
        yield
    finally:
        _notes.reset(token)


def unknown(what: str, word: object, valid: Iterable[str]) -> str:
    """A sentence that names a wrong word, the nearest valid one, and all the choices."""
    import difflib

    choices = list(valid)
    nearest = difflib.get_close_matches(str(word).lower(), choices, n=1, cutoff=0.5)
    hint = f"; did you mean {nearest[0]!r}?" if nearest else "."
    return f"unknown {what} {word!r}{hint} Valid: {', '.join(choices)}"


def file_error(action: str, path: Path, error: OSError) -> InputError:
    """The error for a file on which an `action`, "read" or "write", has failed."""
    return InputError(f"cannot {action} {path}: {(error.strerror or str(error)).lower()}")
