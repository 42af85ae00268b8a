"""Arguments that several commands share."""

import argparse
import json
import re
from collections.abc import Iterable
from typing import Any

from homogen.core.flags import assignment, list_of, number, unique


def attach_values(words: Iterable[str]) -> list[str]:
    """Tie `--k -1=2` and `--axis x y` to their flags, which argparse would not."""
    attached = [""]
    for word in words:
        last = attached[-1]
        if re.fullmatch(r"--[\w-]+", last) and (last == "--axis" or re.match(r"-[\d.]", word)):
            attached[-1] = f"{last}={word}"
        elif last.startswith("--axis=") and word.lower() in ("x", "y", "z"):
            attached.append(f"--axis={word}")
        else:
            attached.append(word)
    return attached[1:]


def option(text: str) -> tuple[str, Any]:
    """NAME=VALUE, where the value is a number, a list of numbers or a word."""
    name, value = assignment(text)
    try:
        return name, json.loads(f"[{value}]" if "," in value and value[0] != "[" else value)
    except ValueError:
        return name, value


def add_options(parser: argparse.ArgumentParser, text: str) -> None:
    parser.add_argument(
        "--option", type=option, action="append", default=[], metavar="NAME=VALUE", help=text
    )


def add_method(parser: argparse.ArgumentParser, tol_help: str) -> None:
    add = parser.add_argument
    add("--method", metavar="KIND", help="default: the first that can. See 'homogen plugins'")
    add_options(parser, "an option of the method; repeat it")
    add("--solver", metavar="KIND", help="default: the method's own")
    add("--tol", type=number, help=tol_help)
    add("--max-iter", type=int, metavar="N", help="the most iterations for one load")


def chosen_method(options: argparse.Namespace, physics: str) -> Any:
    """The method; or without --method, options for whichever the problem calls for."""
    from homogen.driver.discretization import Discretization

    settings = unique(options.option, "--option")
    named = {"kind": options.method, "physics": physics}
    return Discretization.of(settings | named) if options.method else settings


def add_json(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--json", action="store_true", help="print one JSON object")


def add_image(parser: argparse.ArgumentParser, outside: bool = True) -> None:
    parser.add_argument(
        "image", metavar="IMAGE", help="an image file; or a folder or quoted pattern of slices"
    )
    add_reading(parser, outside)


def add_reading(parser: argparse.ArgumentParser, outside: bool = True) -> None:
    """Without `outside` that flag is still parsed, so that the physics can say why not."""
    group = parser.add_argument_group("reading the image")
    group.add_argument(
        "--spacing", type=list_of(number), metavar="DX,DY,DZ", help="the size of a voxel"
    )
    group.add_argument(
        "--unit", metavar="m|mm|um|nm", help="convert the file's lengths to it; or name their unit"
    )
    group.add_argument(
        "--threshold",
        type=number,
        action="append",
        metavar="V",
        help="label 1 for values >= V; repeat it for more labels",
    )
    group.add_argument(
        "--crop", metavar="X0:X1,Y0:Y1,Z0:Z1", help="keep these voxels, counted from 0"
    )
    text = "what is not sample; or give cylinder:axis=z,centre=X,Y,radius=R"
    group.add_argument(
        "--outside", metavar="LABEL|cylinder", help=text if outside else argparse.SUPPRESS
    )
    group.add_argument("--shape", type=list_of(int), metavar="NX,NY,NZ", help="of raw data")
    group.add_argument("--dtype", help="of raw data (default: uint8)")
    group.add_argument("--byte-order", metavar="little|big", help="of raw data (default: little)")
    group.add_argument("--offset", type=int, metavar="BYTES", help="the header before raw data")
    group.add_argument("--channel", type=int, metavar="N", help="of several, counted from 0")
    group.add_argument("--dataset", metavar="NAME", help="the array, in a file with several")
    group.add_argument("--axis-order", metavar="zyx", help="the stored axes, slowest first")


def read_options(options: argparse.Namespace) -> dict[str, Any]:
    names = (
        "spacing",
        "threshold",
        "crop",
        "outside",
        "shape",
        "dtype",
        "byte_order",
        "dataset",
        "axis_order",
        "unit",
        "channel",
        "offset",
    )
    given = {name: getattr(options, name) for name in names if getattr(options, name) is not None}
    if len(given.get("threshold", ())) == 1:
        given["threshold"] = given["threshold"][0]
    return given
