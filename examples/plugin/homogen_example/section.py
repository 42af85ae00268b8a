"""The example physics in `homogen report`. `--help` loads it, so it imports little."""

from typing import Any

from homogen.plugin import Section


class SurvivalSection(Section):
    name, title = "survival", "Survival time"

    def add_arguments(self, parser: Any) -> None:
        parser.add_argument("--diffusivity", type=float, help="add the time until a wall traps")

    def physics(self, sheet: Any, *, diffusivity: float | None = None) -> Any:
        from homogen_example.trapping import Trapping

        if diffusivity is None:
            return None
        (pore,) = sheet.pore
        return Trapping(microstructure=sheet.image, pore=pore, diffusivity=diffusivity)

    def write(self, sheet: Any, physics: Any) -> None:
        super().write(sheet, physics)
        sheet.headline(self.title, sheet.record["survival_time"])
