"""The interface of microstructures: a label at every point of a box."""

from abc import abstractmethod
from collections.abc import Sequence
from os import PathLike
from typing import Annotated, Any, ClassVar, Self

import numpy as np
from pydantic import AfterValidator

from homogen.core.arrays import Array, Points, mesh, shape_of
from homogen.core.component import AnyKind, Component
from homogen.geometry.box import Box
from homogen.geometry.display import facts_table, pictures

_POINTS_AT_ONCE = 2**20
_CELLS_PICTURED = 160


class Microstructure(Component):
    """Says which phase lies where.

    A subclass gives `kind`, `domain`, `phases` and `label_at`. Register it with the hook
    `homogen_microstructures`.
    """

    category: ClassVar[str] = "microstructures"

    @property
    @abstractmethod
    def domain(self) -> Box:
        """The box that the microstructure fills."""

    @property
    @abstractmethod
    def phases(self) -> tuple[int, ...]:
        """The labels that occur."""

    @abstractmethod
    def label_at(self, points: Points) -> Array:
        """The phase at points.

        Args:
            points: One coordinate array per axis, within the domain.

        Returns:
            Whole numbers, in an array that broadcasts against the points.
        """

    @property
    def voxels(self) -> tuple[int, ...] | None:
        """The shape of an image; None for a geometry that any grid can sample."""
        return None

    def planes(self) -> tuple[Array, ...] | None:
        """Where the interfaces of a geometry made of bricks may lie.

        Returns:
            Ascending coordinates on each axis, with both ends of the box; or None for a
            geometry that has other interfaces.
        """
        return None

    def thinnest(self) -> tuple[float, ...] | None:
        """The least width of a feature, against which a grid is checked.

        Returns:
            One width per axis, infinite where nothing varies; or None if it is not known.
        """
        planes = self.planes()
        if not planes or self.voxels:
            return None
        return tuple(float(np.diff(x).min()) if x.size > 2 else np.inf for x in planes)

    def resolve(self) -> "Microstructure":
        """Read or generate whatever is still to be made.

        Returns:
            The image of a file or a generator. Any other microstructure returns itself.
        """
        return self

    def placed(self, domain: Box) -> Self:
        """Put the microstructure in a problem's box.

        Args:
            domain: The problem's box.

        Returns:
            An image stretched to fill the box, or a shape as it is.
        """
        return self

    @classmethod
    def expand(cls, value: Any) -> Any:
        """Turn a shorthand into a table with a `kind`.

        Args:
            value: A path, an array of labels, or the name of a kind.

        Returns:
            The table; or `value` itself, if it is no shorthand.
        """
        if isinstance(value, PathLike) or (isinstance(value, str) and {".", "/"} & set(value)):
            return {"kind": "image", "path": value}
        is_array = isinstance(value, np.ndarray | list | tuple)
        return {"kind": "voxels", "labels": value} if is_array else super().expand(value)

    def rasterize(self, cells: Sequence[int], domain: Box | None = None) -> Array:
        """Sample the geometry on a regular grid.

        Args:
            cells: The number of cells on each axis.
            domain: The box that the grid fills; by default the geometry's own. An image always
                takes its own.

        Returns:
            The label at the centre of each cell, indexed [x, y, z].
        """
        first, *others = (domain or self.domain).centres(cells)
        dtype = np.result_type(*(np.min_scalar_type(label) for label in self.phases))
        labels = np.empty(tuple(cells), dtype)
        step = max(1, _POINTS_AT_ONCE // labels[0].size)
        for start in range(0, len(first), step):
            points = mesh([first[start : start + step], *others])
            labels[start : start + step] = np.broadcast_to(self.label_at(points), shape_of(points))
        return labels

    def _pictures(self) -> str:
        cells = self.voxels or (_CELLS_PICTURED,) * self.domain.ndim
        centres = self.domain.centres(cells)

        def labels(index: list[Array]) -> Array:
            points = mesh([x[i] for x, i in zip(centres, index, strict=True)])
            return np.broadcast_to(self.label_at(points), shape_of(points))

        return pictures(cells, self.domain.lengths, labels)

    def _repr_html_(self) -> str:
        facts = [(str(name), value) for name, value in self.__repr_args__()]
        return facts_table(facts).html() + self._pictures()


AnyMicrostructure = Annotated[Microstructure, AnyKind()]
Resolved = Annotated[AnyMicrostructure, AfterValidator(lambda given: given.resolve())]
"""A field that holds the content of a file or generator that it is given."""
