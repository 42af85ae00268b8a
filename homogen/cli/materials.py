"""The flags that give each label its conductivity."""

import argparse
import math
from pathlib import Path
from typing import Any

from homogen.cli import arguments
from homogen.errors import InputError


def _one_number(text: str) -> tuple[str, float]:
    name, value = arguments.assignment(text)
    return name, arguments.number(value)


def _numbers(text: str) -> tuple[str, list[float]]:
    name, values = arguments.assignment(text)
    return name, [arguments.number(value) for value in values.split(",")]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("conductivities; each flag but --direction repeats")

    def add(flag: str, parse: Any, metavar: str, text: str) -> None:
        group.add_argument(
            flag, type=parse, action="append", default=[], metavar=metavar, help=text
        )

    add("--k", _one_number, "LABEL=VALUE", "a label's k; the label 'other' covers those not named")
    add("--tensor", _numbers, "LABEL=XX,YY,ZZ", "a diagonal tensor; or all its entries, row by row")
    add("--fibre", _numbers, "LABEL=AXIAL,RADIAL", "k along and across --direction")
    group.add_argument(
        "--direction",
        help="X,Y,Z; or a file, or an array in the image's file, with a vector a voxel",
    )
    add("--grey", _one_number, "GREY=VALUE", "a point of a curve from grey values to k")
    add("--resistance", _one_number, "LABEL,LABEL=VALUE", "an interface resistance")


def _direction(options: argparse.Namespace) -> Any:
    if options.direction is None:
        raise InputError("--fibre needs --direction")
    try:
        return [float(part) for part in options.direction.split(",")]
    except ValueError:
        source = {"path": options.image, "dataset": options.direction}
        if Path(options.direction).exists():
            source = {"path": options.direction}
        return source | {"axis_order": options.axis_order, "crop": options.crop}


def by_label(options: argparse.Namespace, ndim: int) -> dict[str, Any]:
    materials: list[tuple[str, Any]] = list(options.k)
    for label, values in options.tensor:
        size = math.isqrt(len(values))
        rows = [values[i * size : (i + 1) * size] for i in range(size)]
        if len(values) not in (ndim, ndim**2):
            raise InputError(f"--tensor needs {ndim} or {ndim**2} numbers in {ndim}D")
        materials.append((label, values if len(values) == ndim else rows))
    for label, values in options.fibre:
        if len(values) != 2:
            raise InputError("--fibre needs two numbers: LABEL=AXIAL,RADIAL")
        fibre = {"axial": values[0], "radial": values[1], "direction": _direction(options)}
        materials.append((label, {"kind": "fibre", **fibre}))
    if options.direction and not options.fibre:
        raise InputError("--direction needs --fibre")
    if options.grey:
        materials.append(
            ("other", {"kind": "graded", "curve": arguments.unique(options.grey, "--grey")})
        )
    return arguments.unique(materials, "the command")


def interfaces(options: argparse.Namespace) -> list[dict[str, Any]]:
    return [{"between": pair.split(","), "resistance": value} for pair, value in options.resistance]
