"""An image file, as a microstructure."""

from os import PathLike
from typing import Any, Literal

from pydantic import Field

from homogen.arrays import AXES, Array
from homogen.errors import InputError, unknown
from homogen.io.reader import ReadOptions, Stored
from homogen.model.image import Image
from homogen.model.numbers import Finite, Lengths
from homogen.model.path import FilePath
from homogen.model.recipe import Recipe
from homogen.registry import current_registry


class ImageFile(Recipe):
    """An image in a file."""

    kind: Literal["image"] = "image"
    path: FilePath = Field(kw_only=False)
    spacing: Lengths | None = None
    threshold: Finite | None = None
    dataset: str | None = None
    axis_order: str | None = None

    def stored(self) -> Stored:
        path = self.path
        entries = current_registry().entries("readers")
        readers = {
            suffix: entry.cls for entry in reversed(entries) for suffix in entry.cls.suffixes
        }
        if not path.exists():
            raise InputError(f"cannot read {path}: there is no such file")
        if path.suffix.lower() not in readers:
            raise InputError(
                f"cannot read {path}: {unknown('suffix', path.suffix, sorted(readers))}"
            )
        try:
            return readers[path.suffix.lower()]().read(path, ReadOptions(dataset=self.dataset))
        except Exception as error:
            raise InputError(f"cannot read {path}: {error}") from error

    def oriented(self, stored: Stored, ndim: int) -> Array:
        names = AXES[:ndim]
        order = self.axis_order or (names[::-1] if stored.x_fastest else names)
        if sorted(order) != list(names):
            raise InputError(f"the axis order must be an arrangement of {names!r}, not {order!r}")
        values = stored.values.transpose(
            [*map(order.index, names), *range(ndim, stored.values.ndim)]
        )
        values.flags.writeable = False
        return values

    def make(self) -> Image:
        stored = self.stored()
        image = Image(self.oriented(stored, stored.values.ndim), self.spacing or 1.0)
        return image if self.threshold is None else image.threshold(self.threshold)


def read(path: str | PathLike[str], **options: Any) -> Image:
    """Read an image, indexed [x, y, z]. The options are those of the microstructure "image"."""
    return ImageFile.of({"kind": "image", "path": path, **options}).make()


def read_vectors(**options: Any) -> Array:
    """An array with one vector a voxel, indexed [x, y, z, component]."""
    file = ImageFile.of({"kind": "image", **options})
    stored = file.stored()
    return file.oriented(stored, stored.values.ndim - 1)
