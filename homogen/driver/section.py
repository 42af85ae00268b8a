"""The interface of a physics' part of a report. It imports nothing heavy, for `--help`."""

import argparse
from abc import ABC, abstractmethod
from typing import TYPE_CHECKING, Any, ClassVar, Self

from homogen.driver.command import Command

if TYPE_CHECKING:
    from homogen.driver.physics import Physics
    from homogen.driver.sheet import Sheet


class _Declared:
    """Stands in for a parser, and keeps what a command says of each of its flags."""

    def __init__(self, command: Command) -> None:
        self.flags: dict[str, dict[str, Any]] = {}
        self.parser = argparse.ArgumentParser()
        command.add_arguments(self)  # type: ignore[arg-type]

    def add_argument(self, *names: str, **options: Any) -> None:
        options.pop("required", None)
        self.flags |= dict.fromkeys(names, options)
        self.parser.add_argument(*names, **options)

    def add_argument_group(self, *_: Any, **__: Any) -> Self:
        return self

    add_mutually_exclusive_group = add_argument_group


class Section(ABC):
    """A physics' part of `homogen report`. Register it with the hook `homogen_sections`.

    A subclass gives `name`, `title` and `physics`. If it raises, the page shows the reason in its
    place, and keeps what it had written.
    """

    category: ClassVar[str] = "sections"
    name: ClassVar[str]
    """Its key under `sections` in the JSON, in lower case."""
    title: ClassVar[str]
    """Its heading."""
    order: ClassVar[int] = 100
    """Sections run, and stand on the page, from the lowest up."""
    command: ClassVar[type[Command] | None] = None
    """The command that lends it `flags`."""
    flags: ClassVar[tuple[str, ...]] = ()
    """Those of the command's flags that `homogen report` takes too. None is required there."""

    def add_arguments(self, parser: Any) -> None:
        """Add its flags to `parser`, a group of argparse's. By default they are `flags`."""
        declared = _Declared(self.command()).flags if self.command else {}
        for flag in self.flags:
            parser.add_argument(flag, **declared[flag])

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        """The keywords for `physics`; others are dropped.

        Args:
            options: The parsed flags.
            image: The image that was read.

        Returns:
            By default the flags' values. With a `command`, its settings if any of `flags` is given.
        """
        if self.command is None:
            return vars(options)
        command = self.command()
        own = _Declared(command).parser.parse_args([])
        names = [flag.lstrip("-").replace("-", "_") for flag in self.flags]
        if all(getattr(options, name) == getattr(own, name) for name in names):
            return {}
        vars(own).update({name: getattr(options, name) for name in ("pore", *names)})
        return command.settings(argparse.Namespace(**vars(options) | vars(own)), image)

    @abstractmethod
    def physics(self, sheet: "Sheet") -> "Physics | None":
        """The question to solve. It does no work.

        Add keyword-only parameters with defaults for the section's own settings. `homogen.report`
        then takes them too.

        Args:
            sheet: It has the image, the labels of the pores and the axes.

        Returns:
            None if the settings do not ask for this section.
        """

    def write(self, sheet: "Sheet", physics: Any) -> None:
        """Solve, and put the answer on the sheet. By default: the result's tables and its plot.

        Args:
            sheet: Takes the numbers, tables, pictures and the sentences on the methods.
            physics: What `physics` gave.
        """
        result = sheet.solve(physics, fields=True)
        sheet.add(*result.tables(sheet.record))
        sheet.methods(f"{self.title} was computed with {sheet.how(result)}.")
        if result.grid_data() is not None:
            sheet.add(result.plot())
