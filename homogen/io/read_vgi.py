"""VGI, the header that VGStudio and many CT scanners write beside raw voxels."""

import math
from pathlib import Path, PureWindowsPath
from typing import ClassVar, Literal

import numpy as np

from homogen.core.errors import InputError, note
from homogen.io.binary import size_mismatch
from homogen.io.reader import ReadOptions, Stored, VolumeReader
from homogen.io.stated_geometry import filled_spacing
from homogen.io.text import read_text
from homogen.io.volume import from_named_axes

_KINDS = {"unsigned integer": "u", "signed integer": "i", "integer": "i", "float": "f"}


def _sections(path: Path) -> list[tuple[str, dict[str, str]]]:
    try:
        text = read_text(path)
    except InputError:
        text = path.read_bytes().decode("cp1252", "replace")
    sections: list[tuple[str, dict[str, str]]] = []
    for line in map(str.strip, text.splitlines()):
        if line.startswith(("[", "{")):
            sections.append((line.strip("[]{}").lower(), {}))
        elif sections and "=" in line:
            key, _, value = line.partition("=")
            sections[-1][1][key.strip().lower()] = value.strip()
    return sections


def _data_file(path: Path, name: str) -> Path:
    """The name is often a path on the scanner's computer, or older than a renaming."""
    written = PureWindowsPath(name.strip('"'))
    near = [] if written.anchor else [path.parent.joinpath(*written.parts)]
    for file in [*near, path.parent / written.name]:
        if file.is_file():
            return file
    if written.suffix and (file := path.with_suffix(written.suffix)).is_file():
        note(f"the data file {written.name} is missing, and {file.name} is taken", warn=True)
        return file
    raise InputError(f"its data file {name!r} is missing")


class VgiReader(VolumeReader):
    """A VGI header and its one file of raw voxels."""

    kind: Literal["vgi"] = "vgi"
    suffixes: ClassVar[tuple[str, ...]] = (".vgi",)

    def read(self, path: Path, options: ReadOptions) -> Stored:
        sections = _sections(path)
        files = [keys for name, keys in sections if name.rstrip("0123456789") == "file"]
        if len(files) != 1:
            raise InputError(f"it names {len(files)} data files, and just one is supported")
        keys = dict(sections).get("representation", {}) | files[0]
        if missing := sorted({"name", "size", "datatype", "bitsperelement"} - keys.keys()):
            raise InputError(f"its header has no {missing[0]}")
        if keys.get("fileformat", "raw").lower() != "raw":
            raise InputError(f"its data are {keys['fileformat']}, and not raw; open them directly")
        kind, bits = _KINDS.get(keys["datatype"].lower()), keys["bitsperelement"]
        if not kind or bits not in ("8", "16", "32", "64"):
            raise InputError(f"its type, {keys['datatype']} of {bits} bits, is not supported")
        dtype = np.dtype(f"{kind}{int(bits) // 8}").newbyteorder(options.byte_order or "little")
        sides, start = list(map(int, keys["size"].split())), int(keys.get("skipheader", 0))
        if len(sides) != 3 or min(sides) < 1:
            raise InputError(f"its header gives the impossible size {keys['size']!r}")
        source = _data_file(path, keys["name"])
        if math.prod(sides) * dtype.itemsize != (size := source.stat().st_size - start):
            raise InputError(f"{source.name}: {size_mismatch(sides, dtype, size)}")
        region = [keys.get(f"regionofinterest{end}", "").split() for end in ("start", "end")]
        if all(region) and region != [["0"] * 3, [str(n - 1) for n in sides]]:
            note("the file marks a region of interest, but all is read; --crop keeps a part")

        geometry = dict(sections).get("geometry", {})
        steps = list(map(float, geometry.get("resolution", "0").replace(",", ".").split()))
        if len(steps) not in (1, 3):
            raise InputError(f"its resolution {geometry['resolution']!r} is not three lengths")
        spacing = filled_spacing((steps * 3)[:3])
        unit = geometry.get("unit") or None if spacing else None
        values = np.memmap(source, dtype, "r", start, tuple(sides[::-1]))
        return from_named_axes(values, "zyx", options, spacing, companions=(source,), unit=unit)
