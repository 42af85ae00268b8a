"""`homogen permeability`. `homogen --help` loads this module, so it imports little."""

import argparse
from typing import Any

from homogen.plugin import Command


class Permeability(Command):
    """Compute the permeability of an image, from Stokes flow through its pores.

    examples:
      homogen permeability rock.tif --pore 0 --spacing 5.3 --unit um --axis z
      homogen permeability foam.npy --pore 1 --bc periodic --export flow.vti
    """

    name, physics = "permeability", "flow"
    tol_help = "the relative error wanted of the solver in the permeability (default: 1e-4)"

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add, boundaries = parser.add_argument, "through (default), through-periodic or periodic"
        pore = "the label that holds the fluid; repeat it for several. All others are solid"
        add("--pore", action="append", required=True, metavar="LABEL", help=pore)
        add("--bc", default="through", metavar="BOUNDARY", help=boundaries)
        add("--axis", action="append", help="x, y or z; repeat it (default: all)")
        add("--refine", type=int, default=1, metavar="R", help="split voxels into R parts per axis")

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        return {
            "pore": [label for text in options.pore for label in text.split(",")],
            "boundary": options.bc,
            "axes": options.axis,
            "refine": options.refine,
        }
