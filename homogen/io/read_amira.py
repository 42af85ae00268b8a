"""Avizo and Amira lattices."""

import math
import re
from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.errors import InputError
from homogen.io.binary import check_size, from_bytes, from_text, inflate, size_mismatch
from homogen.io.reader import ReadOptions, Stored, VolumeReader, choose_array
from homogen.io.stated_geometry import filled_spacing
from homogen.io.volume import from_named_axes

_TYPES = {"byte": "u1", "sbyte": "i1", "short": "i2", "ushort": "u2", "int": "i4", "uint": "u4"}
_TYPES |= {"float": "f4", "double": "f8"}
_FIELD = re.compile(
    r"^[ \t]*(?P<place>\w+)\s*\{\s*(?P<type>\w+)(?:\[(?P<channels>\d+)\])?\s+(?P<name>\w+)\s*\}"
    r"[\s=]*@(?P<number>\d+)(?:\s*\(\s*(?P<codec>\w+)\s*,\s*(?P<size>\d+)\s*\))?",
    re.MULTILINE,
)
_SECTION = re.compile(rb"[\r\n]@(\d+)[ \t]*\r?\n")


def _expand_runs(data: bytes, size: int) -> bytearray:
    """A count below 128 repeats the next byte. From 128 on, count − 128 bytes follow as such."""
    content, at = bytearray(), 0
    while len(content) < size and at < len(data):
        if (count := data[at]) < 128:
            content += data[at + 1 : at + 2] * count
            at += 2
        else:
            content += data[at + 1 : at + count - 127]
            at += count - 127
    return content


def _layout(field: Any, sides: list[int], order: str) -> tuple[list[int], np.dtype]:
    if field["place"] != "Lattice" or field["type"] not in _TYPES:
        raise InputError(f"its data of type {field['type']} on {field['place']} are not supported")
    return [*sides[::-1], int(field["channels"] or 1)], np.dtype(order + _TYPES[field["type"]])


def _section(
    data: Any, fields: list[Any], wanted: Any, sides: list[int], order: str
) -> tuple[int, int]:
    """Where a field's bytes lie. Binary ones may look like a heading, so they are skipped."""
    end = 0
    while heading := _SECTION.search(data, end):
        start = end = heading.end()
        field = next((f for f in fields if int(f["number"]) == int(heading[1])), None)
        if field is None:
            raise InputError(f"its header does not declare the section @{int(heading[1])}")
        if order == "=":
            following = _SECTION.search(data, start)
            end = following.start() if following else len(data)
        else:
            shape, dtype = _layout(field, sides, order)
            end += int(field["size"] or math.prod(shape) * dtype.itemsize)
            if bytes(data[end : end + 64]).strip(b" \t\r\n\0")[:1] not in (b"", b"@"):
                raise InputError(f"its section @{field['number']} is longer than the header says")
        if field is wanted:
            return start, min(end, len(data))
    raise InputError(f"it ends before the section @{wanted['number']}")


def _geometry(header: str, sides: list[int]) -> tuple[Any, Any]:
    """The bounding box runs from the centre of the first voxel to that of the last."""
    if not (box := re.search(r"^[^\"\n]*?\bBoundingBox[ \t]+([^,\n}]+)", header, re.MULTILINE)):
        return filled_spacing([0.0]), None
    ends = np.array(box[1].split(), float).reshape(-1, 2)[: len(sides)].tolist()
    pairs = zip(ends, sides, strict=True)
    spacing = filled_spacing([(high - low) / (n - 1) if n > 1 else 0 for (low, high), n in pairs])
    return spacing, spacing and [low - d / 2 for (low, _), d in zip(ends, spacing, strict=True)]


class AmiraReader(VolumeReader):
    """A uniform lattice of Avizo or Amira: text, binary, HxZip or HxByteRLE."""

    kind: Literal["amira"] = "amira"
    suffixes: ClassVar[tuple[str, ...]] = (".am", ".amiramesh")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        data: Any = np.memmap(path, np.uint8, "r").data
        form = re.match(rb"#\s*(?:AmiraMesh|Avizo)(?: 3D)? +(ASCII|BINARY(-LITTLE-ENDIAN)?) ", data)
        if not form or not (first := _SECTION.search(data)):
            raise InputError("it is no AmiraMesh file, or ends before its data")
        order = "=" if form[1] == b"ASCII" else "<" if form[2] else ">"
        try:
            header = bytes(data[: first.start()]).decode()
        except UnicodeDecodeError:
            header = bytes(data[: first.start()]).decode("latin-1")
        if not (lattice := re.search(r"^ *define +Lattice((?: +\d+){2,3})\s", header, re.M)):
            raise InputError("it holds no lattice of voxels")
        if (kind := re.search(r'\bCoordType\s+"(\w+)"', header)) and kind[1] != "uniform":
            raise InputError(f"its grid is {kind[1]}, and not uniform; resample it")
        sides, fields = list(map(int, lattice[1].split())), list(_FIELD.finditer(header))
        names = [field["name"] for field in fields]
        names = names if len(set(names)) == len(names) else [f"@{f['number']}" for f in fields]
        field = fields[names.index(choose_array(names, options.dataset))]
        shape, dtype = _layout(field, sides, order)
        start, end = _section(data, fields, field, sides, order)

        if order == "=":
            values = from_text(bytes(data[start:end]).split(), shape, dtype)
        elif field["codec"] == "HxZip":
            values = from_bytes(inflate(data[start:end], check_size(shape, dtype)), shape, dtype)
        elif field["codec"] == "HxByteRLE":
            content = _expand_runs(bytes(data[start:end]), check_size(shape, dtype))
            values = from_bytes(content, shape, dtype)
        elif field["codec"]:
            raise InputError(f"its compression {field['codec']} is not supported")
        elif math.prod(shape) * dtype.itemsize != end - start:
            raise size_mismatch(sides, dtype, end - start)
        else:
            values = np.memmap(path, dtype, "r", start, tuple(shape))
        spacing, origin = _geometry(header, sides)
        stated = re.search(r'\bUnits\s*\{[^}]*?\bCoordinates\s+"([^"]+)"', header)
        unit = stated[1] if stated and spacing else None
        axes = [*"zyx"[-len(sides) :], "c"]
        return from_named_axes(values, axes, options, spacing, origin, unit=unit)
