"""Print the tables of docs/validation.md. The second needs HOMOGEN_DATA."""

import argparse
import os
from pathlib import Path

import numpy as np

import homogen as hg

DISCS = hg.Spheres([0.5, 0.5], np.sqrt(0.5 / np.pi))
SPHERES = hg.Spheres([0.5] * 3, (0.9 / 4 / np.pi) ** (1 / 3))
CLOSED_FORMS = [
    ("laminate, across", hg.Layers(box=DISCS.domain), [1, 10], 20 / 11),
    ("checkerboard", hg.Checkerboard(), [1, 10], np.sqrt(10)),
    (
        "square of fraction ¼",
        hg.Tiles(np.pad(np.ones((2, 2), int), 1).tolist()),
        [1, 10],
        np.sqrt(31 / 13),
    ),
    ("four squares", hg.Tiles([[0, 2], [1, 3]]), [1, 2, 10, 5], 4.136558),
    ("discs of fraction 0.5", DISCS, [1, 10], 2.41547),
    ("discs of fraction 0.5", DISCS, [1, 0], 0.32465),
    ("spheres of fraction 0.3", SPHERES, [1, 10], 1.88774),
    ("spheres of fraction 0.3", SPHERES, [1, 0], 0.60566),
]
METHODS = [
    "finite-volume",
    "finite-element",
    "chebyshev",
    "sine-cosine",
    "moulinec-suquet",
    "dbfft",
]
IRON, VOLUME, ELEMENT = {87: 129, 182: 80.4}, "finite-volume", "finite-element"
IMAGES = [
    (
        "electrode.tiff",
        {},
        {0: 1, "other": 0},
        "through",
        VOLUME,
        2,
        "0.216594",
        "0.216602 (tortuosity 2.07716)",
    ),
    ("electrode.tiff", {}, {0: 0.6, 85: 4, 170: 1}, "through", VOLUME, 2, "1.494606", ""),
    ("berea_100_to_300.npz", {}, {1: 1, 0: 0}, "through", VOLUME, 0, "0.0374391", ""),
    (
        "100_fiberform.tif",
        {"threshold": 90},
        {1: 12, 0: 0.0257},
        "through",
        VOLUME,
        2,
        "0.239423",
        "",
    ),
    (
        "artifib.vtk",
        {"threshold": 129},
        {1: 10, 0: 0.0257},
        "through",
        VOLUME,
        0,
        "0.089272",
        "0.0894 (another scheme)",
    ),
    (
        "artifib.vtk",
        {"threshold": 129},
        {1: 10, 0: 0.0257},
        "through",
        VOLUME,
        1,
        "0.152436",
        "0.1524 (another scheme)",
    ),
    ("ggg40_100.raw", {"shape": (100,) * 3}, IRON, "periodic", ELEMENT, 0, "85.24925", "85.24927"),
    ("ggg40_100.raw", {"shape": (100,) * 3}, IRON, "periodic", VOLUME, 0, "85.21195", ""),
    (
        "100x100.raw",
        {"shape": (100, 100)},
        {0: 1, 255: 10},
        "periodic",
        ELEMENT,
        0,
        "1.175482",
        "1.175475",
    ),
    ("sphere32.h5", {}, {0: 1, 1: 10}, "periodic", ELEMENT, 0, "1.801455", ""),
    ("sphere32.h5", {}, {0: 1, 1: 10}, "periodic", VOLUME, 0, "1.762647", ""),
]


def print_row(*cells):
    print(f"| {' | '.join(cells)} |")


def print_header(*cells):
    print_row(*cells)
    print("|---" * len(cells) + "|")


def closed_forms(sizes):
    print_header("geometry", "k", "exact", *METHODS)
    for name, shape, k, exact in CLOSED_FORMS:
        cells = []
        for kind in METHODS:
            option = {"degree" if kind == "chebyshev" else "cells": sizes[shape.domain.ndim - 2]}
            settings = {"discretization": hg.discretization(kind, **option), "boundary": "periodic"}
            try:
                result = hg.homogenize(shape, dict(enumerate(k)), axes="x", **settings)
                cells.append(f"{result.conductivity[0, 0]:.5f}")
            except hg.UnsupportedError:
                cells.append("–")
        print_row(name, ", ".join(map(str, k)), f"{exact:.5f}", *cells)


def public_images(folder):
    print_header("image", "k", "boundary, method", "entry", "homogen", "independent", "published")
    for name, reading, k, boundary, method, axis, *others in IMAGES:
        image = hg.read(folder / name, **reading)
        result = hg.homogenize(image, k, boundary=boundary, discretization=method, axes=axis)
        given = ", ".join(f"{label}={value}" for label, value in k.items())
        value = f"{result.conductivity[axis, axis]:.7g}"
        print_row(name, given, f"{boundary}, {method}", "K" + "xyz"[axis] * 2, value, *others)


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("--quick", action="store_true", help="coarse grids, and no images")
quick = parser.parse_args().quick
closed_forms((16, 8) if quick else (256, 64))
if os.environ.get("HOMOGEN_DATA") and not quick:
    print()
    public_images(Path(os.environ["HOMOGEN_DATA"]))
