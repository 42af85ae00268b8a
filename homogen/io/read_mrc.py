"""MRC and CCP4 maps."""

import math
import warnings
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.errors import InputError, note
from homogen.io.binary import size_mismatch
from homogen.io.read_raw import RawReader, is_bare
from homogen.io.reader import ReadOptions, Stored, VolumeReader
from homogen.io.stated_geometry import decimal, filled_spacing
from homogen.io.volume import from_named_axes, library

_IMOD_STAMP = 1146047817


def _byte_type(header: Any, options: ReadOptions) -> str:
    """Bytes are signed by the standard of 2014, but IMOD and ITK also write them unsigned."""
    if options.dtype in ("int8", "uint8"):
        return options.dtype
    stamp, flags = np.frombuffer(header.tobytes(), header.mode.dtype, 2, offset=152)
    if stamp == _IMOD_STAMP:
        return "int8" if flags & 1 else "uint8"
    if header.dmax > 127:
        return "uint8"
    if header.nversion // 10 != 2014 and not header.dmin < header.dmax:
        note("the file's bytes are taken as signed; if they are not, give --dtype uint8", warn=True)
    return "int8"


class MrcReader(VolumeReader):
    """MRC, with lengths in ångström. Needs the extra `mrc`."""

    kind: Literal["mrc"] = "mrc"
    suffixes: ClassVar[tuple[str, ...]] = (".mrc", ".rec", ".map", ".ccp4")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        if is_bare(path, options):
            return RawReader().read(path, options)
        mrcfile = library("mrcfile", "mrc")
        # Many programs leave out the format's marks. The size of the file is checked instead.
        with warnings.catch_warnings():
            warnings.simplefilter("ignore", RuntimeWarning)
            with mrcfile.open(path, permissive=True, header_only=True) as file:
                header = file.header
        dtype = mrcfile.utils.data_dtype_from_header(header)
        dtype = np.dtype(_byte_type(header, options)) if header.mode == 0 else dtype
        shape = mrcfile.utils.data_shape_from_header(header)
        start = header.nbytes + int(header.nsymbt)
        if math.prod(shape) * dtype.itemsize != (size := path.stat().st_size - start):
            raise size_mismatch(shape[::-1], dtype, size)

        axes = [int(header[key]) - 1 for key in ("mapc", "mapr", "maps")]
        if sorted(axes) != [0, 1, 2]:
            note("the file does not say which axis is which; columns are taken as x, and rows as y")
            axes = [0, 1, 2]
        if len(shape) == 2 and axes[2] != 2:
            raise InputError("its one section does not lie in the plane of x and y")
        names = ["c", *("xyz"[axis] for axis in axes[::-1])][-len(shape) :]
        cells = [(header.cella[x], int(header[f"m{x}"])) for x in "xyz"[: len(shape)]]
        spacing = filled_spacing([decimal(float(side) / n) if n else 0 for side, n in cells])
        origin = None
        if spacing:
            first = [int(header[f"n{'xyz'[axes.index(axis)]}start"]) for axis in range(3)]
            centre = [decimal(header.origin[x]) for x in "xyz"]
            if not any(centre):
                centre = [n * step for n, step in zip(first, spacing, strict=False)]
            origin = [x - step / 2 for x, step in zip(centre, spacing, strict=False)]
        values = np.memmap(path, dtype, "r", start, shape)
        unit = "angstrom" if spacing else None
        return from_named_axes(values, names, options, spacing, origin, unit=unit)
