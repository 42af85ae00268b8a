"""Types for the values of command-line flags."""

import argparse
import re
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any, TypeVar

from homogen.core.errors import InputError

T = TypeVar("T")


def number(text: str) -> float:
    """A float, with a hint for a decimal comma."""
    try:
        return float(text)
    except ValueError:
        comma = re.fullmatch(r"[-+]?\d+,\d+([eE][-+]?\d+)?", text.strip())
        fault = f"has a decimal comma; write {text.replace(',', '.')}" if comma else "is no number"
        raise argparse.ArgumentTypeError(f"{text!r} {fault}") from None


def list_of(convert: Callable[[str], T]) -> Callable[[str], list[T]]:
    """The type of a flag that takes values parted by commas or by x, as in 64x64."""

    def numbers(text: str) -> list[T]:
        return [convert(part) for part in re.split("[,x]", text.lower())]

    return numbers


def assignment(text: str) -> tuple[str, str]:
    """The two sides of NAME=VALUE."""
    name, equals, value = text.partition("=")
    if not (name.strip() and equals):
        raise argparse.ArgumentTypeError(f"{text!r} must have the form NAME=VALUE")
    return name.strip(), value.strip()


def named_numbers(text: str) -> tuple[str, list[float]]:
    """The type of a flag such as LABEL=1,2.

    Args:
        text: The flag's value.

    Returns:
        The name, and the numbers.
    """
    name, values = assignment(text)
    return name, [number(value) for value in values.split(",")]


def vectors_flag(text: str, options: argparse.Namespace) -> Any:
    """Read a flag that gives one vector, or one per voxel.

    Args:
        text: Numbers parted by commas; a file; or the name of an array in the image's file.
        options: The parsed flags, whose axis order and crop apply.

    Returns:
        What a field of the type `Vectors` takes.
    """
    try:
        return [float(part) for part in text.split(",")]
    except ValueError:
        source = {"path": text} if Path(text).exists() else {"path": options.image, "dataset": text}
        return source | {"axis_order": options.axis_order, "crop": options.crop}


def unique(assignments: Iterable[tuple[str, T]], flag: str) -> dict[str, T]:
    """The assignments of a repeated `flag` as a table, if no name is given twice."""
    table: dict[str, T] = {}
    for name, value in assignments:
        if name in table:
            raise InputError(f"{flag} gives {name} twice")
        table[name] = value
    return table
