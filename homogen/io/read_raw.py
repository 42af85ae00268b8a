"""Bare voxels."""

import gzip
import math
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.errors import InputError
from homogen.io.binary import size_mismatch
from homogen.io.box_array import Box, BoxArray
from homogen.io.reader import Reader, ReadOptions, Stored
from homogen.io.volume import channel_of


def _dtype(options: ReadOptions) -> np.dtype:
    name = options.dtype or "uint8"
    try:
        dtype = np.dtype(name.lower())
    except (TypeError, ValueError, SyntaxError):
        dtype = np.dtype(object)
    if dtype.kind not in "biuf":
        raise InputError(f"{name!r} is no type of voxel; use one like uint8, int16 or float32")
    if options.byte_order or name[0] not in "<>":
        return dtype.newbyteorder(options.byte_order or "little")
    return dtype


def is_bare(path: Path, options: ReadOptions) -> bool:
    """Whether the options describe a file as raw data, to the byte."""
    size = path.stat().st_size - (options.offset or 0)
    return bool(options.shape and math.prod(options.shape) * _dtype(options).itemsize == size)


def gunzipped_size(path: Path) -> int:
    """The length of a gzipped file's content, whose checksum is tested on the way."""
    with gzip.open(path) as file:
        return file.seek(0, 2)


def _gzipped(path: Path, start: int, shape: tuple[int, ...], dtype: np.dtype) -> BoxArray:
    layer = math.prod(shape[1:]) * dtype.itemsize

    def load(box: Box) -> Array:
        values = np.empty([part.stop - part.start for part in box], dtype)
        with gzip.open(path) as file:
            file.seek(start + box[0].start * layer)
            if len(shape) == 1:
                return np.frombuffer(file.read(values.nbytes), dtype)
            for part in values:
                part[...] = np.frombuffer(file.read(layer), dtype).reshape(shape[1:])[box[1:]]
        return values

    return BoxArray(shape, dtype, load)


class RawReader(Reader):
    """Voxels with no description, x fastest; plain or gzipped. Needs the shape."""

    kind: Literal["raw"] = "raw"
    suffixes: ClassVar[tuple[str, ...]] = (".raw", ".bin", ".vol", ".raw.gz", ".bin.gz", ".vol.gz")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        dtype, shape, start = _dtype(options), options.shape, options.offset or 0
        channel_of(1, options)
        with path.open("rb") as file:
            packed = path.suffix.lower() == ".gz" and file.read(2) == b"\x1f\x8b"
        size = (gunzipped_size(path) if packed else path.stat().st_size) - start
        if size <= 0:
            raise InputError(f"it holds {size + start} bytes, and none after the offset {start}")
        if shape is None:
            side = round((size / dtype.itemsize) ** (1 / 3))
            header = path.with_suffix(".vgi")
            raise InputError(
                f"a raw file needs --shape NX,NY,NZ: it holds {size} bytes, and "
                f"--shape {side},{side},{side} of {dtype.name} "
                f"would take {side**3 * dtype.itemsize}"
                + (f"; or open {header.name}, which describes it" if header.is_file() else "")
            )
        if spare := size - math.prod(shape) * dtype.itemsize:
            hint = (
                f", or give --offset {start + spare} for a header" if 0 < spare < size / 2 else ""
            )
            raise InputError(
                f"{size_mismatch(shape, dtype, size)}; check --shape and --dtype{hint}"
            )
        names = AXES[: len(shape)]
        order = (options.axis_order or "").lower()
        order = order if sorted(order) == list(names) else names[::-1]
        stored = tuple(shape[names.index(name)] for name in order)
        if packed:
            return Stored(_gzipped(path, start, stored, dtype), x_fastest=True)
        return Stored(np.memmap(path, dtype, "r", start, stored), x_fastest=True)
