"""Conduction's sections of a report. `--help` loads this module, so it imports little."""

import argparse
from collections.abc import Mapping
from functools import partial
from typing import TYPE_CHECKING, Any, Literal

from homogen.conduction.command import Solve
from homogen.core.errors import muted_notes, note
from homogen.core.registry import current_registry
from homogen.core.tables import Table, known_to, rounded
from homogen.driver.section import Section

if TYPE_CHECKING:
    from homogen.conduction.effective.physics import Conduction
    from homogen.conduction.effective.result import Result
    from homogen.driver.sheet import Sheet

_FACES = "a fixed difference between two opposite faces and no flux through the others"
# Each with the side that it bounds.
_ESTIMATES: dict[str, Literal["lower", "upper"] | None] = {
    "Reuss": "lower",
    "Hashin-Shtrikman lower": "lower",
    "Maxwell": None,
    "Hashin-Shtrikman upper": "upper",
    "Voigt": "upper",
}


def _solve(sheet: "Sheet", physics: "Conduction") -> "Result":
    def picture(axis: str, answer: Any) -> None:
        sheet.field("flux", axis, lambda: answer().field.flux)

    return sheet.solve(physics, on_load=picture)


def _smooth(sheet: "Sheet", physics: "Conduction", name: str) -> "Result | None":
    """By the method that looks past the voxels' steps, if one is installed."""
    kinds = [e.kind for e in current_registry().entries("discretizations") if e.cls.smooths]
    for kind in kinds[:1]:
        with sheet.attempt(f"The {kind} {name}"):
            with muted_notes():
                smooth = sheet.solve(physics, "smooth", discretization=kind)
            for text in smooth.notes:
                note(text if text in sheet.record["notes"] else f"with {kind}, {text}")
            return smooth
    return None


def _diagonal(result: "Result") -> dict[str, float]:
    return {axis: float(result.conductivity.diagonal()["xyz".index(axis)]) for axis in result.axes}


def _percent(shares: Mapping[str, float | None]) -> list[str | None]:
    def text(percent: float) -> str:
        return f"{round(percent, int(abs(percent) < 1)) + 0.0:g} %".replace("-", "−")

    return [None if share is None else text(100 * share) for share in shares.values()]


def _doubts(result: "Result", symbol: str) -> list[list[Any]]:
    rows: list[list[Any]] = [
        [f"grid error of {symbol} (estimate)", *_percent(result.grid_error)],
        ["dissipation in throats of 1 or 2 voxels", *_percent(result.throat_share)],
    ]
    if slopes := result.threshold_slope:
        shown = (rounded(slope, 1e-2) for slope in slopes.values())
        rows.append([f"change of {symbol} per grey level of the threshold", *shown])
    return rows


def _explain(sheet: "Sheet", result: "Result", smooth: "Result | None", symbol: str) -> str:
    """What the grid error and the second method mean, as far as there are any."""
    text = ""
    if any(error is not None for error in result.grid_error.values()):
        text += f" The grid error estimates how much the voxels' steps lower {symbol}."
        sheet.methods("The error due to the voxels' steps was estimated from the solved fields.")
    if smooth:
        kind = smooth.discretization.kind
        text += (
            f" The {kind} value aims at the smooth material, and is as a rule the better one for a "
            "scan. The other is that of the voxels as cubes, as most voxel solvers give it."
        )
        sheet.methods(
            f"The solve was repeated with the {kind} method, which aims at the smooth interfaces "
            "that the voxels sample."
        )
    return text


def _remark(smooth: "Result", values: Mapping[str, float | None]) -> str:
    if not any(values.values()):
        return ""
    shown = (rounded(value, max(smooth.tol, 1e-3)) or "–" for value in values.values())
    return f"{smooth.discretization.kind}: {', '.join(map(str, shown))}"


class TortuositySection(Section):
    name, title, order = "tortuosity", "Tortuosity", 10

    def physics(self, sheet: "Sheet") -> "Conduction":
        from homogen.conduction.effective.physics import Conduction

        materials: Any = dict.fromkeys(sheet.pore, 1.0) | {"other": 0.0}
        return Conduction(
            microstructure=sheet.image, materials=materials, axes=sheet.axes, diagonal=True
        )

    def write(self, sheet: "Sheet", physics: "Conduction") -> None:
        def measure(part: Any, axis: str, solve: Any) -> float | None:
            return solve(physics.replace(microstructure=part, axes=axis)).tortuosity[axis]

        result, smooth = _solve(sheet, physics), None
        sheet.methods(
            "The tortuosity factor τ = ε / (Deff / D), where ε is the total porosity, came from "
            f"steady diffusion in the pores along {', '.join(result.axes)}, with {_FACES}. It was "
            f"solved on the voxels with {sheet.how(result)}."
        )
        if blocked := [axis for axis, joins in result.percolates.items() if not joins]:
            along = ", ".join(blocked)
            sheet.methods(f"No path of pores crosses the sample along {along}, so Deff is 0 there.")
        try:
            smooth = _smooth(sheet, physics, "tortuosity")
        finally:
            remark = _remark(smooth, smooth.tortuosity or {}) if smooth else ""
            sheet.headline("Tortuosity", result.tortuosity or {}, "", remark, measure)
            sheet.add(self._table(result, smooth, known_to(sheet.record)))
            meaning = "The tortuosity is the porosity over Deff / D, the relative diffusivity."
            sheet.add(meaning + _explain(sheet, result, smooth, "Deff"))

    def _table(self, result: "Result", smooth: "Result | None", tol: float) -> Table:
        def row(title: str, values: Mapping[str, float | None] | None) -> list[Any]:
            return [title, *(rounded(x, tol) if x else "blocked" for x in (values or {}).values())]

        diffusivity = _diagonal(result)
        rows = [row("tortuosity", result.tortuosity)]
        if smooth:
            rows.append(row(f"tortuosity, {smooth.discretization.kind}", smooth.tortuosity))
        rows.append(["Deff / D", *(rounded(value, tol) for value in diffusivity.values())])
        inverse = {axis: value and 1 / value for axis, value in diffusivity.items()}
        rows.append(row("formation factor, or MacMullin number", inverse))
        return Table(["along", *result.axes], rows + _doubts(result, "Deff"))


class ConductivitySection(Section):
    name, title, order = "conductivity", "Conductivity", 40
    command, flags = Solve, ("--k",)

    def settings(self, options: argparse.Namespace, image: Any) -> dict[str, Any]:
        return {"k": super().settings(options, image).get("materials")}

    def physics(self, sheet: "Sheet", *, k: Any = None) -> "Conduction | None":
        from homogen.conduction.effective.physics import Conduction

        if k is None:
            return None
        return Conduction(microstructure=sheet.image, materials=k, axes=sheet.axes)

    def write(self, sheet: "Sheet", physics: "Conduction") -> None:
        def measure(part: Any, axis: str, solve: Any) -> float:
            asked = physics.replace(microstructure=part, axes=axis, diagonal=True)
            return _diagonal(solve(asked))[axis]

        result, smooth = _solve(sheet, physics), None
        given = "; ".join(_material(*item) for item in physics.materials.items())
        sheet.methods(
            f"The effective conductivity K along {', '.join(result.axes)} came from steady "
            f"conduction ({given}), with {_FACES}. It was solved with {sheet.how(result)}."
        )
        try:
            smooth = _smooth(sheet, physics, "conductivity")
        finally:
            remark = _remark(smooth, _diagonal(smooth)) if smooth else ""
            sheet.headline("Conductivity", _diagonal(result), "unit of k", remark, measure)
            sheet.add(*self._tables(result, smooth, known_to(sheet.record)))
            sheet.add(f"With {given}." + _explain(sheet, result, smooth, "K"))

    def _tables(self, result: "Result", smooth: "Result | None", tol: float) -> list[Table]:
        show = partial(rounded, tol=tol)
        rows = [["K", *map(show, _diagonal(result).values())]]
        if smooth:
            rows.append(
                [f"K, {smooth.discretization.kind}", *map(show, _diagonal(smooth).values())]
            )
        tables = [Table(["along", *result.axes], rows + _doubts(result, "K"))]
        if known := result.estimates:
            rows = [
                [title, rounded(known[title.lower().replace(" ", "-")], 1e-4, bound=side)]
                for title, side in _ESTIMATES.items()
            ]
            tables.append(Table(["from the fractions alone", "K"], rows))
        return tables


def _material(label: int | str, material: Any) -> str:
    value = getattr(material, "conductivity", None)
    what = (
        f"k = {value:.12g}" if isinstance(value, float) else f"a material of kind {material.kind}"
    )
    return f"{what} for {'the other labels' if label == 'other' else f'label {label}'}"
