"""`homogen solve` and `homogen tortuosity`: the flags for conductivities and loads."""

import argparse
import math
from typing import Any

from homogen.core import flags
from homogen.core.errors import InputError
from homogen.driver.command import Command


def _one_number(text: str) -> tuple[str, float]:
    name, value = flags.assignment(text)
    return name, flags.number(value)


def _add_materials(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("conductivities; each flag but --direction repeats")

    def add(flag: str, parse: Any, form: str, text: str) -> None:
        group.add_argument(flag, type=parse, action="append", default=[], metavar=form, help=text)

    add("--k", _one_number, "LABEL=VALUE", "a label's k; the label 'other' covers those not named")
    add(
        "--tensor",
        flags.named_numbers,
        "LABEL=XX,YY,ZZ",
        "a diagonal tensor; or all its entries, row by row",
    )
    add("--fibre", flags.named_numbers, "LABEL=AXIAL,RADIAL", "k along and across --direction")
    direction = "X,Y,Z; or a file, or an array in the image's file, with a vector per voxel"
    group.add_argument("--direction", help=direction)
    add("--grey", _one_number, "GREY=VALUE", "a point of a curve from grey values to k")
    add("--resistance", _one_number, "LABEL,LABEL=VALUE", "an interface resistance")


def _add_loads(parser: argparse.ArgumentParser) -> None:
    add, boundaries = parser.add_argument, "through-periodic, periodic, dirichlet or neumann"
    add("--bc", default="through", metavar="BOUNDARY", help=f"through (default), {boundaries}")
    add("--axis", action="append", help="x, y or z; repeat it (default: all)")


def _add_refine(parser: argparse.ArgumentParser) -> None:
    text = "split voxels into R parts per axis"
    parser.add_argument("--refine", type=int, default=1, metavar="R", help=text)


def _direction(options: argparse.Namespace) -> Any:
    if options.direction is None:
        raise InputError("--fibre needs --direction")
    return flags.vectors_flag(options.direction, options)


def _by_label(options: argparse.Namespace, ndim: int) -> dict[str, Any]:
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
        curve = flags.unique(options.grey, "--grey")
        materials.append(("other", {"kind": "graded", "curve": curve}))
    return flags.unique(materials, "the command")


class Solve(Command):
    """Compute the effective conductivity of an image.

    examples:
      homogen solve composite.tif --k 0=1 --k 1=10 --export field.vtu
      homogen solve electrode.tif --k 0=1 --k other=0 --axis z --diagonal      (the tortuosity)
    """

    name, physics = "solve", "conduction"
    tol_help = "the relative error wanted of the solver in K (default: 1e-6)"
    headline = ("tortuosity", "connected_fraction")

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument
        _add_materials(parser)
        _add_loads(parser)
        add("--diagonal", action="store_true", help="only K's diagonal and tortuosity; faster")
        add("--bounds", action="store_true", help="bracket the exact K of the voxel geometry")
        _add_refine(parser)
        add("--phases", action="store_true", help="each phase's mean gradient and flux, and dK/dk")

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        films = [{"between": pair.split(","), "resistance": r} for pair, r in options.resistance]
        return {
            "materials": _by_label(options, len(image.shape)),
            "interfaces": films,
            "boundary": options.bc,
            "axes": options.axis,
        } | {name: getattr(options, name) for name in ("bounds", "diagonal", "refine", "phases")}

    def needs_fields(self, options: argparse.Namespace) -> bool:
        return options.phases

    def fractions(self, options: argparse.Namespace, image: Any) -> dict[int, float]:
        return {} if options.grey else image.fractions


class Tortuosity(Command):
    """Compute the tortuosity of an image's pores.

    It is `solve --diagonal` with k = 1 in the pores and 0 elsewhere, so K is D_eff / D.

    example:
      homogen tortuosity electrode.tif --pore 0 --axis z
    """

    name, physics = "tortuosity", "conduction"
    tol_help, headline = Solve.tol_help, Solve.headline

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add, pore = parser.add_argument, "the label that conducts; repeat it for several"
        add("--pore", action="append", required=True, metavar="LABEL", help=pore)
        _add_loads(parser)
        _add_refine(parser)

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        from homogen.geometry.sample import named_labels

        pores = named_labels(image, ",".join(options.pore).split(","), "pore")
        materials = dict.fromkeys(pores, 1.0) | {"other": 0.0}
        loads = {"boundary": options.bc, "axes": options.axis, "refine": options.refine}
        return {"materials": materials, "diagonal": True} | loads
