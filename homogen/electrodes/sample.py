"""What passes from the physics to its method."""

import math
from dataclasses import dataclass

from homogen.geometry.image import Image
from homogen.geometry.slab import SharedImage


@dataclass(frozen=True)
class Layer:
    """An electrode against its separator."""

    image: Image | SharedImage
    pore: tuple[int, ...]
    active: tuple[int, ...]
    axis: int
    side: int
    """The separator's end of the axis: 0 is the lower."""
    spectrum: bool
    """Whether frequencies will follow, which take more memory."""

    @property
    def spacing(self) -> tuple[float, ...]:
        return tuple(self.image.spacing)  # type: ignore[arg-type]

    @property
    def thickness(self) -> float:
        return self.image.shape[self.axis] * self.spacing[self.axis]

    @property
    def porosity(self) -> float:
        fractions = self.image.fractions
        return sum(fractions.get(label, 0.0) for label in self.pore)

    @property
    def voxels(self) -> float:
        """Those of the sample, without its outside."""
        return math.prod(self.image.shape) * getattr(self.image, "sample_share", 1.0)
