"""The stiffness's section of a report. `--help` loads this module, so it imports little."""

import argparse
from typing import TYPE_CHECKING, Any

from homogen import InputError
from homogen.plugin import Section
from homogen_elasticity.command import Stiffness

if TYPE_CHECKING:
    from homogen.plugin import Sheet
    from homogen_elasticity.physics import Elasticity

_BOUNDARIES = {
    "mixed": "rollers on the faces, which equals a periodic cell of the mirrored image",
    "periodic": "periodic boundaries",
    "dirichlet": "faces that move with the mean strain",
}


def _material(label: int | str, material: Any) -> str:
    names = {"young": "E", "poisson": "ν", "bulk": "K", "shear": "G", "expansion": "α"}
    given = material.model_dump(mode="json", exclude_none=True, exclude={"kind"})
    values = ", ".join(
        f"{names.get(key, key)} = {format(value, '.8g' if isinstance(value, float) else '')}"
        for key, value in sorted(given.items(), key=lambda item: item[0] == "expansion")
    )
    return f"{values} for {'the other labels' if label == 'other' else f'label {label}'}"


class StiffnessSection(Section):
    name, title, order = "stiffness", "Stiffness", 50
    command, flags = Stiffness, ("--elastic", "--expansion")

    def add_arguments(self, parser: Any) -> None:
        super().add_arguments(parser)
        text = "mixed (default), which suits a scan; periodic or dirichlet"
        parser.add_argument("--elastic-bc", default="mixed", metavar="BOUNDARY", help=text)

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        materials = super().settings(options, image).get("materials")
        return {"elastic": materials, "elastic_bc": options.elastic_bc}

    def physics(
        self, sheet: "Sheet", *, elastic: Any = None, elastic_bc: Any = "mixed"
    ) -> "Elasticity | None":
        if elastic is None and elastic_bc != "mixed":
            raise InputError("an elastic boundary needs materials, such as --elastic 0=210e9,0.3")
        if elastic is None:
            return None
        from homogen_elasticity.physics import Elasticity

        return Elasticity(microstructure=sheet.image, materials=elastic, boundary=elastic_bc)

    def write(self, sheet: "Sheet", physics: "Elasticity") -> None:
        axes = sheet.axes or "xyz"[: len(sheet.image.shape)]

        def picture(load: str, answer: Any) -> None:
            if load in [2 * axis for axis in axes]:
                sheet.field("von Mises stress", load[0], lambda: _von_mises(answer()))

        def measure(part: Any, axis: str, solve: Any) -> float:
            result = solve(physics.replace(microstructure=part, loads=2 * axis))
            return float(result.stiffness.diagonal()["xyz".index(axis)])

        result = sheet.solve(physics, on_load=picture)
        normal = {axis: result.stiffness.diagonal()["xyz".index(axis)] for axis in axes}
        young = {axis: result.young[axis] if normal[axis] else 0.0 for axis in axes}
        plane = f" in plane {result.plane}" if result.plane else ""
        sheet.headline("Young's modulus", young, "unit of E", plane.strip())
        sheet.headline("Normal stiffness", normal, "unit of E", "with the sides held", measure)
        given = "; ".join(_material(*item) for item in physics.materials.items())
        sheet.add(
            f"With {given}{plane and ','}{plane}. A column is the mean stress under that unit "
            "strain, with engineering shear.",
            *result.tables(sheet.record)[1:],
        )
        what = "stiffness" if result.expansion is None else "stiffness and thermal expansion"
        sheet.methods(
            f"The {what} came from linear elasticity{plane} ({given}), with "
            f"{_BOUNDARIES[result.boundary]}. It was solved with {sheet.how(result)}."
        )


def _von_mises(answer: Any) -> Any:
    return answer.fields.von_mises()
