"""`homogen stiffness`. `homogen --help` loads this module, so it imports little."""

import argparse
from typing import Any

from homogen import InputError
from homogen.plugin import Command, named_numbers, vectors_flag

_FIBRE = "axial_young radial_young axial_poisson radial_poisson axial_shear"
# By flag: the kind of material, its keys, how the help names those, and the help.
_MATERIALS = {
    "elastic": ("isotropic", "young poisson", "E,NU", "0,0 is a void; 'other' covers the rest"),
    "moduli": ("isotropic", "bulk shear", "K,G", "the bulk and the shear modulus"),
    "cubic": ("cubic", "c11 c12 c44", "C11,C12,C44", "a cubic crystal"),
    "fibre": (
        "transversely-isotropic",
        _FIBRE,
        "EA,ER,NUA,NUR,GA",
        "E and NU along and across --direction, and G along it; its --expansion is AXIAL,RADIAL",
    ),
    "tensor": ("anisotropic", "stiffness", "C11,C12,...", "all 36 entries, row by row"),
}


def _material(flag: str, values: list[float]) -> dict[str, Any]:
    kind, keys, form, _ = _MATERIALS[flag]
    if len(values) != (count := 36 if flag == "tensor" else len(keys.split())):
        raise InputError(f"--{flag} needs {count} numbers, not {len(values)}: LABEL={form}")
    given = [[values[i : i + 6] for i in range(0, 36, 6)]] if flag == "tensor" else values
    return {"kind": kind, **dict(zip(keys.split(), given, strict=True))}


def _orientations(options: argparse.Namespace) -> dict[str, dict[str, Any]]:
    """By flag of a material, the key that turns it."""
    if bool(options.fibre) != bool(options.direction):
        raise InputError("--fibre and --direction go together")
    if options.euler and not (options.cubic or options.tensor):
        raise InputError("--euler needs --cubic or --tensor")
    turned = {"fibre": "direction", "cubic": "euler", "tensor": "euler"}
    return {
        flag: {key: vectors_flag(text, options)}
        for flag, key in turned.items()
        if (text := getattr(options, key))
    }


def _by_label(pairs: list[tuple[str, Any]]) -> dict[int | str, Any]:
    from homogen.plugin import parse_by_label

    labels = [label for label, _ in pairs]
    if twice := [label for label in labels if labels.count(label) > 1]:
        raise InputError(f"label {twice[0]} is given twice")
    return parse_by_label(dict(pairs), lambda value: value, "")


def _materials(options: argparse.Namespace) -> dict[int | str, Any]:
    turned = _orientations(options)
    materials = _by_label(
        [
            (label, _material(flag, values) | turned.get(flag, {}))
            for flag in _MATERIALS
            for label, values in getattr(options, flag)
        ]
    )
    if not materials:
        raise InputError("give each label a material, such as --elastic 0=210e9,0.3")
    expansions = _by_label([(label, v if len(v) > 1 else v[0]) for label, v in options.expansion])
    for label in expansions:
        if label not in materials and label != "other":
            if "other" not in materials:
                raise InputError(f"--expansion names label {label}, which is given no stiffness")
            materials[label] = materials["other"]
    return {
        label: material | {"expansion": expansions.get(label, expansions.get("other"))}
        for label, material in materials.items()
    }


class Stiffness(Command):
    """Compute the elastic stiffness and the thermal expansion of an image.

    examples:
      homogen stiffness iron.tif --elastic 0=210e9,0.3 --elastic 1=15e9,0.2 --export stress.vti
      homogen stiffness foam.npy --elastic 0=0,0 --elastic 1=70e9,0.33 --bc mixed --load zz
    """

    name, physics = "stiffness", "elasticity"
    takes_outside = False
    tol_help = "the error wanted of the solver, relative to each column's diagonal (default: 1e-6)"

    def add_arguments(self, parser: argparse.ArgumentParser) -> None:
        add = parser.add_argument_group("materials; flags with a label repeat").add_argument
        repeats: dict[str, Any] = {"type": named_numbers, "action": "append", "default": []}
        for flag, (_, _, form, text) in _MATERIALS.items():
            add(f"--{flag}", metavar=f"LABEL={form}", help=text, **repeats)
        alpha = "the strain per degree; or XX,YY,ZZ"
        add("--expansion", metavar="LABEL=ALPHA", help=alpha, **repeats)
        field = "or a file, or an array in the image's file, with those per voxel"
        add("--direction", help=f"the fibres' X,Y,Z; {field}")
        add(
            "--euler",
            metavar="ANGLES",
            help=f"three Bunge angles in radians; {field}",
        )
        add, boundaries = parser.add_argument, "periodic (default), mixed or dirichlet"
        add("--bc", default="periodic", metavar="BOUNDARY", help=boundaries)
        loads = "xx, yy, zz, yz, xz, xy or thermal; repeat it (default: all)"
        add("--load", action="append", help=loads)
        add("--plane", metavar="STATE", help="in 2D: strain (default) or stress")
        add("--refine", type=int, default=1, metavar="R", help="split voxels into R parts per axis")

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        return {
            "materials": _materials(options),
            "boundary": options.bc,
            "loads": options.load,
            "plane": options.plane,
            "refine": options.refine,
        }
