"""One rank's share of a grid, and an image that is spread over the ranks."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any, Literal, Self

import numpy as np
from pydantic import Field

from homogen.core.aliases import former_keywords
from homogen.core.arrays import AXES, Array, Points, memory_order
from homogen.core.errors import InputError
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Microstructure
from homogen.runtime.communicator import ALONE, Communicator
from homogen.runtime.digest import checksum


@dataclass(frozen=True)
class Slab:
    """One rank's share of a grid: some whole layers along the slowest axis in memory.

    A lone process has all of them.

    Examples:
        >>> slab = Slab.of((8, 4), order=(1, 0))
        >>> slab.local_shape, slab.axis
        ((8, 4), None)
    """

    shape: tuple[int, ...]
    """The number of cells on each axis of the whole grid."""
    order: tuple[int, ...]
    """The axes, from the slowest in memory to the fastest."""
    cuts: tuple[int, ...]
    """Rank r has the layers from `cuts[r]` up to `cuts[r + 1]` along `order[0]`."""
    communicator: Communicator = ALONE
    """The ranks that share the grid."""

    team = property(lambda self: self.communicator, doc="The former name of `communicator`.")

    @classmethod
    @former_keywords(team="communicator")
    def of(
        cls, shape: Sequence[int], order: Sequence[int], communicator: Communicator = ALONE
    ) -> Self:
        """Share a grid evenly.

        Args:
            shape: The number of cells on each axis of the whole grid.
            order: The axes, from the slowest in memory to the fastest. The first is cut.
            communicator: The ranks that share it.

        Returns:
            This rank's slab.

        Raises:
            InputError: If several ranks share a 1D grid, or one of two layers per rank or fewer.
        """
        layers, ranks = shape[order[0]], communicator.size
        most = max((layers - 1) // 2, 1) if len(shape) > 1 else 1
        if ranks > most:
            raise InputError(
                f"{layers} layers along {AXES[order[0]]} cannot be shared among "
                f"{ranks} ranks; use at most {most}"
            )
        # The first rank gets one of the spare layers, since a method on nodes may drop its first.
        cuts = tuple(-(-layers * rank // ranks) for rank in range(ranks + 1))
        return cls(tuple(shape), tuple(order), cuts, communicator)

    @property
    def axis(self) -> int | None:
        """The axis that is cut, if any is."""
        return self.order[0] if self.communicator.size > 1 else None

    def window_of(self, rank: int) -> tuple[slice, ...]:
        """Where a rank's slab lies.

        Args:
            rank: Any rank of the communicator.

        Returns:
            One slice per axis, which indexes the whole grid.
        """
        own = slice(*self.cuts[rank : rank + 2])
        return tuple(own if axis == self.axis else slice(0, n) for axis, n in enumerate(self.shape))

    @property
    def window(self) -> tuple[slice, ...]:
        """The slices that take this rank's slab from the whole grid."""
        return self.window_of(self.communicator.rank)

    @property
    def local_shape(self) -> tuple[int, ...]:
        """The number of cells on each axis of this rank's slab."""
        return tuple(part.stop - part.start for part in self.window)

    def touches(self, axis: int, side: int) -> bool:
        """Whether this rank's slab reaches a face of the box.

        Args:
            axis: The axis normal to the face.
            side: 0 for the lower face, 1 for the upper.

        Returns:
            False only where another rank's slab lies between.
        """
        return axis != self.axis or self.communicator.neighbour(side, periodic=False) is None

    def centres(self, box: Box) -> tuple[Array, ...]:
        """The centres of this rank's cells.

        Args:
            box: The box that the whole grid fills.

        Returns:
            One coordinate array per axis.
        """
        return tuple(x[part] for x, part in zip(box.centres(self.shape), self.window, strict=True))

    def edges(self, box: Box) -> tuple[Array, ...]:
        """The boundaries of this rank's cells.

        Args:
            box: The box that the whole grid fills.

        Returns:
            One coordinate array per axis, with one more entry than there are cells.
        """
        pairs = zip(box.edges(self.shape), self.window, strict=True)
        return tuple(x[part.start : part.stop + 1] for x, part in pairs)


Slab.__init__ = former_keywords(team="communicator")(Slab.__init__)  # type: ignore[method-assign]


class SharedImage(Microstructure):
    """An image of which each rank holds one slab."""

    kind: Literal["shared-image"] = "shared-image"
    local: Image
    """This rank's part."""
    slab: Any = Field(exclude=True)
    """The `Slab` that says where the part lies."""
    box: Box
    """The domain of the whole image."""
    fractions: dict[int, float]
    """The volume fraction of each label in the whole image."""
    content: int
    """The checksum of the whole image, as it was given."""

    def _pictures(self) -> str:
        return self.local._pictures()

    @classmethod
    def join(cls, local: Image, slab: Slab) -> Self:
        """From the part that each rank holds. Every rank must call it."""
        own = local.label_counts.by_label, local.domain.bounds, checksum(local.labels, slab.window)
        by_label, bounds, checksums = zip(*slab.communicator.gather(own), strict=True)
        counts = sum(map(Counter, by_label), Counter[int]())
        box = Box(*((first[0], last[1]) for first, last in zip(bounds[0], bounds[-1], strict=True)))
        fractions = {label: counts[label] / counts.total() for label in sorted(counts)}
        content = sum(checksums) % 2**64
        return cls(local=local, slab=slab, box=box, fractions=fractions, content=content)

    @classmethod
    def share(cls, image: Image, communicator: Communicator) -> Self:
        """From an image that every rank holds whole."""
        order = communicator.gather(memory_order(image.labels))[0]
        slab = Slab.of(image.shape, order, communicator)
        return cls.join(image.crop([(part.start, part.stop) for part in slab.window]), slab)

    def split(self, factor: int) -> Self:
        """With each voxel in `factor` parts per axis."""
        if factor == 1:
            return self
        local, slab = self.local, self.slab
        labels = local.rasterize([factor * n for n in local.shape])
        finer = local.replace(labels=labels, spacing=np.divide(local.spacing, factor))
        shape, cuts = (tuple(factor * n for n in counts) for counts in (slab.shape, slab.cuts))
        return self.replace(local=finer, slab=replace(slab, shape=shape, cuts=cuts))

    @property
    def domain(self) -> Box:
        return self.box

    @property
    def shape(self) -> tuple[int, ...]:
        return self.slab.shape

    @property
    def voxels(self) -> tuple[int, ...]:
        return self.shape

    @property
    def spacing(self) -> Any:
        return self.local.spacing

    @property
    def unit(self) -> str | None:
        return self.local.unit

    @property
    def sources(self) -> tuple[Path, ...]:
        return self.local.sources

    @property
    def phases(self) -> tuple[int, ...]:
        return tuple(self.fractions)

    def label_at(self, points: Points) -> Array:
        """At points of this rank's slab."""
        return self.local.label_at(self.local.domain.inside(points))


def identity(geometry: Microstructure) -> Any:
    """What stands for a geometry in a digest: for an image, the same on any number of ranks."""
    if not isinstance(geometry, Image | SharedImage):
        return geometry
    content = checksum(geometry.labels) if isinstance(geometry, Image) else geometry.content
    return [geometry.shape, geometry.spacing, geometry.domain.lower, content]
