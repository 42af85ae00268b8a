"""Export a battery layer's porosity, tortuosity and surface area to PyBaMM.

PyBaMM takes the area as 3 x active fraction / particle radius, so it is exported as that radius.

examples:
  homogen pybamm positive cathode.tif --pore 0 --active 85 --spacing 0.4 --unit um --out p.json
  homogen pybamm separator film.tif --pore 0 --axis x --out s.json
"""

import argparse
import math
from pathlib import Path
from typing import Any

from homogen.cli import arguments
from homogen.cli.output import image_table, print_json, print_tables, tell
from homogen.core.errors import collect_notes
from homogen.core.tables import Table, cell_text, rounded

_TOL = 1e-6


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("region", choices=("negative", "separator", "positive"), help="the layer of the cell")
    label: dict[str, Any] = {"action": "append", "metavar": "LABEL"}
    add("--pore", required=True, help="the electrolyte's label; repeat it for several", **label)
    add("--active", help="an electrode's active material; likewise", **label)
    add("--solid", help="what carries electrons; adds the '(electrode)' parameters", **label)
    add("--axis", action="append", help="x, y or z: across the layer (default: the last)")
    add("--keep-radius", action="store_true", help="export no radius, and so no surface area")
    add("--out", type=Path, metavar="FILE.json", help="for pybamm.ParameterValues.update")
    arguments.add_method(parser, "the relative error wanted of the solver (default: 1e-6)")
    add("--threads", type=int, metavar="N", help="default: every core")
    arguments.add_json(parser)
    arguments.add_image(parser)


def _table(values: dict[str, float], tol: float) -> Table:
    """What was solved for has the digits that `tol` supports."""
    porosity = next(values[name] for name in values if "porosity" in name)

    def shown(name: str, value: float) -> float | None:
        if "Bruggeman" in name:
            # It is ln B / ln fraction, and tol is the error of ln B.
            fraction = porosity if "(electrolyte)" in name else 1 - porosity
            return rounded(value, tol, max(value, -1 / math.log(fraction)))
        return rounded(value, tol) if "tortuosity" in name else value

    return Table([], [[name, shown(name, value)] for name, value in values.items()])


def _advice(values: dict[str, float], solid: bool) -> list[str]:
    """What the parameters will do in a simulation."""
    advice = []
    if radius := next((values[name] for name in values if "radius" in name), None):
        share = next(values[name] for name in values if "active" in name)
        advice.append(
            f"the radius gives PyBaMM the measured surface area, {3 * share / radius:.4g} 1/m. It "
            "is also the length of diffusion in the particles; --keep-radius leaves it out"
        )
    if solid:
        advice.append("PyBaMM's electrode conductivity must now be that of the dense solid")
    return advice


def run(options: argparse.Namespace) -> None:
    from homogen.core.registry import DEFAULT_PHYSICS
    from homogen.io.image_file import read
    from homogen.io.pybamm import pybamm_parameters

    names = ("region", "axis", "keep_radius", "solver", "max_iter", "threads")
    given = {name: getattr(options, name) for name in names}
    for name in ("pore", "active", "solid"):
        given[name] = (texts := getattr(options, name)) and ",".join(texts).split(",")
    given["tol"] = _TOL if options.tol is None else options.tol
    method = arguments.chosen_method(options, DEFAULT_PHYSICS)
    with collect_notes() as notes:
        image = read(options.image, **arguments.read_options(options))
        values = pybamm_parameters(image, path=options.out, discretization=method, **given)
    if options.json:
        print_json(values)
        # PyBaMM would take any further key for a parameter.
        for text in notes:
            tell(f"homogen: note: {cell_text(text)}")
        return
    about = {name: getattr(image, name) for name in ("shape", "spacing", "unit", "fractions")}
    tables = [image_table(options.image, about), _table(values, given["tol"])]
    print_tables(tables, notes + _advice(values, bool(options.solid)))
