"""The electrode's section of a report. `--help` loads this module, so it imports little."""

from typing import TYPE_CHECKING, Any

from homogen.core.tables import Table, known_to, rounded
from homogen.driver.section import Section
from homogen.electrodes.command import ElectrodeCommand

if TYPE_CHECKING:
    from homogen.driver.sheet import Sheet
    from homogen.electrodes.physics import Electrode


class ElectrodeSection(Section):
    name, title, order = "electrode", "Electrode tortuosity", 20
    command, flags = ElectrodeCommand, ("--active", "--separator")

    def add_arguments(self, parser: Any) -> None:
        text = "the label with a double layer on its faces; repeat it for several"
        parser.add_argument("--active", action="append", metavar="LABEL", help=text)
        text = "its end of the last axis that is solved (default: low)"
        parser.add_argument("--separator", default="low", metavar="low|high", help=text)

    def settings(self, options: Any, image: Any) -> dict[str, Any]:
        if options.active is None:
            return {"separator": options.separator}
        return super().settings(options, image)

    def physics(
        self, sheet: "Sheet", *, active: Any = None, separator: Any = "low"
    ) -> "Electrode | None":
        from homogen.electrodes.physics import Electrode

        if active is None and separator == "low":
            return None
        given: dict[str, Any] = {"active": active} if active is not None else {}
        given |= {"pore": sheet.pore, "axis": sheet.axes and sheet.axes[-1], "separator": separator}
        return Electrode(microstructure=sheet.image, **given)

    def write(self, sheet: "Sheet", physics: "Electrode") -> None:
        from homogen.geometry.labels import listing

        result = sheet.solve(physics)
        where, tol = f"the {result.separator} end of {result.axis}", known_to(sheet.record)
        sheet.headline(self.title, result.electrode_tortuosity, remark=f"separator at {where}")
        rows = [
            ["electrode tortuosity", rounded(result.electrode_tortuosity, tol)],
            ["that over the porosity (MacMullin number)", rounded(result.macmullin_number, tol)],
            ["porosity that reaches the separator", rounded(result.connected_fraction, 1e-4)],
            [f"active voxel faces per volume (1/{sheet.unit})", rounded(result.active_area, 1e-4)],
        ]
        sheet.add(
            Table([], rows),
            f"This is what a symmetric cell measures. Current enters at {where}, and charges the "
            f"faces between the pores and {listing(result.active)}. So dead ends count, which the "
            "ordinary tortuosity leaves out.",
        )
        sheet.methods(
            "The electrode tortuosity came from the low-frequency limit of the impedance under "
            f"blocking conditions, with the separator at {where} and a uniform double layer on "
            f"the voxel faces between the pores and {listing(result.active)}. It was solved with "
            f"{sheet.how(result)}."
        )
