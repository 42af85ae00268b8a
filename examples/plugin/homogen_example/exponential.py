from typing import Literal

import numpy as np

from homogen.plugin import Array, Finite, Material, Points, Positive


class Exponential(Material):
    """k = conductivity × exp(rate × x)."""

    kind: Literal["exponential"] = "exponential"
    conductivity: Positive = 1.0
    rate: Finite = 1.0

    def at(self, points: Points, temperature: Array | None = None) -> Array:
        return self.conductivity * np.exp(self.rate * points[0])
