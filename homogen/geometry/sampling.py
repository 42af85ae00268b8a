"""A microstructure as the voxels that a method solves on."""

from collections.abc import Sequence
from typing import Any

from homogen.core.arrays import AXES, shape_text
from homogen.core.errors import InputError, note
from homogen.core.numbers import per_axis
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.slab import SharedImage
from homogen.runtime.memory import require_memory

DEFAULT_CELLS = 64


def microstructure_of(given: Any, spacing: float | Sequence[float] | None = None) -> Microstructure:
    """The sample that a user has passed to a physics' function.

    Args:
        given: An `Image`, a shape, a path, or an array of labels indexed [x, y, z].
        spacing: If given, the size of the image's voxels. Their unit is then not known.

    Returns:
        What a `Physics` takes as its `microstructure`.

    Examples:
        >>> microstructure_of([[0, 1], [1, 1]], spacing=0.5).domain.lengths
        (1.0, 1.0)
    """
    geometry = Microstructure.of(given)
    if spacing is None:
        return geometry
    geometry = geometry.resolve()
    if isinstance(geometry, SharedImage):
        raise InputError("under MPI, give the spacing to `read`")
    if not isinstance(geometry, Image):
        raise InputError("spacing and comm belong to an image; `rasterize` makes one of a shape")
    return geometry.replace(spacing=spacing, unit=None)


def grid_for(
    cells: int | Sequence[int] | None, voxels: tuple[int, ...] | None, ndim: int
) -> tuple[int, ...]:
    """The cells per axis for the option `cells`. It warns if `voxels` would be resampled."""
    if cells is None:
        return voxels or (DEFAULT_CELLS,) * ndim
    chosen = per_axis(cells, ndim, "cells")
    if voxels and any(n % m for n, m in zip(chosen, voxels, strict=True)):
        note(
            f"{shape_text(chosen)} cells do not line up with the image's {shape_text(voxels)} "
            "voxels, so the geometry is resampled",
            warn=True,
        )
    return chosen


def note_thin_features(
    microstructure: Microstructure, domain: Box, cells: Sequence[int], widest_gap: float = 1.0
) -> None:
    """Warn of a shape that is thinner than the cells, which may then miss it altogether."""
    for axis, width in enumerate(microstructure.thinnest() or ()):
        needed = domain.lengths[axis] / width * widest_gap
        if needed > 1.001 * cells[axis]:
            return note(
                f"the shape has a feature {width:.3g} wide along {AXES[axis]}, which the grid may "
                f"miss; to resolve it takes over {needed:.0f} points on that axis",
                warn=True,
            )


def sampled(microstructure: Microstructure, domain: Box, cells: Sequence[int]) -> Image:
    """An image itself if it has this shape, or else the labels at the cells' centres."""
    if isinstance(microstructure, Image) and microstructure.shape == tuple(cells):
        return microstructure
    require_memory("sampling the geometry", cells, 2)
    labels = microstructure.rasterize(cells, domain)
    labels.flags.writeable = False
    return Image(labels, sources=getattr(microstructure, "sources", ())).placed(domain)


def as_image(
    microstructure: Microstructure, cells: int | Sequence[int] | None = None, refine: int = 1
) -> Image | SharedImage:
    """The voxels that a method solves on. It warns of a grid that may misrepresent the geometry.

    Args:
        microstructure: A shape or an image, resolved.
        cells: One count, or one per axis. By default an image's own voxels, or else 64 per axis.
        refine: Then split each voxel into this many parts per axis.

    Returns:
        An image of the same box, with the same labels and `outside`.

    Examples:
        >>> as_image(Image([0, 1]), refine=2).labels.tolist()
        [0, 0, 1, 1]
    """
    domain, voxels = microstructure.domain, microstructure.voxels
    if isinstance(microstructure, SharedImage):
        if cells is not None and per_axis(cells, domain.ndim, "cells") != voxels:
            raise InputError("under MPI the cells are the image's voxels; split them with refine")
        return microstructure.split(refine)
    shape = grid_for(cells, voxels, domain.ndim)
    note_thin_features(microstructure, domain, shape)
    if voxels is None and cells is None:
        note(f"the shape is taken as {shape_text(shape)} voxels")
    image = sampled(sampled(microstructure, domain, shape), domain, [refine * n for n in shape])
    if image is microstructure or not isinstance(microstructure, Image):
        return image
    return image.model_copy(update={"outside": microstructure.outside, "unit": microstructure.unit})
