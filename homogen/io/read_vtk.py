"""Legacy VTK: structured points, and other grids that are an even box of voxels."""

import math
import re
from pathlib import Path
from typing import ClassVar, Literal
from urllib.parse import unquote

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.errors import InputError
from homogen.io.binary import check_size, from_bytes, from_text, integer_types
from homogen.io.lattice import lattice_nodes
from homogen.io.reader import Reader, ReadOptions, Stored
from homogen.io.stated_geometry import even_step, note_directions
from homogen.io.vtk_grid import VtkArray, add_array, stored_shape, vtk_image

_TYPES = {
    **integer_types({"char": 1, "short": 2, "int": 4, "long": 8}, unsigned="unsigned_"),
    **{f"vtktype{u}int{8 * n}": f"{u or 'i'}{n}" for u in ("", "u") for n in (1, 2, 4, 8)},
    **{"signed_char": "i1", "vtkidtype": "i4", "bit": "u1", "float": "f4", "double": "f8"},
}
_WIDTHS = {"VECTORS": 3, "NORMALS": 3, "TENSORS": 9, "TENSORS6": 6}
_WIDTHS |= dict.fromkeys(("GLOBAL_IDS", "PEDIGREE_IDS", "EDGE_FLAGS"), 1)
_DATASETS = ("STRUCTURED_POINTS", "RECTILINEAR_GRID", "UNSTRUCTURED_GRID")
_WORD = re.compile(rb"\s*(\S*)")
_REST_OF_LINE = re.compile(rb"([^\n]*)\n?")
_BLANK_LINE = re.compile(rb"\n\r?\n|\Z")


class _Parser:
    """Like VTK, it reads word by word, and takes keywords in either case."""

    def __init__(self, content: bytes) -> None:
        self._content, self._at = content, 0
        if not self._line().removeprefix(b"\xef\xbb\xbf").lstrip().lower().startswith(b"# vtk"):
            raise InputError("it does not start as a VTK file does")
        self._line()
        if (encoding := self._word().upper()) not in ("ASCII", "BINARY"):
            raise InputError(f"it holds {encoding!r:.40} where ASCII or BINARY should be")
        self._binary = encoding == "BINARY"
        self.spacing, self.origin, self.first = [1.0] * 3, [0.0] * 3, [0] * 3
        self.points: list[int] = []
        self.arrays: dict[str, VtkArray] = {}
        self._on_cells: bool | None = None
        self._count = 0

    def _take(self, pattern: re.Pattern[bytes]) -> bytes:
        match = pattern.match(self._content, self._at)
        assert match
        self._at = match.end()
        return match[1]

    def _line(self) -> bytes:
        return self._take(_REST_OF_LINE)

    def _word(self) -> str:
        return self._take(_WORD).decode("utf-8", "replace")

    def _accept(self, keyword: str) -> bool:
        start = self._at
        if not (found := self._word().upper() == keyword):
            self._at = start
        return found

    def _whole(self) -> int:
        if not (word := self._word()).removeprefix("+").isdecimal():
            raise InputError(f"it holds {word!r:.40} where a count should be")
        return int(word)

    def _numbers(self, count: int) -> list[float]:
        return [float(self._word()) for _ in range(count)]

    def _values(self, count: int, name: str) -> Array:
        if name.lower() not in _TYPES:
            raise InputError(f"it holds an array of the unsupported type {name!r:.40}")
        dtype = np.dtype(">" + _TYPES[name.lower()])
        if not count:
            return np.empty(0, dtype)
        size = check_size([count], dtype)
        if not self._binary:
            words = self._content[self._at :].split(None, count)
            self._at = len(self._content) - (len(words.pop()) if len(words) > count else 0)
            return from_text(words, [count], dtype)
        self._line()
        packed = name.lower() == "bit"
        size = (size + 7) // 8 if packed else size
        data = memoryview(self._content)[self._at : self._at + size]
        self._at += size
        values = from_bytes(data, [size // dtype.itemsize], dtype)
        return np.unpackbits(values, count=count) if packed else values

    def _colours(self, count: int) -> Array:
        """VTK saves bytes as colours, which in text run from 0 to 1."""
        if self._binary:
            return self._values(count, "unsigned_char")
        shades = self._values(count, "float")
        if np.isnan(shades).any():
            raise InputError("its colours hold NaN")
        return np.rint(255 * shades.clip(0, 1)).astype(np.uint8)

    def _skip_texts(self, count: int, binary: bool) -> None:
        """One per line; or each after its length, whose first two bits give its own size."""
        self._line()
        for _ in range(count):
            if self._at >= len(self._content):
                raise InputError(f"it ends within an array of {count} strings")
            if binary:
                size = 8 >> (self._content[self._at] >> 6)
                length = int.from_bytes(self._content[self._at : self._at + size], "big")
                self._at = min(self._at + size + length % 2 ** (8 * size - 2), len(self._content))
            else:
                self._line()

    def _skip_metadata(self, components: int) -> None:
        if self._accept("METADATA"):
            # A component with no name has an empty line, which does not end the block.
            if self._accept("COMPONENT_NAMES"):
                self._skip_texts(components, binary=False)
            match = _BLANK_LINE.search(self._content, self._at - 1)
            self._at = match.end() if match else len(self._content)

    def _array(self, name: str, components: int, rows: int, kind: str | None) -> None:
        count = components * rows
        if kind and kind.lower() in ("string", "utf8_string", "variant"):
            self._skip_texts(count, self._binary and kind.lower() != "variant")
        else:
            values = self._colours(count) if kind is None else self._values(count, kind)
            if self._on_cells is not None:
                array = VtkArray(self._on_cells, components, values.reshape)
                add_array(self.arrays, unquote(name), array)
        self._skip_metadata(components)

    def _attribute(self, key: str) -> None:
        if key == "SCALARS":
            name, kind, start = self._word(), self._word(), self._at
            width = int(self._line().upper().partition(b"LOOKUP_TABLE")[0].strip() or 1)
            self._at = start
            if self._content[start : start + 80].partition(b"\n")[0].split()[:1] == [b"%d" % width]:
                self._word()
            if self._accept("LOOKUP_TABLE"):
                self._word()
            self._array(name, width, self._count, kind)
        elif key == "COLOR_SCALARS":
            self._array(self._word(), self._whole(), self._count, None)
        elif key == "TEXTURE_COORDINATES":
            self._array(self._word(), self._whole(), self._count, self._word())
        elif key in _WIDTHS:
            self._array(self._word(), _WIDTHS[key], self._count, self._word())
        elif key == "LOOKUP_TABLE":
            self._word()
            self._colours(4 * self._whole())
        elif key == "FIELD":
            self._word()
            for _ in range(self._whole()):
                if (name := self._word()) != "NULL_ARRAY":
                    self._array(name, self._whole(), self._whole(), self._word())
        else:
            raise InputError(f"it holds {key!r:.40} where a VTK keyword should be")

    def _coordinates(self, axis: int) -> None:
        planes = self._values(self._whole(), self._word())
        if [planes.size] != self.points[axis : axis + 1]:
            raise InputError(f"{planes.size} coordinates do not match DIMENSIONS {self.points}")
        self._place(axis, planes)
        self._skip_metadata(1)

    def _place(self, axis: int, planes: Array) -> None:
        self.spacing[axis], self.origin[axis] = even_step(planes, AXES[axis]), float(planes[0])
        self.first[axis] = 0

    def _expect(self, keyword: str) -> None:
        if not self._accept(keyword):
            raise InputError(f"it holds {self._word()!r:.40} where {keyword} should be")

    def _corners(self) -> Array:
        """The points of all cells in a row. Before version 5, each cell starts with their count."""
        self._expect("CELLS")
        count, size = self._whole(), self._whole()
        if not self._accept("OFFSETS"):
            cells = self._values(size, "int")
            return cells.reshape(count, -1)[:, 1:].ravel() if size and not size % count else cells
        self._values(count, self._word())
        self._skip_metadata(1)
        self._expect("CONNECTIVITY")
        corners = self._values(size, self._word())
        self._skip_metadata(1)
        return corners

    def _mesh(self) -> None:
        points = self._values(3 * self._whole(), self._word()).reshape(-1, 3)
        self._skip_metadata(3)
        corners = self._corners()
        self._expect("CELL_TYPES")
        nodes = lattice_nodes(points, corners, self._values(self._whole(), "int"))
        self.points = [planes.size for planes in nodes]
        for axis, planes in enumerate(nodes):
            self._place(axis, planes)

    def parse(self) -> None:
        while key := self._word().upper():
            if key == "DATASET":
                if (kind := self._word().upper()) not in _DATASETS:
                    raise InputError(
                        f"it holds {kind:.40}, and only STRUCTURED_POINTS are an image"
                    )
            elif key == "DIMENSIONS":
                self.points = [int(self._word()) for _ in AXES]
            elif key == "POINTS":
                self._mesh()
            elif key == "EXTENT":
                ends = [(int(self._word()), int(self._word())) for _ in AXES]
                self.first = [first for first, _ in ends]
                self.points = [last - first + 1 for first, last in ends]
            elif key in ("SPACING", "ASPECT_RATIO"):
                self.spacing = self._numbers(3)
            elif key == "ORIGIN":
                self.origin = self._numbers(3)
            elif key == "DIRECTION":
                note_directions(np.reshape(self._numbers(9), (3, 3)).T)
            elif re.fullmatch("[XYZ]_COORDINATES", key):
                self._coordinates("XYZ".index(key[0]))
            elif key in ("CELL_DATA", "POINT_DATA"):
                self._on_cells, self._count = key == "CELL_DATA", self._whole()
                if self._count != math.prod(stored_shape(self.points, self._on_cells)):
                    raise InputError(f"{key} {self._count} does not match DIMENSIONS {self.points}")
            else:
                self._attribute(key)


class VtkReader(Reader):
    """Legacy VTK structured points, as text or binary, with cell or point data."""

    kind: Literal["vtk"] = "vtk"
    suffixes: ClassVar[tuple[str, ...]] = (".vtk",)

    def read(self, path: Path, options: ReadOptions) -> Stored:
        check_size([path.stat().st_size], np.uint8)
        file = _Parser(path.read_bytes())
        file.parse()
        return vtk_image(file.points, file.first, file.spacing, file.origin, file.arrays, options)
