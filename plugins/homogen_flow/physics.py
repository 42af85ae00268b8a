"""Stokes flow, as the driver sees it."""

from typing import Any, ClassVar, Literal

import numpy as np

from homogen import Image, InputError, UnsupportedError
from homogen.plugin import (
    AXES,
    Axes,
    Count,
    Driver,
    Labels,
    Microstructure,
    Physics,
    as_image,
    note_core,
    note_unmatched_faces,
    require_labels,
    sample_axes,
)
from homogen_flow.loading import PressureDrop
from homogen_flow.result import FlowResult
from homogen_flow.sample import Boundary, Pores
from homogen_flow.study import FlowStudy

_SEAM = (
    "under the boundary periodic, pores end there against solid and the permeability comes out "
    "too low; for a scan, use through"
)


class StokesFlow(Physics):
    """Slow flow of a fluid through the pores, with no slip at the walls: the permeability."""

    kind: Literal["flow"] = "flow"
    default_tol: ClassVar[float] = 1e-4
    requests: ClassVar[frozenset[str]] = frozenset({"axes"})
    takes_outside: ClassVar[bool] = True
    study = FlowStudy()

    pore: Labels
    """The label that holds the fluid, or several. All others are solid."""
    axes: Axes | None = None
    """By default all; for an image with an outside, those that the sample runs along."""
    boundary: Boundary = "through"
    """What lies beyond the faces of the box."""
    refine: Count = 1
    """Split each voxel into this many parts per axis."""

    @property
    def _labels(self) -> tuple[int, ...]:
        return tuple(map(int, self.pore))

    def loading(self) -> PressureDrop:
        geometry = self.microstructure
        if geometry.domain.ndim < 2:
            raise UnsupportedError("a permeability needs a 2D or 3D sample, and this one is 1D")
        require_labels(geometry, self._labels, "pore")
        if set(geometry.phases) <= set(self._labels):
            raise InputError(
                "every voxel is pore, so no wall resists the flow and the permeability is "
                "infinite; name only the labels that hold the fluid"
            )
        return self._on(geometry)

    def _on(self, image: Any) -> PressureDrop:
        axes = sample_axes(self.microstructure, self.axes, self.boundary, "permeability")
        return PressureDrop(self.microstructure, Pores(image, self._labels, self.boundary), axes)

    def solve(self, driver: Driver) -> FlowResult:
        geometry, method = self.microstructure, self.check(driver)[0]
        option = method.resolution_option
        image = as_image(geometry, getattr(method, option) if option else None, self.refine)
        _require_both_phases(image, self._labels)
        if self.boundary != "periodic":
            note_core(geometry, lambda label: label not in self._labels)
        else:
            note_unmatched_faces(geometry if geometry.voxels else image, _SEAM, self._labels)
        if isinstance(geometry, Image) and isinstance(image, Image) and image.outside is not None:
            image = _sleeved(image, geometry.sample_axes)
        loading = self._on(image)
        return loading.result(driver.run(loading))


def _require_both_phases(image: Microstructure, labels: tuple[int, ...]) -> None:
    """Cells may miss what the geometry has."""
    if len(found := {label in labels for label in image.phases}) == 1:
        missed = "solid" if found.pop() else "pores"
        raise InputError(f"the grid is so coarse that it misses the {missed}; give it more cells")


def _sleeved(image: Image, along: str) -> Image:
    """With a layer of outside on the sides that the sample touches, where it would else slip."""
    labels, outside = image.labels, image.outside
    assert isinstance(outside, int)
    widths = [
        int(AXES[axis] not in along and bool((labels.take([0, -1], axis) != outside).any()))
        for axis in range(labels.ndim)
    ]
    if not any(widths):
        return image
    padded = np.pad(labels, [(width, width) for width in widths], constant_values=outside)
    padded.flags.writeable = False
    origin = image.domain.lower - np.multiply(widths, image.spacing)
    wider = Image(padded, image.spacing, origin=origin.tolist(), sources=image.sources)
    return wider.model_copy(update={"outside": outside})
