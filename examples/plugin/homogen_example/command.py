"""The command of the example physics. `homogen --help` loads it, so it imports little."""

import argparse
from typing import Any

from homogen.plugin import Command


class Survival(Command):
    """Compute how long a particle diffuses in the pores before a wall traps it.

    example:
      homogen survival rock.tif --pore 1 --diffusivity 2e-9 --spacing 5e-6 --export time.vti
    """

    name, physics = "survival", "trapping"
    takes_outside = False

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        parser.add_argument("--pore", type=int, default=1, metavar="LABEL", help="default: 1")
        parser.add_argument("--diffusivity", type=float, default=1.0, help="default: 1")

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        return {"pore": options.pore, "diffusivity": options.diffusivity}
