"""A porous layer under the names of PyBaMM's parameters."""

import json
import math
from collections.abc import Callable, Sequence
from functools import partial
from os import PathLike
from pathlib import Path
from typing import Any, Literal

import numpy as np

from homogen.core.errors import InputError, note, unknown
from homogen.core.length import METRES
from homogen.core.numbers import parse_axes
from homogen.core.path import with_home
from homogen.core.registry import DEFAULT_PHYSICS, current_registry
from homogen.driver.export import check_writable
from homogen.driver.physics import compute
from homogen.geometry.image import Image
from homogen.geometry.labels import listed, listing
from homogen.geometry.sample import named_labels, sample_axes
from homogen.geometry.sampling import as_image, microstructure_of
from homogen.geometry.surface_area import surface_area
from homogen.runtime.files import atomic
from homogen.runtime.threads import use_threads

_LAYERS = {
    "negative": "Negative electrode",
    "separator": "Separator",
    "positive": "Positive electrode",
}
_LEAST_CONNECTED = 0.95

Labels = int | Sequence[int]


def pybamm_parameters(
    microstructure: Any,
    region: Literal["negative", "separator", "positive"],
    pore: Labels,
    active: Labels | None = None,
    *,
    axis: str | int | None = None,
    solid: Labels | None = None,
    keep_radius: bool = False,
    path: str | PathLike[str] | None = None,
    tol: float = 1e-6,
    discretization: Any = None,
    solver: Any = None,
    max_iter: int | None = None,
    threads: int | None = None,
) -> dict[str, float]:
    """The parameters of one layer of a cell, as `pybamm.ParameterValues.update` takes them.

    They are the porosity, and the tortuosity factor and Bruggeman coefficient of the electrolyte.
    An electrode adds its active fraction, and the particle radius 3 × active fraction / area per
    volume, which makes PyBaMM use the measured area. PyBaMM's particles diffuse over it too.

    Args:
        microstructure: An `Image`, a shape, a path, or an array of labels indexed [x, y, z].
        region: The layer: "negative", "separator" or "positive".
        pore: The label that holds the electrolyte, or several.
        active: The label of an electrode's active material, or several.
        axis: The one across the layer. By default the last.
        solid: The labels that carry electrons, all alike. If given, the two "(electrode)"
            parameters are added; PyBaMM's conductivity must then be that of the dense solid.
        keep_radius: Leave the radius out, and with it the area. Otherwise the image needs a `unit`.
        path: A JSON file to write the parameters to.
        tol: The relative error wanted of the solver in each transport efficiency.
        discretization: A method of conduction, its kind, or a table of options.
        solver: A solver or its kind. By default the method's own.
        max_iter: The most iterations for one solve.
        threads: How many to use. By default one per core.

    Returns:
        Numbers in SI units, by PyBaMM's names.

    Raises:
        InputError: A label is absent, no path crosses the layer, or the length unit is not known.
        ConvergenceError: A solve missed `tol`.

    Examples:
        >>> values = pybamm_parameters([[0, 0], [1, 1]], "separator", pore=0)
        >>> round(values["Separator Bruggeman coefficient (electrolyte)"], 5)
        1.0
    """
    if region not in _LAYERS:
        raise InputError(unknown("region", region, _LAYERS))
    image: Any = as_image(microstructure_of(microstructure).resolve())
    pores, actives, solids = _phases(image, region, pore, active, solid)
    across = _axis(image, axis)
    if path is not None:
        _check_path(with_home(path), image)
    layer, porosity = _LAYERS[region], _share(image, pores)
    values = {f"{layer} porosity": porosity}
    if actives:
        values[f"{layer} active material volume fraction"] = _share(image, actives)
    if actives and not keep_radius:
        with use_threads(threads):
            radius = _equivalent_radius(image, pores, actives)
        values[f"{region.title()} particle radius [m]"] = radius
    how = {"tol": tol, "discretization": discretization, "solver": solver, "max_iter": max_iter}
    solve: Callable[..., float] = partial(_efficiency, image, across, threads=threads, **how)
    values |= _transport(layer, "electrolyte", porosity, solve(pores, "pore"))
    if solids:
        # PyBaMM refers the solid's efficiency to all that is not pore, whatever conducts.
        values |= _transport(layer, "electrode", 1 - porosity, solve(solids, "solid"))
    if path is not None:
        with atomic(with_home(path)) as scratch:
            scratch.write_text(json.dumps(values, indent=1) + "\n", encoding="utf-8")
    return values


def _phases(image: Image, region: str, pore: Any, active: Any, solid: Any) -> list[list[int]]:
    if region == "separator" and (active is not None or solid is not None):
        raise InputError("a separator has only pores; leave out active and solid")
    if region != "separator" and active is None:
        raise InputError("an electrode needs the label of its active material")
    pores = named_labels(image, listed(pore), "pore")
    others = [
        [] if given is None else named_labels(image, listed(given), name)
        for name, given in (("active", active), ("solid", solid))
    ]
    if both := [label for label in pores if label in others[0] + others[1]]:
        raise InputError(f"{listing(both)} cannot be pore and also active or solid")
    if len(pores) == len(image.fractions):
        raise InputError("the sample is all pore, so it has no Bruggeman coefficient")
    return [pores, *others]


def _axis(image: Image, axis: Any) -> str:
    if axis is not None and len(parse_axes(axis, len(image.shape))) > 1:
        raise InputError("give one axis: that across the layer")
    return sample_axes(image, axis, "through")[-1]


def _check_path(path: Path, image: Image) -> None:
    if path.suffix.lower() != ".json":
        raise InputError(f"cannot write {path}: the name must end in .json")
    check_writable(path, image.sources)


def _share(image: Image, labels: Sequence[int]) -> float:
    return math.fsum(image.fractions[label] for label in labels)


def _equivalent_radius(image: Image, pores: Sequence[int], actives: Sequence[int]) -> float:
    """Of the spheres that have the active material's volume, and its area to the pores."""
    if image.unit is None:
        raise InputError(
            "the particle radius is in metres, and the image's length unit is not known; give "
            "--spacing and --unit (in Python, to `read`), or leave it out with --keep-radius"
        )
    areas = surface_area(image)
    area = sum(areas.get((min(p, a), max(p, a)), 0.0) for p in pores for a in actives)
    if not area:
        raise InputError("the active material touches no pore, so it has no surface")
    if sum(n > 1 for n in image.shape) < 3:
        text = "the image is taken as uniform along the other axes; a section of particles has "
        note(text + "less surface than they have", warn=True)
    return 3 * _share(image, actives) / area * METRES[image.unit]


def _efficiency(image: Image, axis: str, labels: Sequence[int], name: str, **how: Any) -> float:
    """The effective over the bulk conductivity, if just these labels conduct."""
    materials = dict.fromkeys(labels, 1.0) | {"other": 0.0}
    question = current_registry().get("physics", DEFAULT_PHYSICS)
    physics = question(microstructure=image, materials=materials, axes=axis, diagonal=True)
    result = compute(physics, fields=False, **how)
    if not result.percolates[axis]:
        raise InputError(
            f"{name}: no path through {listing(labels)} crosses the sample along {axis}"
        )
    connected = result.connected_fraction[axis] / _share(image, labels)
    if name == "pore" and connected < _LEAST_CONNECTED:
        text = f"only {connected:.0%} of the pores cross the sample, but the porosity and the area "
        note(text + "count them all", warn=True)
    return float(np.nanmax(result.conductivity))


def _transport(layer: str, part: str, fraction: float, efficiency: float) -> dict[str, float]:
    """PyBaMM takes the efficiency as fraction ** coefficient, or as fraction / factor."""
    return {
        f"{layer} tortuosity factor ({part})": fraction / efficiency,
        f"{layer} Bruggeman coefficient ({part})": math.log(efficiency) / math.log(fraction),
    }
