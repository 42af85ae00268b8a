"""The interface of readers."""

from abc import abstractmethod
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import ClassVar

from homogen.arrays import Array
from homogen.errors import InputError
from homogen.model.component import Component, Model


class ReadOptions(Model):
    """What a reader may need to be told."""

    dataset: str | None = None
    """The array to take from a file that holds several."""


@dataclass(frozen=True)
class Stored:
    """An array as a file stores it."""

    values: Array
    x_fastest: bool
    """True if the array's last axis is x, and False if its first is."""
    spacing: Sequence[float] | None = None
    """In the order x, y, z."""


class Reader(Component):
    """Reads images in one format."""

    category: ClassVar[str] = "readers"
    suffixes: ClassVar[tuple[str, ...]]
    """In lower case, with the dot."""

    @abstractmethod
    def read(self, path: Path, options: ReadOptions) -> Stored:
        """Any exception is reported as a fault of the file."""


def choose_array(names: Sequence[str], wanted: str | None) -> str:
    """The array asked for, or the only one."""
    if wanted is None and len(names) == 1:
        return names[0]
    for name in names:
        if wanted is not None and name.strip("/") == wanted.strip("/"):
            return name
    if not names:
        raise InputError("it holds no array of numbers")
    fault = "it holds several arrays" if wanted is None else f"it has no array {wanted!r}"
    raise InputError(f"{fault}; choose with --dataset from: {', '.join(names)}")
