from typing import Literal

from homogen.plugin import Array, BoundaryCondition, Finite, NonNegative, Points


class Contact(BoundaryCondition):
    """A plate at a given temperature, behind a contact resistance: T − R q·n = plate."""

    kind: Literal["contact"] = "contact"
    resistance: NonNegative
    plate: Finite = 0.0

    def coefficients(
        self, points: Points, temperature: Array | None = None
    ) -> tuple[float, float, float]:
        return 1.0, -self.resistance, self.plate
