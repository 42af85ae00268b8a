"""Voxel images."""

import hashlib
from collections.abc import Iterator, Sequence
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field, PlainSerializer, PlainValidator, WithJsonSchema, model_validator

from homogen.core.arrays import AXES, Array, Points
from homogen.core.errors import InputError, collect_notes, note
from homogen.core.length import LengthUnit
from homogen.core.numbers import Finite, Lengths, Vector, per_axis
from homogen.core.tables import Table, image_rows, notes_table
from homogen.geometry.box import Box
from homogen.geometry.display import pictures
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.outside import Outside, carried, mark, obstacles

if TYPE_CHECKING:
    from homogen.geometry.label_counts import LabelCounts


def frozen_array(value: Any) -> Array:
    """Finite real numbers that nobody can change. A writeable array is copied."""
    array = np.asarray(value)
    if np.ma.is_masked(value):
        raise ValueError("has masked values; fill them first")
    if array.dtype.kind not in "biuf":
        raise ValueError(f"must hold real numbers, not {array.dtype}")
    if array.size == 0:
        raise ValueError(f"is empty: its shape is {array.shape}")
    if array.dtype.kind == "f" and not np.isfinite([array.min(), array.max()]).all():
        wrong = ~np.isfinite(array)
        first = [int(i) for i in np.unravel_index(np.argmax(wrong), array.shape)]
        raise ValueError(f"holds NaN or infinity in {wrong.sum()} voxels, the first at {first}")
    if array.dtype == np.float16:
        array = array.astype(np.float32)
    if array.dtype.kind == "b":
        # Some libraries store True as 255.
        array = np.minimum(array.view(np.uint8), 1)
    elif array.flags.writeable or not array.dtype.isnative or not array.flags.forc:
        array = array.astype(array.dtype.newbyteorder("="), order="K")
    array.flags.writeable = False
    return array


def abbreviated(array: Array) -> dict[str, Any]:
    """What stands for an array in JSON: its shape and a hash of its content."""
    content = hashlib.sha256(str(array.dtype).encode())
    for layer in array.T if array.ndim > 1 else [array]:
        content.update(layer.tobytes())
    return {"shape": list(array.shape), "sha256": content.hexdigest()}


FrozenArray = Annotated[
    Any,
    PlainValidator(frozen_array),
    PlainSerializer(abbreviated, when_used="json"),
    WithJsonSchema({"type": "array"}),
]


def crop_window(
    ranges: Sequence[tuple[int | None, int | None]], shape: Sequence[int]
) -> list[slice]:
    """The slices for a start and a stop per axis, if they lie within `shape`."""
    if len(ranges) != len(shape):
        raise InputError(f"crop has {len(ranges)} ranges, but the image has {len(shape)} axes")
    window = [slice(a or 0, n if b is None else b) for (a, b), n in zip(ranges, shape, strict=True)]
    for name, part, n in zip(AXES, window, shape, strict=False):
        if not 0 <= part.start < part.stop <= n:
            wanted = f"{part.start}:{part.stop}"
            raise InputError(f"{wanted} is no range of voxels within 0:{n} on {name}")
    return window


class Image(Microstructure):
    """An array of labels or grey values, indexed [x, y, z]. It is n × spacing long.

    A writeable array is copied, so an image never changes. `numpy.asarray(image)` gives its values.

    Examples:
        >>> image = Image([[0, 1], [1, 1], [0, 1], [1, 1]], spacing=0.5)
        >>> image.shape, image.domain.lengths
        ((4, 2), (2.0, 1.0))
        >>> image.fractions
        {0: 0.25, 1: 0.75}
        >>> image.crop([(1, 3), (None, None)]).origin
        (0.5, 0.0)
    """

    kind: Literal["voxels"] = "voxels"
    labels: FrozenArray = Field(kw_only=False, repr=False)
    """The value of each voxel, on 1 to 3 axes. Labels are whole numbers."""
    spacing: Lengths = Field(default=1.0, kw_only=False, validate_default=True)
    """The voxel size: one length, or one per axis. It is read back as one per axis."""
    origin: Vector | None = None
    """The outer corner of the first voxel; by default 0."""
    sources: tuple[Path, ...] = Field(default=(), exclude=True, repr=False)
    """The files that it was read from, which no export overwrites."""
    notes: tuple[str, ...] = Field(default=(), exclude=True, repr=False)
    """What the reader had to say."""
    grey: FrozenArray | None = Field(default=None, repr=False)
    """The grey values that `threshold` made the labels from, which place interfaces finely."""
    thresholds: tuple[Finite, ...] = Field(default=(), repr=False)
    """The least grey value of each label from 1 up."""
    unit: LengthUnit | None = None
    """The length unit of `spacing` and `origin`, if it is known: "m", "mm", "um" and so on."""
    outside: Outside | None = None
    """What is not sample: a label; "cylinder" to fit one; or a table of a cylinder's `axis`,
    `centre` and `radius`. It is read back as a label: around a cylinder, a new one."""

    @model_validator(mode="after")
    def _one_value_per_axis(self) -> Self:
        ndim = self.labels.ndim
        if not 1 <= ndim <= 3:
            raise ValueError(f"an image has 1 to 3 axes, but the shape is {self.labels.shape}")
        self.__dict__["spacing"] = per_axis(self.spacing, ndim, "spacing")
        self.__dict__["origin"] = per_axis(self.origin or 0.0, ndim, "origin")
        if self.grey is not None and (self.grey.shape != self.shape or not self.thresholds):
            raise ValueError("grey values need the labels' shape, and their thresholds")
        return self

    @model_validator(mode="after")
    def _outside_has_a_label(self) -> Self:
        # An image that becomes a field of a model is validated again.
        if self.outside is not None and "_marked" not in self.__dict__:
            with collect_notes() as notes:
                labels, label = mark(self.labels, self.outside, self.domain.centres(self.shape))
            said = tuple(dict.fromkeys((*self.notes, *notes)))
            self.__dict__.update(labels=labels, outside=label, notes=said, _marked=True)
            self.model_fields_set.add("notes")
        return self

    def replace(self, **changes: Any) -> Self:
        """A validated copy with some fields changed. New labels drop the old grey values."""
        stale = {"grey": None, "thresholds": ()} if "labels" in changes else {}
        if "labels" in changes and "outside" not in changes and isinstance(self.outside, int):
            changes |= carried(self.labels, self.outside, np.asarray(changes["labels"]))
        return super().replace(**stale | changes)

    def __eq__(self, other: object) -> bool:
        return (
            isinstance(other, Image)
            and self.domain == other.domain
            and self.outside == other.outside
            and np.array_equal(self.labels, other.labels)
        )

    def __hash__(self) -> int:
        return hash((self.shape, self.domain))

    def __repr_args__(self) -> Iterator[tuple[str | None, Any]]:
        yield "shape", self.shape
        yield from super().__repr_args__()

    def _pictures(self) -> str:
        return pictures(self.shape, self.domain.lengths, lambda index: self.labels[np.ix_(*index)])

    def _repr_html_(self) -> str:
        record = {"shape": self.shape, "spacing": self.spacing, "unit": self.unit}
        try:
            rows = image_rows(record | {"fractions": self.fractions}, gap=", ")
        except InputError:
            grey = f"{self.labels.min():g} to {self.labels.max():g}"
            rows = [*image_rows(record), ["grey values", grey]]
        rows += [["outside", self.outside]] * (self.outside is not None)
        return Table([], rows).html() + self._pictures() + notes_table(self.notes).html()

    def __array__(self, dtype: Any = None, copy: bool | None = None) -> Array:
        return np.array(self.labels, dtype=dtype, copy=copy)

    @property
    def shape(self) -> tuple[int, ...]:
        """The number of voxels on each axis."""
        return tuple(self.labels.shape)

    @property
    def voxels(self) -> tuple[int, ...]:
        return self.shape

    @property
    def domain(self) -> Box:
        origin = np.asarray(self.origin)
        return Box(*zip(origin, origin + np.multiply(self.shape, self.spacing), strict=True))

    @cached_property
    def label_counts(self) -> "LabelCounts":
        """The labels that occur, their counts, and an index into a table of them."""
        from homogen.geometry.label_counts import count_labels

        return count_labels(self.labels)

    census = property(lambda self: self.label_counts, doc="The former name of `label_counts`.")

    @property
    def fractions(self) -> dict[int, float]:
        """Each label's share of the sample. Values that are not whole raise an `InputError`."""
        counts = {
            label: n for label, n in self.label_counts.by_label.items() if label != self.outside
        }
        total = sum(counts.values())
        return {label: count / total for label, count in counts.items()}

    @cached_property
    def sample_share(self) -> float:
        """The part of the box that is not `outside`."""
        if self.outside is None:
            return 1.0
        return int(np.count_nonzero(self.labels != self.outside)) / int(self.labels.size)

    @cached_property
    def _obstacles(self) -> dict[str, str]:
        if not isinstance(self.outside, int):
            return dict.fromkeys(AXES[: self.labels.ndim], "")
        return obstacles(self.labels, self.outside, np.asarray(self.spacing).tolist())

    @property
    def sample_axes(self) -> str:
        """The axes along which the sample runs straight from face to face, such as "z"."""
        return "".join(axis for axis, why in self._obstacles.items() if not why)

    @property
    def phases(self) -> tuple[int, ...]:
        return tuple(self.label_counts.by_label)

    def label_at(self, points: Points) -> Array:
        return self.labels[self.domain.cell_of(points, self.shape)]

    def planes(self) -> tuple[Array, ...]:
        return self.domain.edges(self.shape)

    def placed(self, domain: Box) -> Self:
        if domain == self.domain:
            return self
        spacing = tuple(length / n for length, n in zip(domain.lengths, self.shape, strict=True))
        return self.model_copy(update={"spacing": spacing, "origin": domain.lower, "unit": None})

    def rasterize(self, cells: Sequence[int], domain: Box | None = None) -> Array:
        if tuple(cells) == self.shape:
            return self.labels
        return self.label_at(np.ix_(*self.domain.centres(cells)))

    def threshold(self, value: float | Sequence[float]) -> "Image":
        """Part a grey image into phases.

        Args:
            value: The least grey value of label 1; or n values, in any order, for labels 1 to n.

        Returns:
            An image whose label is the number of thresholds that the grey value reaches.

        Examples:
            >>> Image([0.2, 0.5, 0.9]).threshold(0.5).labels.tolist()
            [0, 1, 1]
            >>> Image([0.2, 0.5, 0.9]).threshold([0.5, 0.7]).labels.tolist()
            [0, 1, 2]
        """
        try:
            levels = np.unique(np.asarray(value, float))
        except (TypeError, ValueError):
            levels = np.empty(0)
        if not levels.size or not np.isfinite(levels).all():
            raise InputError(f"a threshold is a finite number or a list of them, not {value!r}")
        if levels.size < np.size(value):
            note("a threshold is given twice, and counts once", warn=True)
        labels = np.zeros_like(self.labels, np.min_scalar_type(levels.size))
        for level in levels:
            labels += self.labels >= level
        labels.flags.writeable = False
        return self.replace(labels=labels, grey=self.labels, thresholds=tuple(levels.tolist()))

    def crop(self, ranges: Sequence[tuple[int | None, int | None]]) -> "Image":
        """Cut out a box of voxels.

        Args:
            ranges: A start and a stop per axis, as in a slice. None stands for the image's end.

        Returns:
            The part, with an origin that keeps it where it lay in the whole.

        Raises:
            InputError: If a range is empty or leaves the image.
        """
        window = crop_window(ranges, self.shape)
        shift = np.multiply([part.start for part in window], self.spacing)
        origin = np.add(self.domain.lower, shift)
        grey = None if self.grey is None else self.grey[tuple(window)]
        scan = {"grey": grey, "thresholds": self.thresholds}
        return self.replace(labels=self.labels[tuple(window)], origin=origin.tolist(), **scan)
