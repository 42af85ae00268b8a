"""`homogen electrode`. `homogen --help` loads this module, so it imports little."""

import argparse
from collections.abc import Callable
from pathlib import Path
from typing import Any

from homogen.core.errors import InputError
from homogen.core.flags import number
from homogen.driver.command import Command

_PICTURES = (".png", ".svg", ".pdf")
_MOST_FREQUENCIES = 100_000


def _frequencies(text: str) -> list[float]:
    """Values parted by commas; or LOW:HIGH:COUNT, evenly spaced in the logarithm."""
    if ":" not in text:
        return [number(part) for part in text.split(",")]
    *ends, count = text.split(":")
    if len(ends) != 2 or not count.isdecimal() or not 2 <= int(count) <= _MOST_FREQUENCIES:
        raise argparse.ArgumentTypeError(
            f"{text!r} must be LOW:HIGH:COUNT, with a count from 2 to {_MOST_FREQUENCIES}"
        )
    (low, high), steps = map(number, ends), int(count) - 1
    if not (low > 0 and high > 0):
        raise argparse.ArgumentTypeError(f"the ends of {text!r} must be above 0")
    return [low * (high / low) ** (step / steps) for step in range(steps)] + [high]


def _draw(result: Any, path: Path) -> None:
    from homogen.runtime.files import atomic

    with atomic(path) as scratch:
        result.nyquist().savefig(scratch)


class ElectrodeCommand(Command):
    """Compute the tortuosity and the impedance of a porous electrode.

    Without --conductivity and --capacitance, a frequency is omega R C and the impedance is Z / R.
    R is the resistance of straight pores, and C the capacitance of all the active faces.

    examples:
      homogen electrode cathode.tif --pore 0 --active 85 --axis z
      homogen electrode cathode.tif --pore 0 --active 85,170 --nyquist z.png --csv z.csv
      homogen electrode cathode.tif --pore 0 --active 85 --spacing 0.4 --unit um \\
        --conductivity 1.0 --capacitance 0.1 --frequencies 1:1e5:51
    """

    name, physics = "electrode", "electrode"
    tol_help = "the solver's relative error in the tortuosity and each impedance (default: 1e-6)"

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        label: dict[str, Any] = {"action": "append", "required": True, "metavar": "LABEL"}
        add("--pore", help="the label that holds the electrolyte; repeat it for several", **label)
        add("--active", help="the label with a double layer on its faces; likewise", **label)
        add("--axis", action="append", help="x, y or z: across the electrode (default: the last)")
        add("--separator", default="low", metavar="low|high", help="its end of the axis")
        add(
            "--frequencies",
            type=_frequencies,
            nargs="*",
            action="extend",
            metavar="F",
            help="add the impedance at these values, or at LOW:HIGH:COUNT; with none, at 30",
        )
        add("--conductivity", type=number, metavar="S/m", help="the electrolyte's")
        add("--capacitance", type=number, metavar="F/m^2", help="the double layer's")
        add("--nyquist", type=Path, metavar="FILE", help="draw the spectrum: .png, .svg or .pdf")
        add("--csv", type=Path, metavar="FILE", help="write the spectrum as a table")
        add("--refine", type=int, default=1, metavar="R", help="split voxels into R parts per axis")

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        spectrum = options.frequencies is not None or options.nyquist or options.csv
        values = [value for part in options.frequencies or () for value in part]
        plain = ("axis", "separator", "conductivity", "capacitance", "refine")
        return {name: getattr(options, name) for name in plain} | {
            "pore": [label for text in options.pore for label in text.split(",")],
            "active": [label for text in options.active for label in text.split(",")],
            "frequencies": (values or "auto") if spectrum else None,
        }

    def files(self, options: argparse.Namespace) -> list[tuple[Path, Callable[[Any, Path], None]]]:
        if options.nyquist and options.nyquist.suffix.lower() not in _PICTURES:
            raise InputError(f"cannot write {options.nyquist}: use {', '.join(_PICTURES)}")
        table = options.csv, lambda result, path: result.write_csv(path)
        return [(path, write) for path, write in (table, (options.nyquist, _draw)) if path]
