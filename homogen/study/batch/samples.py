"""Which of some files and folders are samples."""

import glob
import os
import re
import warnings
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any

from homogen.core.errors import HomogenError
from homogen.io.read_raw import RawReader, is_bare
from homogen.io.read_slices import natural
from homogen.io.read_table import TableReader
from homogen.io.read_zarr import is_zarr
from homogen.io.reader import ReadOptions, is_dicom, read_file, readers_by_suffix

SAVED = ".homogen"
"""The suffix of the folder in which a batch keeps its results."""
_DOCUMENTS = re.compile(
    r"readme|license|.*\.(md|rst|pdf|html|json|toml|ya?ml|log|xlsx?|docx?|py|sh)"
)
_HEADERS = (".mhd", ".nhdr", ".vgi")
_ROW_OF_NUMBERS = re.compile(rb'[\s"]*(?:[-+.\deE]++[\s,;"]*+){3,}')


def _holds_voxels(table: Path) -> bool:
    """Whether a text file starts as rows of numbers, unlike a README or a table of results."""
    with table.open("rb") as file:
        lines = [line for line in file.read(2**16).replace(b"\0", b"").splitlines() if line.strip()]
    return 2 * sum(bool(_ROW_OF_NUMBERS.fullmatch(line)) for line in lines) > len(lines)


def _is_hidden(path: Path) -> bool:
    return path.name.startswith((".", "~$", "__MACOSX")) or path.suffix == SAVED


def _expanded(word: str) -> list[Path]:
    """Not every shell expands a pattern."""
    return [Path(name) for name in ([] if os.path.lexists(word) else glob.glob(word)) or [word]]


class Samples:
    """The `paths` of the samples by name, in natural order, and what was `passed_over`."""

    def __init__(self, words: Sequence[str], reading: Mapping[str, Any], table: Path) -> None:
        self._options = ReadOptions(**{k: reading.get(k) for k in ReadOptions.model_fields})
        self._suffixes = (*readers_by_suffix(volumes=True), ".stl")
        self._seen = {os.path.realpath(table)}
        self._found: list[Path] = []
        self.passed_over: list[Path] = []
        self.stacks: list[Path] = []
        given = [path for word in words for path in _expanded(word)]
        lone = given[0] if len(given) == 1 and os.path.isdir(given[0]) else None
        top = lone if lone and not self._is_one_sample(lone, slices=False) else None
        self.may_be_slices = bool(top and self._is_one_sample(top, slices=True))
        if top:
            self._search(top)
        for path in () if top else given:
            self._add(path, named=True)
        self._found.sort(key=lambda path: ([natural(Path(p)) for p in path.parts], path))
        self.paths = {(p.relative_to(top) if top else p).as_posix(): p for p in self._found}

    def _search(self, folder: Path) -> None:
        self._seen.add(os.path.realpath(folder))
        try:
            inside = sorted(folder.iterdir())
        except OSError:
            # Its row will say why it cannot be read.
            self._found.append(folder)
            return
        for path in inside:
            if not _is_hidden(path):
                self._add(path, named=False)
        if not inside:
            self.passed_over.append(folder)

    def _add(self, path: Path, named: bool) -> None:
        if os.path.realpath(path) in self._seen or path.suffix == SAVED:
            return
        if not os.path.isdir(path):
            (self._found if self._is_image(path, named) else self.passed_over).append(path)
        elif self._is_one_sample(path, slices=False):
            self._found.append(path)
        elif self._is_one_sample(path, slices=True):
            self._add_stack(path)
        else:
            self._search(path)

    def _add_stack(self, folder: Path) -> None:
        """The slices may be mere previews, which must not hide the volumes beside them."""
        self._seen.add(os.path.realpath(folder))
        self._found.append(folder)
        self.stacks.append(folder)
        of_slices = readers_by_suffix()
        for path in sorted(path for path in folder.iterdir() if not _is_hidden(path)):
            if os.path.isdir(path):
                self._add(path, named=False)
            elif path.suffix.lower() not in of_slices and self._is_image(path, named=False):
                self.passed_over.append(path)

    def _is_image(self, file: Path, named: bool) -> bool:
        name = file.name.lower()
        try:
            if name.endswith(self._suffixes) and not name.endswith(TableReader.suffixes):
                return True
            if not file.is_file():
                return named
            if is_bare(file, self._options) or is_dicom(file):
                return True
            if name.endswith(TableReader.suffixes):
                return _holds_voxels(file)
        except OSError:
            return True
        # A shell's * names the documents too.
        return named and not _DOCUMENTS.fullmatch(name)

    def _is_one_sample(self, folder: Path, slices: bool) -> bool:
        """Whether it is a Zarr store or a DICOM series; or with `slices`, a stack of 2D files."""
        try:
            if is_zarr(folder) or folder.suffix.lower() == ".zarr":
                return True
            files = sorted(f for f in folder.iterdir() if f.is_file() and not _is_hidden(f))
            layers = [f for f in files if is_dicom(f)]
        except OSError:
            return False
        if slices and len(layers) < 2:
            suffixes = readers_by_suffix()
            layers = [f for f in files if f.suffix.lower() in suffixes]
        if len(layers) < 2:
            return False
        return self._dimensions([layers[0], layers[len(layers) // 2], layers[-1]]) == {2}

    def _dimensions(self, files: Iterable[Path]) -> set[int]:
        """Of those that open as slices would."""
        shape, found = self._options.shape, set()
        options = self._options.replace(shape=shape and shape[:2], axis_order=None)
        for file in files:
            with suppress(HomogenError), warnings.catch_warnings(action="ignore"):
                stored = read_file(file, options)
                sides = stored.values.shape[: stored.values.ndim - bool(stored.components)]
                found.add(sum(side > 1 for side in sides))
        return found

    def drop_data_files(self, sources: Mapping[str, Sequence[Path]]) -> None:
        """Leave out the files that belong to a header, given those that each sample has read."""
        data: set[str] = set()
        for name, path in self.paths.items():
            files = sources[name]
            if not files and path.suffix.lower() in _HEADERS:
                files = [path.with_suffix(suffix) for suffix in (*RawReader.suffixes, ".zraw")]
            data |= {*map(os.path.realpath, files)} - {os.path.realpath(path)}
        self.paths = {k: p for k, p in self.paths.items() if os.path.realpath(p) not in data}
        self.passed_over = [p for p in self.passed_over if os.path.realpath(p) not in data]
