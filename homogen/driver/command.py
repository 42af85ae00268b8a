"""The interface of a physics' command. It imports nothing heavy, so that `--help` is quick."""

import argparse
from abc import ABC, abstractmethod
from collections.abc import Callable
from pathlib import Path
from typing import Any, ClassVar


class Command(ABC):
    """`homogen NAME IMAGE`. A subclass's docstring is the help: a summary, then any examples.

    The command line adds the flags for reading, the method, the solver, the tolerance, export,
    threads, checkpoints and JSON.
    """

    category: ClassVar[str] = "commands"
    name: ClassVar[str]
    """The word after `homogen`."""
    physics: ClassVar[str]
    """The `kind` of the physics that it computes."""
    tol_help: ClassVar[str] = "the relative error wanted of the solver"
    """What `--tol` means, and its default."""
    headline: ClassVar[tuple[str, ...]] = ()
    """JSON keys that `homogen batch` tabulates, before the columns that a study has."""
    takes_outside: ClassVar[bool] = True
    """Whether the help offers `--outside`. Make it the physics' own, which the help cannot load."""

    @abstractmethod
    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        """Add the flags for the physics' materials and loads to `parser`."""

    @abstractmethod
    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        """The physics' fields, other than `microstructure`.

        Args:
            options: The parsed flags.
            image: The image that was read.
        """

    def needs_fields(self, options: argparse.Namespace) -> bool:
        """Whether the parsed flags ask for something, besides an export, that needs the fields."""
        return False

    def files(self, options: argparse.Namespace) -> list[tuple[Path, Callable[[Any, Path], None]]]:
        """The files that the parsed flags ask for, besides an export.

        Args:
            options: The parsed flags.

        Returns:
            Each path, which is checked before the solve, and a function that writes a converged
            result there. Under MPI only the first rank calls it.
        """
        return []

    def fractions(self, options: argparse.Namespace, image: Any) -> dict[int, float]:
        """The volume fractions of `image` to print before the solve."""
        return image.fractions
