"""DICOM: one file, or a series of them."""

from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.arrays import Array
from homogen.core.errors import InputError, note
from homogen.io.box_array import Box, BoxArray
from homogen.io.read_raw import RawReader, is_bare
from homogen.io.reader import Components, ReadOptions, Stored, VolumeReader, reading
from homogen.io.stated_geometry import corner, filled_spacing, note_spacing
from homogen.io.volume import channel_of, library

# Positions are text, which scanners round: so much of a step is put down to that.
_ROUNDING = 0.1


@dataclass(frozen=True)
class _Frame:
    """One plane of pixels."""

    path: Path
    header: Any
    index: int

    def numbers(self, group: str, key: str) -> list[float]:
        """Files of many frames keep a value in a group: the frame's own, or a shared one."""
        own = self.header.get("PerFrameFunctionalGroupsSequence") or []
        shared = self.header.get("SharedFunctionalGroupsSequence") or []
        groups = [*own[self.index : self.index + 1], *shared]
        for place in [*(item for g in groups for item in g.get(group) or []), self.header]:
            if (value := place.get(key)) not in (None, ""):
                return np.array(value, float).ravel().tolist()
        return []

    def measure(self, key: str) -> list[float]:
        return self.numbers("PixelMeasuresSequence", key)

    def position(self) -> list[float]:
        return self.numbers("PlanePositionSequence", "ImagePositionPatient")

    def orientation(self) -> list[float]:
        stated = self.numbers("PlaneOrientationSequence", "ImageOrientationPatient")
        return stated or [1, 0, 0, 0, 1, 0]

    def rescale(self) -> list[float]:
        group = "PixelValueTransformationSequence"
        slope, intercept = (self.numbers(group, f"Rescale{key}") for key in ("Slope", "Intercept"))
        return (slope or [1]) + (intercept or [0])


def _one_series(headers: dict[Path, Any], wanted: str | None) -> list[Path]:
    series: dict[str, list[Path]] = {}
    for path, header in headers.items():
        series.setdefault(str(header.get("SeriesInstanceUID", "")), []).append(path)
    numbers = [str(headers[files[0]].get("SeriesNumber") or "") for files in series.values()]
    names = numbers if all(numbers) and len(set(numbers)) == len(numbers) else list(series)
    for name, (uid, files) in zip(names, series.items(), strict=True):
        if wanted in (name, uid) or (wanted is None and len(series) == 1):
            return files
    counts = [f"{n} ({len(files)} files)" for n, files in zip(names, series.values(), strict=True)]
    fault = "it holds several series" if wanted is None else f"it has no series {wanted!r}"
    raise InputError(f"{fault}; choose with --dataset from: {', '.join(counts[:60])}")


def _check_alike(frames: Sequence[_Frame]) -> None:
    keys = ("Rows", "Columns", "SamplesPerPixel", "BitsAllocated", "PixelRepresentation")
    first = frames[0]
    for frame in frames[1:]:
        same = {key: frame.header.get(key) == first.header.get(key) for key in keys}
        sizes = [f.measure("PixelSpacing") or [0, 0] for f in (first, frame)]
        same["PixelSpacing"] = np.allclose(sizes[0], sizes[1], rtol=1e-3, atol=0)
        same["orientation"] = np.allclose(first.orientation(), frame.orientation(), atol=1e-3)
        if keys_apart := [key for key in same if not same[key]]:
            raise InputError(
                f"{first.path.name} and {frame.path.name} differ in {keys_apart[0]}; "
                "give a pattern that takes one stack"
            )


def _by_position(frames: list[_Frame], normal: Array) -> tuple[list[_Frame], float]:
    """The frames in order along their normal, and the distance between them."""
    frames = sorted(frames, key=lambda frame: float(normal @ frame.position()))
    positions = np.array([frame.position() for frame in frames])
    steps = np.diff(positions @ normal)

    def pair(index: Any) -> str:
        return f"{frames[index].path.name} and {frames[index + 1].path.name}"

    if steps.min() <= 1e-6 * steps.max():
        raise InputError(
            f"{pair(steps.argmin())} lie at one position; give a pattern that takes one stack"
        )
    counts = np.maximum(np.round(steps / np.quantile(steps, 0.5, method="lower")), 1)
    step = float(steps.sum() / counts.sum())
    if np.abs(np.cumsum(steps - counts * step)).max() > _ROUNDING * step:
        raise InputError(
            f"its slices are unevenly spaced, from {steps.min():g} to {steps.max():g} mm apart; "
            "give a pattern that takes an even part"
        )
    if counts.max() > 1:
        note(
            f"the series has gaps, as between {pair(counts.argmax())}: {counts.sum() + 1:.0f} "
            f"slices would fill it, and the {len(frames)} that are there are joined",
            warn=True,
        )
    span = positions[-1] - positions[0]
    if np.linalg.norm(np.cross(span, normal)) > 0.01 * steps.sum():
        note("the slices are sheared, as by a tilted gantry, but are stacked straight", warn=True)
    return frames, float(f"{step:.12g}")


def _stacked(frames: list[_Frame], normal: Array) -> tuple[list[_Frame], float]:
    first = frames[0]
    # An older file of many frames gives only the position of its first.
    own = all(not f.index or "PerFrameFunctionalGroupsSequence" in f.header for f in frames)
    if len(frames) > 1 and own and all(frame.position() for frame in frames):
        return _by_position(frames, normal)
    if len({frame.path for frame in frames}) > 1:
        places = {(frame.header.get("InstanceNumber"), frame.index): frame for frame in frames}
        if len(places) < len(frames) or any(number is None for number, _ in places):
            raise InputError("its slices have neither positions nor numbers to order them by")
        frames = [places[place] for place in sorted(places)]
        gaps = len(set(np.diff(sorted({number for number, _ in places})).tolist())) > 1
        text = "the slices have no positions, and are ordered by their numbers"
        note(text + ", which have gaps" * gaps, warn=gaps)
    step = first.measure("SpacingBetweenSlices")
    if not step and len(frames) > 1 and (step := first.measure("SliceThickness")):
        note("the distance between slices is not stored; their thickness is taken")
    return frames, abs(step[0]) if step else 0.0


def _pixels(frame: _Frame) -> Array:
    pixels = library("pydicom.pixels", "dicom")
    syntax = frame.header.file_meta.TransferSyntaxUID
    if syntax.is_compressed and not (decoder := pixels.get_decoder(syntax)).is_available:
        needs = "; or ".join(decoder.missing_dependencies)
        raise InputError(f"its compression, {syntax.name}, needs one more package: {needs}")
    source = frame.path
    if syntax.is_deflated:
        source = library("pydicom", "dicom").dcmread(frame.path)
    return pixels.pixel_array(source, index=frame.index)


def _values(frames: list[_Frame], options: ReadOptions) -> tuple[BoxArray, Components]:
    header, sample = frames[0].header, _pixels(frames[0])
    colour = sample.ndim == 3 and options.channel is None
    channel = 0 if colour else channel_of(np.atleast_3d(sample).shape[2], options)
    rescales, dtype = np.array([frame.rescale() for frame in frames]), sample.dtype
    if scaled := bool((rescales != (1, 0)).any()):
        small = sample.itemsize <= 2 and np.abs(rescales * (2**16, 1)).max() < 2**30
        dtype = np.dtype(np.int32 if small and not (rescales % 1).any() else float)
        note("the values are rescaled as the file says, by its slope and intercept")
    if header.get("PhotometricInterpretation") == "MONOCHROME1":
        note("the values are the stored numbers; a viewer shows the least of them as white")
    if "ModalityLUTSequence" in header:
        note("the values are the stored numbers; the file's look-up table is not applied")

    def load(box: Box) -> Array:
        values = np.empty([part.stop - part.start for part in box], dtype)
        for layer, frame, rescale in zip(values, frames[box[0]], rescales[box[0]], strict=True):
            with reading(frame.path):
                plane = _pixels(frame)[box[1:]]
            plane = plane if colour else np.atleast_3d(plane)[..., channel]
            layer[...] = plane * rescale[0] + rescale[1] if scaled else plane
        return values

    shape = (len(frames), *sample.shape[: 2 + colour])
    if len(frames) > 1:
        return BoxArray(shape, dtype, load), "colour" if colour else None
    flat = BoxArray(shape[1:], dtype, lambda box: load((slice(0, 1), *box))[0])
    return flat, "colour" if colour else None


def read_series(files: Sequence[Path], options: ReadOptions) -> Stored:
    """Stack the frames of one series by their positions. No more than one is decoded yet."""
    pydicom, headers = library("pydicom", "dicom"), {}
    for path in files:
        with reading(path):
            header = pydicom.dcmread(path, stop_before_pixels=True)
            if "Rows" in header:
                headers[path] = header
            elif "Image Storage" in getattr(
                header.file_meta.get("MediaStorageSOPClassUID"), "name", "Image Storage"
            ):
                raise InputError("it is truncated, or holds no image")
    if not headers:
        raise InputError("it holds no image")
    files, frames = _one_series(headers, options.dataset), []
    for path in files:
        if not 0 < (count := int(headers[path].get("NumberOfFrames") or 1)) <= path.stat().st_size:
            raise InputError(f"{path.name} cannot hold the {count} frames that it announces")
        frames += [_Frame(path, headers[path], index) for index in range(count)]
    _check_alike(frames)
    row, column = np.reshape(frames[0].orientation(), (2, 3))
    directions = np.array([row, column, np.cross(row, column)])
    frames, step = _stacked(frames, directions[2])
    # PixelSpacing gives the distance between rows first.
    pixel = frames[0].measure("PixelSpacing")[::-1]
    if not pixel and (pixel := frames[0].measure("ImagerPixelSpacing")[::-1]):
        note_spacing(
            "the pixel size is the detector's, with no magnification; --spacing sets another"
        )
    spacing, origin = filled_spacing([*(pixel or [0, 0]), step][: 2 + (len(frames) > 1)]), None
    if spacing and (position := frames[0].position()):
        origin = corner(directions[: len(spacing)], np.array(position), spacing)
    values, components = _values(frames, options)
    unit = "mm" if spacing else None
    return Stored(values, True, spacing, origin, components, companions=tuple(files), unit=unit)


class DicomReader(VolumeReader):
    """A DICOM file of one frame or many. Needs the extra `dicom`."""

    kind: Literal["dicom"] = "dicom"
    suffixes: ClassVar[tuple[str, ...]] = (".dcm", ".dicom", ".ima")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        if is_bare(path, options):
            return RawReader().read(path, options)
        return read_series([path], options)
