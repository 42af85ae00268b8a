"""The permeability's section of a report. `--help` loads this module, so it imports little."""

from collections.abc import Mapping
from typing import TYPE_CHECKING, Any

from homogen.plugin import Section, Table, known_to, rounded

if TYPE_CHECKING:
    from homogen.plugin import Array, Sheet
    from homogen_flow.physics import StokesFlow
    from homogen_flow.result import FlowResult


def _unsleeved(velocity: "Array", shape: tuple[int, ...]) -> "Array":
    """A sample with an outside may be solved in a larger box."""
    extra = [(have - n) // 2 for have, n in zip(velocity.shape, shape, strict=False)]
    return velocity[tuple(slice(e, e + n) for e, n in zip(extra, shape, strict=True))]


def _diagonal(result: "FlowResult", tensor: "Array | None" = None) -> dict[str, float]:
    """By default in millidarcy, if the length unit is known."""
    tensor = next(t for t in (tensor, result.millidarcy, result.permeability) if t is not None)
    return {axis: float(tensor.diagonal()["xyz".index(axis)]) for axis in result.axes}


def _table(result: "FlowResult", unit: str, tol: float) -> Table:
    def row(title: str, values: Mapping[str, float | None], tol: float) -> list[Any]:
        return [title, *(rounded(value, tol) for value in values.values())]

    tensors = {unit: result.permeability, "m²": result.square_metres, "mD": result.millidarcy}
    rows = [
        row(f"permeability ({name})", _diagonal(result, tensor), tol)
        for name, tensor in tensors.items()
        if tensor is not None
    ]
    if not all(result.percolates.values()):
        rows.append(["percolates", *(joins or "blocked" for joins in result.percolates.values())])
    # It comes from the field, whose error is the root of the permeability's.
    rows.append(row("hydraulic tortuosity", result.hydraulic_tortuosity, tol**0.5 / 2))
    shares = (x if x is None else f"{round(100 * x)} %" for x in result.throat_share.values())
    rows.append(["dissipation in throats under 4 voxels", *shares])
    return Table(["along", *result.axes], rows)


class PermeabilitySection(Section):
    name, title, order = "permeability", "Permeability", 30

    def physics(self, sheet: "Sheet") -> "StokesFlow":
        from homogen_flow.physics import StokesFlow

        return StokesFlow(microstructure=sheet.image, pore=sheet.pore, axes=sheet.axes)

    def write(self, sheet: "Sheet", physics: "StokesFlow") -> None:
        def picture(axis: str, answer: Any) -> None:
            shape = sheet.image.shape
            sheet.field("speed", axis, lambda: _unsleeved(answer().fields.velocity(), shape))

        def measure(part: Any, axis: str, solve: Any) -> float:
            if not (pore := [label for label in sheet.pore if label in part.phases]):
                return 0.0
            return _diagonal(solve(physics.replace(microstructure=part, pore=pore, axes=axis)))[
                axis
            ]

        result, area = sheet.solve(physics, on_load=picture), f"{sheet.unit}²"
        unit, remark = area, ""
        if result.unit:
            areas = _diagonal(result, result.square_metres).values()
            shown = (str(rounded(value, max(result.tol, 1e-2))) for value in areas)
            unit, remark = "mD", f"in m²: {', '.join(shown)}"
        sheet.headline(self.title, _diagonal(result), unit, remark, measure)
        sheet.add(
            _table(result, area, known_to(sheet.record)),
            "The permeability goes with the square of a throat's width, so the voxels' size "
            "matters far more than the solver's tolerance. Its grid error is not estimated.",
        )
        sides = "free slip on the sides of the box"
        if result.outside is not None:
            sides = "none on the sample's wall"
        sheet.methods(
            f"The permeability along {', '.join(result.axes)} came from Stokes flow in the pores, "
            "driven by a pressure difference between two opposite faces, with no slip on the "
            f"solid and {sides}. It was solved on a staggered grid with {sheet.how(result)}."
        )
