"""What the measures of interfaces share: an image as a 3D block of label slots, in slabs."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Any

import numpy as np

from homogen.core.arrays import Array
from homogen.core.errors import InputError
from homogen.core.tables import Table
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure

_SLAB_VOXELS = 2**19
_MOST_CONTACTS = 2**20
_MOST_LABELS = 2**21  # Three slots make one int64.
_CONTACTS_SHOWN = 12


def contacts_table(
    values: Mapping[str, float], phases: int, ndim: int, unit: str | None, hint: str = ""
) -> Table:
    """The largest of the measures of where `phases` labels meet, in the order of their labels."""
    title = {
        2: ("surface area per volume", "interface length per area"),
        3: ("triple-phase boundary per volume", "triple points per area"),
    }[phases][ndim == 2]
    title += f" (1/{unit}{'^2' * (phases == 3)})" if unit else ""
    shown = set(sorted(values, key=values.__getitem__)[-_CONTACTS_SHOWN:])
    rows: list[list[object]] = [[key, value] for key, value in values.items() if key in shown]
    if len(values) > len(shown):
        rows.append([f"all {len(values)}{hint}", sum(values.values())])
    return Table(["labels", title], rows)


class Contacts(dict[Any, float]):
    """Measures by the labels that meet: a plain dict, which a notebook shows as a table."""

    ndim: int = 3
    unit: str | None = None

    def _repr_html_(self) -> str | None:
        named = {",".join(map(str, labels)): value for labels, value in self.items()}
        phases = max(map(len, self), default=0)
        return contacts_table(named, phases, self.ndim, self.unit).html() if self else None


@dataclass(frozen=True)
class Block:
    """Slots of labels on three axes, in the order of memory. An added axis has one voxel."""

    slots: Array
    spacing: Array
    labels: Array
    """The label of each slot."""
    counts: Array
    """The number of voxels in each slot."""
    outside: int | None
    """The label of what is not sample."""
    ndim: int = 3
    """The image's own."""
    unit: str | None = None

    @classmethod
    def of(cls, source: Any) -> "Block":
        """The block of an image, an array, a file or a generator."""
        image = (source if isinstance(source, Image) else Microstructure.of(source)).resolve()
        if not isinstance(image, Image):
            raise InputError("interfaces are measured on a whole image; rasterize a shape first")
        counts = image.label_counts
        if counts.labels.size >= _MOST_LABELS:
            raise InputError("the image has millions of labels; a grey scan needs a threshold")
        slots, spacing = counts.index, list(np.broadcast_to(image.spacing, len(image.shape)))
        if np.isfortran(slots):
            slots, spacing = slots.T, spacing[::-1]
        while slots.ndim < 3:
            slots, spacing = slots[:, None], [spacing[0], min(spacing), *spacing[1:]]
        slots = np.ascontiguousarray(slots).view()
        slots.flags.writeable = False
        outside = image.outside if isinstance(image.outside, int) else None
        about = outside, len(image.shape), image.unit
        return cls(slots, np.array(spacing, float), counts.labels, counts.counts, *about)

    @property
    def stretch(self) -> Array:
        """How many voxels on each axis are as long as a voxel's longest side; at most 12."""
        varying = np.array(self.slots.shape) > 1
        longest = self.spacing[varying].max(initial=0)
        return np.asarray(np.clip(longest / self.spacing, 1, 12))

    def slabs(self, least: int = 1) -> Iterator[tuple[int, int]]:
        """The start and stop of slabs along the first axis, of at least `least` planes."""
        planes, step = len(self.slots), max(least, _SLAB_VOXELS // self.slots[0].size)
        return ((start, min(start + step, planes)) for start in range(0, planes, step))

    def per_volume(self, totals: Mapping[int, float], phases: int) -> dict[Any, float]:
        """Totals by key, over the sample's volume and by labels. A key is `phases` slots."""
        voxels = int(self.counts[self.labels != self.outside].sum())
        keys, volume = sorted(totals), voxels * math.prod(self.spacing.tolist())
        slots = np.unravel_index(np.array(keys, np.int64), (self.labels.size,) * phases)
        names = zip(*(map(int, self.labels[slot]) for slot in slots), strict=True)
        named = zip(names, keys, strict=True)
        found = Contacts((n, totals[key] / volume) for n, key in named if self.outside not in n)
        found.ndim, found.unit = self.ndim, self.unit
        return found


def add_to(totals: dict[int, float], keys: Array, amounts: Array) -> None:
    """Add amounts under their keys, unless there are more keys than phases could give."""
    for key, amount in zip(keys.tolist(), amounts.tolist(), strict=True):
        totals[key] = totals.get(key, 0.0) + amount
    if len(totals) > _MOST_CONTACTS:
        raise InputError(
            "the labels touch in over a million combinations; a grey scan needs a threshold"
        )
