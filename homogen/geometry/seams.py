"""Tell whether an image tiles space, as a periodic boundary assumes."""

from collections.abc import Sequence

import numpy as np

from homogen.core.arrays import AXES, Array, memory_order
from homogen.core.errors import note
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.slab import SharedImage, Slab


def _changes(labels: Array, slab: Slab, only: Sequence[int] | None) -> list[Array]:
    """Per axis and plane, the voxels that differ from those before; plane 0 follows the last."""
    cut, ranks = slab.order[0], slab.communicator

    def layer(index: int) -> Array:
        values = labels[(slice(None),) * cut + (index,)]
        return np.array(values if only is None else np.isin(values, only), order="C")

    counts, before = [np.zeros(n) for n in slab.shape], layer(-1)
    if ranks.size > 1:
        ranks.shift(layer(-1), before, 1, periodic=True)
    others = [axis for axis in range(labels.ndim) if axis != cut]
    for index in range(labels.shape[cut]):
        values = layer(index)
        counts[cut][slab.window[cut].start + index] = np.count_nonzero(values != before)
        for place, axis in enumerate(others):
            differs = np.moveaxis(values != np.roll(values, 1, place), place, 0)
            counts[axis] += differs.reshape(len(differs), -1).sum(axis=1)
        before = values
    return [ranks.sum(count) for count in counts]


def unmatched_axes(image: Image | SharedImage, only: Sequence[int] | None = None) -> str:
    """The axes whose end faces differ far more than any two neighbouring planes do."""
    if isinstance(image, SharedImage):
        changes = _changes(image.local.labels, image.slab, only)
    else:
        changes = _changes(image.labels, Slab.of(image.shape, memory_order(image.labels)), only)
    # The constant keeps a few voxels of a small image from counting.
    plain = (count[0] > 1.5 * count[1:].max(initial=0) + 4 for count in changes)
    return "".join(name for name, found in zip(AXES, plain, strict=False) if found)


def note_unmatched_faces(
    microstructure: Microstructure, remedy: str, labels: Sequence[int] | None = None
) -> None:
    """Note an image whose opposite faces plainly do not match. Every rank must call it.

    Args:
        microstructure: What is to be solved as periodic. Only an image is looked at.
        remedy: The end of the note: what the mismatch does, and what to use instead.
        labels: If given, all that matters is whether a voxel has one of these.
    """
    if isinstance(microstructure, Image | SharedImage) and (
        axes := unmatched_axes(microstructure, labels)
    ):
        note(f"the image's opposite faces do not match along {', '.join(axes)}: {remedy}")
