"""A folder or a pattern of 2D files, one for each z."""

import glob
import re
from dataclasses import replace
from pathlib import Path

import numpy as np

from homogen.core.arrays import Array, shape_text
from homogen.core.errors import InputError, note
from homogen.io.binary import check_size
from homogen.io.box_array import BoxArray, by_planes
from homogen.io.reader import ReadOptions, Stored, read_file, readers_by_suffix, reading
from homogen.io.stated_geometry import note_spacing


def is_stack(path: Path) -> bool:
    """Whether a path is a folder or a pattern, and not one file."""
    return path.is_dir() or (not path.exists() and bool(re.search(r"[*?[]", path.name)))


def natural(path: Path) -> list[int | str]:
    """A key that sorts s2 before s10."""
    parts = re.split(r"(\d+)", path.name.lower())
    return [int(part) if index % 2 else part for index, part in enumerate(parts)]


def slice_files(path: Path) -> list[Path]:
    """The images in natural order. Hidden files, and those that are no images, are passed over."""
    folder, pattern = (path, "*") if path.is_dir() else (path.parent, path.name)
    suffixes = readers_by_suffix()
    found = [folder / name for name in glob.glob(pattern, root_dir=folder)]
    files = sorted((f for f in found if f.suffix.lower() in suffixes and f.is_file()), key=natural)
    # A JPEG beside other images is a preview.
    files = [f for f in files if f.suffix.lower() not in (".jpg", ".jpeg")] or files
    if not files:
        raise InputError(f"cannot read {path}: there are no slices")
    forms = {
        re.sub(r"(?:(?<![^_ =z])-)?\d+", "#", file.name.lower()): file for file in reversed(files)
    }
    formats = {Path(form).suffix.replace("tiff", "tif") for form in forms}
    if len(formats) > 1 or (len(forms) > 1 and any("#" in form for form in forms)):
        names = " and ".join(file.name for file in list(forms.values())[:2])
        raise InputError(
            f"cannot read {path}: {names} are not of one series; "
            "give a pattern such as 'slice*.tif'"
        )
    return files


def _of_channel(files: list[Path], options: ReadOptions) -> tuple[list[Path], ReadOptions]:
    """One channel's files, where names such as s_z03_ch01.tif tell several apart."""
    marks = [re.search(r"(?<![a-z])(?:c|ch|channel)[_-]?(\d+)", f.stem.lower()) for f in files]
    numbers = [int(mark[1]) for mark in marks if mark]
    channels = sorted(set(numbers))
    if len(numbers) < len(files) or len(channels) in (1, len(files)):
        return files, options
    if options.channel is None or options.channel >= len(channels):
        raise InputError(
            f"the slices in {files[0].parent} are of {len(channels)} channels; "
            f"choose with --channel 0 to {len(channels) - 1}"
        )
    chosen = [f for f, n in zip(files, numbers, strict=True) if n == channels[options.channel]]
    return chosen, options.replace(channel=None)


def _in_order(files: list[Path]) -> list[Path]:
    """The files by the number that varies in their names, with a warning if it is in doubt."""
    rows = [re.findall(r"(?:(?<![^_ =z])-)?\d+(?:\.\d+)?", file.stem.lower()) for file in files]
    varying = [column for column in zip(*rows, strict=False) if len(set(column)) > 1]
    if len(varying) > 1:
        if not any(len(set(np.diff(np.array(c, float)))) == 1 for c in varying):
            note(
                "several numbers vary in the slices' names, so they may have gaps or be of "
                "several stacks; a pattern such as 's_t0_z*.tif' takes one",
                warn=True,
            )
    elif varying:
        numbers = np.array(varying[0], float)
        if all(text.startswith("-") for text in varying[0]):
            numbers = -numbers  # A hyphen, and no sign.
        counted = np.array([text.partition(".")[2] or "nan" for text in varying[0]], float)
        if len({text.partition(".")[0] for text in varying[0]}) == 1 and (
            len(set(numbers)) < len(numbers) or np.median(np.diff(counted)) == 1
        ):
            numbers = counted  # A counter after a dot, as in scan1.9 and scan1.10.
        files = [files[index] for index in np.argsort(numbers, kind="stable")]
        steps = np.diff(np.sort(numbers))
        if not np.allclose(steps, steps[0]):
            span = f"{numbers.min():g} to {numbers.max():g}"
            note(f"the slices' numbers, {span}, have gaps", warn=True)
    return files


def _as_colours(stored: Stored) -> Array:
    values = stored.values
    if stored.palette is not None:
        return stored.palette[values].astype(np.uint8)
    if values.dtype == bool:
        values = np.where(values, 255, 0).astype(np.uint8)
    if stored.components and values.shape[-1] > 2:
        return values[..., :3]
    return np.dstack([np.atleast_3d(values)[..., 0]] * 3)


def _same_coding(one: Stored, other: Stored) -> bool:
    palettes = [() if s.palette is None else s.palette for s in (one, other)]
    forms = [(s.values.shape, s.values.dtype) for s in (one, other)]
    return forms[0] == forms[1] and np.array_equal(palettes[0], palettes[1])


def _loaded(file: Path, options: ReadOptions) -> Stored:
    stored = read_file(file, options)
    with reading(file):
        return replace(stored, values=np.array(stored.values[(slice(None),)]))


def _outline(file: Path, options: ReadOptions) -> Stored:
    """A slice with values that have only its shape and type, and take no memory."""
    stored = read_file(file, options)
    with reading(file):
        blank = np.zeros((), np.asarray(stored.values[(slice(0, 1),)]).dtype)
    return replace(stored, values=np.broadcast_to(blank, stored.values.shape))


def _spacing(slices: list[Stored]) -> list[float] | None:
    spacing = slices[0].spacing
    if len({(tuple(stored.spacing or ()), stored.unit) for stored in slices}) > 1:
        note_spacing(
            "the slices differ in pixel size; the first's is taken, or --spacing", warn=True
        )
    if not spacing:
        return None
    if len(spacing) < 3 and list(spacing) != [1, 1]:
        note_spacing(
            "the files give no distance between slices; the pixels' width is taken, "
            "unless you give --spacing"
        )
    return [*spacing, spacing[0]][:3]


def read_slices(path: Path, options: ReadOptions) -> Stored:
    """Stack 2D files along z. Unless they give their distance, it is the pixels' width."""
    files, options = _of_channel(slice_files(path), options)
    files = _in_order(files)
    options = options.replace(shape=options.shape and options.shape[:2], axis_order=None)
    slices = [_outline(file, options) for file in files]
    first = slices[0]
    for file, stored in zip(files, slices, strict=True):
        shape = stored.values.shape
        if len(shape) - bool(stored.components) != 2:
            raise InputError(f"the slice {file} is not 2D; name the one file that you mean")
        if shape[:2] != first.values.shape[:2]:
            raise InputError(
                f"the slice {file} is {shape_text(shape[1::-1])}, but "
                f"{files[0].name} is {shape_text(first.values.shape[1::-1])}"
            )
        if stored.values.itemsize != first.values.itemsize:
            raise InputError(
                f"the slice {file} holds {stored.values.dtype}, "
                f"but {files[0].name} {first.values.dtype}"
            )
    # Programs choose a palette for each file, so then only the colours can be compared.
    by_colour = not all(_same_coding(first, stored) for stored in slices)

    def load(number: int) -> Array:
        stored = _loaded(files[number], options)
        return _as_colours(stored) if by_colour else stored.values

    layer = _as_colours(first) if by_colour else first.values
    if by_colour:
        first = replace(first, palette=None, components="colour")
    shape = (len(files), *layer.shape)
    values: BoxArray | Array
    if first.x_fastest:
        kinds = {stored.values.dtype for stored in slices if stored.palette is None}
        values = by_planes(shape, np.result_type(layer.dtype, *kinds), load)
    else:
        check_size(shape, layer.dtype)
        values = np.stack([load(number) for number in range(len(files))], axis=2)
    spacing = _spacing(slices)
    return replace(first, values=values, spacing=spacing, origin=None, companions=tuple(files))
