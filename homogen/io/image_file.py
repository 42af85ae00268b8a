"""An image file, as a microstructure."""

import re
from dataclasses import replace
from os import PathLike
from typing import Annotated, Any, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from homogen.core.arrays import AXES, Array, shape_text
from homogen.core.errors import InputError, collect_notes, note
from homogen.core.length import LengthUnit
from homogen.core.numbers import Finite, Lengths, per_axis
from homogen.core.path import FilePath
from homogen.geometry.image import Image, crop_window
from homogen.geometry.outside import NOT_UNDER_MPI, Outside
from homogen.geometry.recipe import Recipe
from homogen.geometry.signed import signed_threshold
from homogen.geometry.slab import SharedImage, Slab
from homogen.io.box_array import BoxArray
from homogen.io.colours import describe_palette, labels_of_part
from homogen.io.read_folder import read_folder
from homogen.io.read_slices import is_stack, read_slices
from homogen.io.reader import ReadOptions, Stored, read_file, reading
from homogen.io.stated_geometry import spacing_given
from homogen.io.stl_file import voxelize_stl
from homogen.io.units import conversion
from homogen.io.volume import channel_of
from homogen.runtime.agreement import agree, agree_on_files
from homogen.runtime.communicator import ALONE, Communicator
from homogen.runtime.memory import require_memory


def _as_ranges(crop: Any) -> Any:
    if not isinstance(crop, str):
        return crop
    if not re.fullmatch(r"\d*:\d*(,\d*:\d*)*", text := crop.replace(" ", "")):
        raise ValueError(f"must look like 0:100,0:100,50: and not like {crop!r}")
    return [[int(end) if end else None for end in part.split(":")] for part in text.split(",")]


_BEYOND_ANY_FILE = 2**62
Thresholds = Finite | Annotated[tuple[Finite, ...], Field(min_length=1)]
Ranges = tuple[tuple[int | None, int | None], ...]
Crop = Annotated[Ranges, BeforeValidator(_as_ranges, json_schema_input_type=Ranges | str)]


class ImageFile(Recipe, ReadOptions):
    """An image in a file, or in a folder or pattern of slices.

    `read` gives the same image in Python, and describes the options.
    """

    kind: Literal["image"] = "image"
    path: FilePath = Field(kw_only=False)
    """A file, a folder of slices, or a pattern such as "slice*.tif"."""
    spacing: Lengths | None = None
    """The voxel size, in place of the file's own: one length, or one per axis."""
    threshold: Thresholds | None = None
    """Values from this one up get label 1, and the rest label 0. n values give labels 0 to n."""
    crop: Crop | None = None
    """The voxels to keep: a start and a stop per axis, or text such as "0:100,0:100,50:"."""
    outside: Outside | None = None
    """What is not sample: a label, "cylinder" to fit one, or its `axis`, `centre` and `radius`."""
    unit: LengthUnit | None = None
    """The unit to convert the file's lengths to; or that of `spacing`, or of a file with none."""

    def open(self) -> Stored:
        """The array as the file stores it. Where the format allows, no voxel is read yet."""
        options = ReadOptions(**{name: getattr(self, name) for name in ReadOptions.model_fields})
        with spacing_given(bool(self.spacing)):
            stored = self._open(options)
        if self.offset and self._ignores(options, "offset"):
            raise InputError(f"{self.path} is not raw data, and takes no --offset")
        if self.channel is not None and stored.components:
            with reading(self.path):
                return _one_channel(stored, options)
        if self.channel and self._ignores(options, "channel"):
            raise InputError(
                f"{self.path} holds one channel, so it has no --channel {self.channel}"
            )
        return stored

    def _ignores(self, options: ReadOptions, name: str) -> bool:
        """Readers do not say which options they use, but refuse an impossible value of those."""
        try:
            self._open(options.replace(**{name: _BEYOND_ANY_FILE}))
        except InputError:
            return False
        return True

    def _open(self, options: ReadOptions) -> Stored:
        if is_stack(self.path):
            return read_folder(self.path, options) or read_slices(self.path, options)
        if self.path.suffix.lower() == ".stl":
            return voxelize_stl(self.path, self.shape, self.spacing)
        return read_file(self.path, options)

    def _axes_of(self, stored: Stored, ndim: int) -> list[int]:
        """The stored axis that is x, y and z."""
        if not 1 <= ndim <= 3:
            raise InputError(
                f"{self.path} has the shape {stored.values.shape}, but an image has 1 to 3 axes"
            )
        names = AXES[:ndim]
        order = (self.axis_order or (names[::-1] if stored.x_fastest else names)).lower()
        if sorted(order) != list(names):
            raise InputError(f"the axis order must be an arrangement of {names!r}, not {order!r}")
        return [order.index(name) for name in names]

    def _window(self, stored: Stored, axes: list[int]) -> list[slice]:
        """The part that is wanted, on x, y and z."""
        shape = tuple(stored.values.shape[axis] for axis in axes)
        if self.shape and self.shape != shape:
            raise InputError(f"{self.path} is {shape_text(shape)}, not {shape_text(self.shape)}")
        return crop_window(self.crop or [(None, None)] * len(shape), shape)

    def _load(self, stored: Stored, axes: list[int], window: list[slice]) -> Array:
        """A part of the values, indexed [x, y, z] and in memory."""
        with reading(self.path):
            values = stored.values[tuple(window[axes.index(axis)] for axis in range(len(axes)))]
            if isinstance(values, np.memmap):
                require_memory("reading the image", values.shape, 2 * values.itemsize)
                values = np.array(values, order="K")
        values = values.transpose([*axes, *range(len(axes), values.ndim)])
        values.flags.writeable = False
        return values

    def _geometry(self, stored: Stored, axes: list[int], window: list[slice]) -> tuple[Any, Any]:
        ndim = len(axes)
        # The file's numbers belong to its stored axes, whatever they are called now.
        own = [ndim - 1 - axis if stored.x_fastest else axis for axis in axes]
        if self.spacing or not stored.spacing:
            spacing, origin = per_axis(self.spacing or 1.0, ndim, "spacing"), np.zeros(ndim)
        else:
            given = stored.spacing
            if len(given) < ndim or not all(0 < step < np.inf for step in given[:ndim]):
                raise InputError(f"{self.path} gives the voxel size {given}; set it with --spacing")
            spacing = tuple(given[axis] for axis in own)
            origin = np.array([*(stored.origin or ()), 0.0, 0.0, 0.0])[own]
        return spacing, (origin + np.multiply([part.start for part in window], spacing)).tolist()

    def make(self) -> Image:
        return self.make_part(ALONE)[0]

    def make_part(self, communicator: Communicator) -> tuple[Image, Slab]:
        """Read this rank's slab along the slowest stored axis, and where possible no more.

        Args:
            communicator: The ranks that share the image. Each must make this call.

        Returns:
            This rank's part of the image, and where it lies in the whole.
        """
        with collect_notes() as notes:
            stored = self.open()
            options = self.model_dump(mode="json", exclude={"path"})
            agree(communicator, **{"reading options": options})
            agree_on_files(communicator, "image", (self.path, *stored.companions))
            if stored.components == "vector":
                raise InputError(
                    f"{self.path}: that array has several values per voxel, and an image has one; "
                    f"choose with --channel from 0 to {stored.values.shape[-1] - 1}"
                )
            axes = self._axes_of(stored, stored.values.ndim - bool(stored.components))
            window = self._window(stored, axes)
            if stored.components and communicator.size > 1:
                raise InputError("under MPI the image must hold labels or grey values, not colours")
            slowest_first = np.argsort(axes).tolist()
            if isinstance(stored.values, np.ndarray) and np.isfortran(stored.values):
                slowest_first.reverse()
            slab = Slab.of([part.stop - part.start for part in window], slowest_first, communicator)
            pairs = zip(window, slab.window, strict=True)
            window = [slice(part.start + own.start, part.start + own.stop) for part, own in pairs]
            image = self._image(stored, axes, window)
            if self.threshold is not None:
                image = _thresholded(image, self.threshold, communicator)
            if self.outside is not None:
                if communicator.size > 1:
                    raise InputError(NOT_UNDER_MPI)
                image = image.replace(outside=self.outside)
        return image.replace(notes=tuple(notes)), slab

    def _image(self, stored: Stored, axes: list[int], window: list[slice]) -> Image:
        values = self._load(stored, axes, window)
        with reading(self.path):
            values = labels_of_part(values, stored.values) if stored.components else values
        if stored.lossy and self.threshold is None:
            note("JPEG is lossy, so its values are not labels; give --threshold", warn=True)
        if stored.palette is not None:
            describe_palette(values, stored.palette)
        spacing, origin = self._geometry(stored, axes, window)
        own = stored.spacing and not self.spacing
        unit, factor = conversion(stored.unit if own else None, self.unit)
        if factor != 1:
            # 5 um is 5e-06 m, and not 4.9999999999999996e-06.
            spacing, origin = ([float(f"{x * factor:.15g}") for x in v] for v in (spacing, origin))
        if unit and not (self.spacing or stored.spacing):
            note(f"the file gives no voxel size, so 1 {unit} is taken; set it with --spacing")
        try:
            return Image(
                values, spacing, origin=origin, unit=unit, sources=(self.path, *stored.companions)
            )
        except InputError as error:
            start = [part.start for part in window]
            name = f"the part that starts at voxel {start}" if any(start) else "the image"
            raise InputError(f"{self.path}: {str(error).replace('Image.labels:', name)}") from None

    def vectors(self) -> Array:
        """The file as one vector per voxel, indexed [x, y, z, component]."""
        stored = self.open()
        axes = self._axes_of(stored, stored.values.ndim - 1)
        return self._load(stored, axes, self._window(stored, axes))


def _one_channel(stored: Stored, options: ReadOptions) -> Stored:
    whole = stored.values
    channel = channel_of(whole.shape[-1], options)
    values = BoxArray(whole.shape[:-1], whole.dtype, lambda box: whole[box][..., channel])
    return replace(stored, values=values, components=None)


def _thresholded(grey: Image, threshold: Thresholds, communicator: Communicator) -> Image:
    if grey.labels.dtype == np.int16:
        ends = communicator.min(int(grey.labels.min())), communicator.max(int(grey.labels.max()))
        threshold = tuple(signed_threshold(value, *ends) for value in np.ravel(threshold).tolist())
    image = grey.threshold(threshold)
    if communicator.min(int(image.labels.min())) == communicator.max(int(image.labels.max())):
        span = f"{grey.labels.min():g} to {grey.labels.max():g}"
        note(f"the threshold leaves one phase: the values run from {span}", warn=True)
    return image


def read(path: str | PathLike[str], *, comm: Any = None, **options: Any) -> Any:
    """Read an image, indexed [x, y, z].

    Args:
        path: A file, whose suffix chooses the reader; a folder of slices; or a pattern of them.
        comm: An mpi4py communicator. Each rank then reads only its own slab, and ranks whose
            files or options differ are refused.
        **options: Any of these:

            - `threshold`: values from this one up get label 1, and the rest label 0. A list of n
              values gives labels 0 to n.
            - `crop`: a start and a stop per axis, or text such as "0:100,0:100,50:".
            - `spacing`: the voxel size, in place of the file's own.
            - `unit`: such as "m" or "um". The file's lengths are converted to it. It names the
              unit of `spacing`, and of a file that states none.
            - `channel`: the one to take from a file that holds several, counted from 0.
            - `outside`: what is not sample: a label, "cylinder" to fit one, or a table of a
              cylinder's `axis`, `centre` and `radius`.
            - `dataset`: the array to take from a file that holds several.
            - `axis_order`: the stored axes, slowest first, such as "zyx".
            - `shape`, `dtype`, `byte_order`, `offset`: the layout of raw data.

    Returns:
        An `Image`. With several ranks it is an image spread over them, which serves only to be
        solved, as by `homogenize`.

    Raises:
        InputError: If the file is missing or damaged, or an option is wrong.

    Examples:
        >>> import tempfile
        >>> with tempfile.TemporaryDirectory() as folder:
        ...     np.save(f"{folder}/scan.npy", [[10, 200, 30], [40, 250, 220]])
        ...     image = read(f"{folder}/scan.npy", threshold=128, crop=":,1:")
        >>> image.labels.tolist()
        [[1, 0], [1, 1]]
    """
    communicator = Communicator.of(comm)
    with communicator.together():
        file = ImageFile.of({"kind": "image", "path": path, **options})
        image, slab = file.make_part(communicator)
        return SharedImage.join(image, slab) if communicator.size > 1 else image
