"""TIFF pages and stacks."""

import logging
import re
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any, ClassVar, Literal
from xml.etree import ElementTree

import numpy as np

from homogen.core.arrays import Array, shape_text
from homogen.core.errors import InputError, note
from homogen.geometry.signed import SHIFT
from homogen.io.binary import check_size
from homogen.io.box_array import Box, BoxArray, by_planes
from homogen.io.reader import Reader, ReadOptions, Stored, choose_array
from homogen.io.stated_geometry import note_spacing
from homogen.io.units import in_first_unit
from homogen.io.volume import channel_of

_MIN_IS_WHITE, _PALETTE, _INCH, _CENTIMETRE = 0, 3, 2, 3
_USUAL_DPI = (0, 1, 72, 96, 100, 150, 200, 300, 600)


@contextmanager
def _strict() -> Iterator[None]:
    """tifffile only logs a broken chain of pages, and goes on with those it has."""
    faults: list[str] = []

    def keep(record: logging.LogRecord) -> bool:
        text = record.getMessage()
        if "TiffTag" not in text and (record.levelno >= logging.ERROR or "page" in text.lower()):
            faults.append(text)
        return False

    logger = logging.getLogger("tifffile")
    logger.addFilter(keep)
    try:
        yield
    finally:
        logger.removeFilter(keep)
    if faults:
        raise InputError(f"it is truncated or damaged ({faults[0]})")


def _unescaped(unit: object) -> str:
    """ImageJ escapes letters outside ASCII as Java does."""
    return re.sub(r"\\u([0-9a-fA-F]{4})", lambda code: chr(int(code[1], 16)), str(unit))


def _spacing(tiff: Any, ndim: int, image: int) -> tuple[list[float] | None, str | None]:
    """The voxel size and its unit. A single page gives the distance to the next, if it has it."""
    page, tags = tiff.pages[0], tiff.imagej_metadata or {}
    if tiff.is_ome:
        pixels = ElementTree.fromstring(tiff.ome_metadata).findall(".//{*}Pixels")
        tags = pixels[image].attrib if pixels else {}
        sizes = [float(tags.get(f"PhysicalSize{axis}", 0)) for axis in "XYZ"]
        units = [tags.get(f"PhysicalSize{axis}Unit", "um") for axis in "XYZ"]
        if not (sizes[0] and sizes[1]):
            return None, None
    elif (tiff.is_imagej or page.resolutionunit == _CENTIMETRE) and all(page.resolution):
        sizes = [*(1 / r for r in page.resolution), abs(float(tags.get("spacing") or 0))]
        unit = tags.get("unit", "cm" if page.resolutionunit == _CENTIMETRE else "")
        units = [_unescaped(tags.get(key, unit)) for key in ("unit", "yunit", "zunit")]
    elif page.resolutionunit == _INCH and all(page.resolution):
        sizes, units = [*(25.4 / r for r in page.resolution), 0], ["mm"] * 3
        if page.software != "InsightToolkit":
            # Elsewhere, dots per inch are mostly a setting for printers.
            if any(round(r) not in _USUAL_DPI for r in page.resolution):
                note_spacing(
                    f"the file's dots per inch would make a pixel {sizes[0]:g} x {sizes[1]:g} mm; "
                    "if that is a calibration, give it with --spacing",
                    warn=not np.isclose(sizes[0], sizes[1]),
                )
            return None, None
    else:
        return None, None
    if not sizes[2]:
        if ndim == 3 and tiff.is_imagej and sizes[0] != 1:
            note_spacing(
                "the file gives no distance between pages; the pixels' width, "
                f"{sizes[0]:g}, is taken, but ImageJ would take 1. Settle it with --spacing",
                warn=True,
            )
        elif ndim == 3 and sizes[:2] != [1, 1]:
            note_spacing(
                "the file gives no distance between pages; the pixels' width is taken, "
                "unless you give --spacing"
            )
        sizes, units = [*sizes[:2], sizes[0]][:ndim], [*units[:2], units[0]][:ndim]
    named = units[0] not in ("", "pixel", "pixels")
    return in_first_unit(sizes, units), units[0] if named else None


def _as_stack(series: Any, values: Array) -> bool:
    """Whether three or four 'colours' are an axis of an array that was saved as RGB by default."""
    if series.kind != "shaped":
        return False
    if series.axes[-1] == "S" and values.max() >= 16:
        if np.ptp(values[..., :3], axis=-1).any():
            note(
                "the file is read as a 2D colour image, as it is tagged; if it is a volume of "
                f"{shape_text(values.shape[::-1])}, save it with photometric='minisblack'",
                warn=True,
            )
        return False
    note(
        "the file is tagged RGB, but its channels look like slices, and are read as such", warn=True
    )
    return True


def _planes(shape: tuple[int, ...], axes: str, options: ReadOptions) -> Array:
    """The numbers of the planes that make the image: one for each z, or a single one."""
    sizes = [(axis, n) for axis, n in zip(axes, shape, strict=True) if axis not in "YXS" and n > 1]
    left = [axis for axis, _ in sizes]
    numbers = np.arange(np.prod([n for _, n in sizes], dtype=int)).reshape([n for _, n in sizes])
    channel = options.channel
    if left in (["C"], ["T"]) and channel is None and len(options.axis_order or "") == 3:
        return numbers
    # Unless it is told the axes, tifffile calls a volume's slices channels.
    if left == ["C"] and channel is None and numbers.size > 4:
        note(
            f"the file's {numbers.size} channels are read as slices along z; "
            "--axis-order zyx confirms it, and --channel takes one",
            warn=True,
        )
        return numbers
    hyperstack = f"it is a hyperstack with axes {axes} of {shape_text(shape)}"
    axis = "C" if "C" in left else "T" if len(left) > 1 or channel is not None else ""
    if axis in left:
        count = numbers.shape[left.index(axis)]
        if channel is None or channel >= count:
            what = "channels" if axis == "C" else "time frames"
            raise InputError(
                f"{hyperstack}; choose one of its {count} {what} with --channel 0 to {count - 1}"
                + ", or read them as slices with --axis-order zyx" * (len(left) == 1)
            )
        numbers = np.asarray(numbers.take(channel, left.index(axis)))
        left.remove(axis)
    elif channel and "S" not in axes:
        raise InputError(f"it has one channel, so there is no --channel {channel}")
    if len(left) > 1:
        raise InputError(f"{hyperstack}; save one channel of one time frame")
    if left == ["T"]:
        note("the file's time frames are read as slices along z; --channel takes one", warn=True)
    return numbers


def _checked_pages(tiff: Any, series: Any) -> list[Any]:
    frames = list(series.pages if tiff.is_ome else tiff.pages)
    if any(frame is None for frame in frames):
        raise InputError("some of the planes that it lists are missing")
    pages = [page for page in (frame.aspage() for frame in frames) if not page.is_reduced]
    first = pages[0]
    for number, page in enumerate(pages, 1):
        if (page.shape, page.dtype) != (first.shape, first.dtype):
            raise InputError(
                f"page {number} is {shape_text(page.shape[::-1])} of {page.dtype}, "
                f"but the first is {shape_text(first.shape[::-1])} of {first.dtype}"
            )
        if max(np.add(page.dataoffsets, page.databytecounts)) > page.parent.filehandle.size:
            raise InputError(f"it is truncated, at page {number}")
    return pages


def _grey(tiff: Any, series: Any, pages: list[Any], numbers: Array, path: Path) -> Any:
    """Planes of one sample per pixel, which are read only as far as they are needed."""
    import tifffile

    first = pages[0]
    shape = (*numbers.shape, *first.shape)
    # ImageJ describes only the first page of a stack above 4 GB; the rest follow it.
    if len(pages) == 1 and first.is_final and series.dataoffset is not None:
        stored = first.dtype.newbyteorder(tiff.byteorder)
        mapped = np.memmap(path, stored, "r", series.dataoffset, series.shape)
        planes = mapped.reshape(-1, *first.shape)
        if numbers.ndim:
            return by_planes(shape, first.dtype, lambda z: planes[numbers[z]])
        return by_planes(shape, first.dtype, lambda y: planes[int(numbers), y])
    keys = [pages[number].index for number in numbers.flat]
    if not numbers.ndim:
        check_size(shape, first.dtype)
        return pages[int(numbers)].asarray()

    def load(box: Box) -> Array:
        # Whole pages, which tifffile decodes in parallel.
        check_size(layers := (len(keys[box[0]]), *first.shape), first.dtype)
        with _strict():
            values = tifffile.imread(path, key=keys[box[0]], is_ome=False)
        return values.reshape(layers)[(slice(None), *box[1:])]

    return BoxArray(shape, first.dtype, load)


def _values(tiff: Any, series: Any, path: Path, options: ReadOptions) -> tuple[Any, bool]:
    """The pages, and whether their last axis holds colours."""
    pages = _checked_pages(tiff, series)
    first = pages[0]
    whole = tiff.is_ome or len(tiff.series) == 1 or len(pages) == 1
    shape = series.shape if whole else (len(pages), *first.shape)
    axes = series.axes if whole else "Z" + first.axes
    numbers, channel = _planes(shape, axes, options), options.channel
    if first.axes == "YX" and tuple(shape[-2:]) == first.shape and axes.endswith("YX"):
        own = all(page.parent is tiff for page in pages) and len(pages) == np.prod(shape[:-2])
        mappable = len(pages) == 1 and first.is_final and series.dataoffset is not None
        # An array that was saved with axes of length 1 keeps them.
        if (own or mappable) and len(shape) - 2 == sum(n > 1 for n in shape[:-2]):
            return _grey(tiff, series, pages, numbers, path), False
    check_size(shape, first.dtype)
    values = series.asarray() if whole else np.stack([page.asarray() for page in pages])
    leading = [n for n, axis in zip(shape, axes, strict=True) if axis not in "YXS"]
    chosen = numbers.size < np.prod(leading)
    if "S" in axes:
        alpha = series.kind != "shaped" and any(first.extrasamples)
        grey = first.photometric < 2 and not alpha
        if channel is None and values.ndim == 3 and (grey or _as_stack(series, values)):
            if grey and series.kind != "shaped":
                note("the samples of a pixel are read as an axis; --channel takes one", warn=True)
            return values, False
        values = np.moveaxis(values, axes.index("S"), -1)
    if chosen:
        values = values.reshape(-1, *values.shape[len(leading) :])[numbers]
    elif "S" in axes and channel is not None:
        return values[..., channel_of(values.shape[-1], options)], False
    return values, "S" in axes


def _calibrated(values: Any, tags: dict[str, Any]) -> Any:
    """ImageJ's signed 16-bit values as it shows them."""
    line = tags.get("cf"), tags.get("c0"), tags.get("c1")
    if line == (0, -SHIFT, 1) and values.dtype.str[1:] == "u2":
        text = f"the values are signed, as ImageJ shows them: {SHIFT} lower than it stores them"
        note(text, warn=True)
        return BoxArray(values.shape, np.int16, lambda box: (values[box] ^ SHIFT).astype(np.int16))
    if "cf" in tags:
        note("ImageJ's calibration of the values is not applied: they are the stored numbers")
    return values


class TiffReader(Reader):
    """TIFF: column x, row y, page z. The stored numbers are the labels."""

    kind: Literal["tiff"] = "tiff"
    suffixes: ClassVar[tuple[str, ...]] = (".tif", ".tiff", ".btf")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        import tifffile

        with _strict(), tifffile.TiffFile(path) as tiff:
            image = 0
            if tiff.is_ome and len(tiff.series) > 1:
                names = [series.name for series in tiff.series]
                if not all(names) or len(set(names)) < len(names):
                    names = [str(number) for number in range(len(names))]
                image = names.index(choose_array(names, options.dataset))
            series = tiff.series[image]
            values, coloured = _values(tiff, series, path, options)
            page = series.keyframe
            if page.photometric == _MIN_IS_WHITE:
                note(
                    "the file is min-is-white: the labels are its stored numbers, "
                    "so 0 is what a viewer shows as white"
                )
            values = _calibrated(values, tiff.imagej_metadata or {})
            spacing, unit = _spacing(tiff, values.ndim - coloured, image)
            return Stored(
                values,
                x_fastest=True,
                spacing=spacing,
                components="colour" if coloured else None,
                palette=page.colormap.T >> 8 if page.photometric == _PALETTE else None,
                unit=unit,
            )
