"""Tables with one row per voxel: x, y, z and a value."""

import csv
import math
import re
from pathlib import Path
from typing import ClassVar, Literal

import numpy as np

from homogen.core.arrays import Array, shape_text
from homogen.core.errors import InputError, note
from homogen.io.read_raw import RawReader, is_bare
from homogen.io.reader import ReadOptions, Stored, VolumeReader, choose_array
from homogen.io.stated_geometry import filled_spacing
from homogen.io.text import read_text
from homogen.io.units import in_first_unit
from homogen.io.volume import channel_of
from homogen.runtime.memory import require_memory

# "x", "X (mm)", "x_um", or ParaView's "Points:0".
_COORDINATE = re.compile(
    r"([xyz])(?:\s*[(\[](.+)[)\]]|[_/ ]+(\w?m|microns?))?|points[:_]([012])", re.I
)
# So much of a step is put down to the rounding of coordinates.
_ROUNDING = 0.05


def _cells(line: str, separator: str | None) -> list[str]:
    if separator is None:
        return re.findall(r"\S+(?:\s+[(\[][^)\]]*[)\]])?", line.replace('"', ""))
    cells = next(csv.reader([line.rstrip(separator + " ")], delimiter=separator), [])
    return [cell.strip() for cell in cells]


def _numbers(line: str, separator: str | None) -> list[float] | None:
    try:
        return [float(cell.replace(",", ".")) for cell in _cells(line, separator)]
    except ValueError:
        return None


def _parse(text: str) -> tuple[list[str], Array]:
    """The columns' names, if they have any, and the numbers."""
    lines = [(n, line) for n, line in enumerate(text.split("\n"), 1) if line.strip(' \t,;"')]
    data = [(n, line) for n, line in lines if line.lstrip()[0] not in "#%"]
    last = data[-1][1] if data else ""
    separator = next((mark for mark in ";\t," if mark in last.strip()), None)
    first = next(
        (i for i, (_, line) in enumerate(data) if len(_numbers(line, separator) or ()) > 2), -1
    )
    if first < 0:
        raise InputError("it has no rows of numbers x, y, z, value")
    width = len(_cells(data[first][1], separator))
    table = np.empty((len(data) - first, width))
    for row, (number, line) in zip(table, data[first:], strict=True):
        numbers = _numbers(line, separator)
        if numbers is None or len(numbers) != width or not all(map(math.isfinite, numbers)):
            raise InputError(f"line {number} is not {width} numbers: {line[:60]!r}")
        row[:] = numbers
    above = [line.lstrip(" #%") for n, line in lines if n < data[first][0]]
    return _heading([_cells(line, separator) for line in above[-2:]], width), table


def _heading(rows: list[list[str]], width: int) -> list[str]:
    """The columns' names, from the rows above the numbers. A row of units may follow them."""
    named = [sum(bool(_COORDINATE.fullmatch(cell)) for cell in row) > 1 for row in rows]
    if named == [True, False] and len(rows[0]) == width:
        units = [cell.strip("[]()") for cell in rows[1]] + [""] * width
        return [
            f"{name} [{unit}]" if name.lower() in ("x", "y", "z") and unit.isalpha() else name
            for name, unit in zip(rows[0], units, strict=False)
        ]
    return rows[-1] if rows and len(rows[-1]) == width else []


def _columns(names: list[str], width: int) -> tuple[list[int], list[str]]:
    """The columns of x, y and z, and their units."""
    found = [(i, match) for i, name in enumerate(names) if (match := _COORDINATE.fullmatch(name))]
    axes = sorted((m[1].lower() if m[1] else "xyz"[int(m[4])], i, m[2] or m[3]) for i, m in found)
    if "".join(axis for axis, _, _ in axes) in ("xy", "xyz"):
        return [i for _, i, _ in axes], [unit or "" for _, _, unit in axes]
    count = min(width - 1, 3)
    note(f"the table's first columns are taken as {', '.join('xyz'[:count])}")
    return list(range(count)), [""] * count


def _grid(coordinates: Array, name: str) -> tuple[Array, float]:
    """The index of each coordinate on an even grid, and the grid's step."""
    levels = np.unique(coordinates)
    extent = float(levels[-1]) - float(levels[0])
    if not extent:
        return np.zeros(len(coordinates), int), 0.0
    if not math.isfinite(extent):
        raise InputError(f"its {name} are too large")
    step = extent / int(np.count_nonzero(np.diff(levels) > 1e-6 * extent))
    places = (coordinates - levels[0]) / step
    if np.abs(places - np.round(places)).max() > _ROUNDING:
        raise InputError(f"its {name} are not evenly spaced; it needs one row for every voxel")
    return np.round(places).astype(int), float(f"{step:.12g}")


class TableReader(VolumeReader):
    """Text with the centre and the value of each voxel in a row, in any order."""

    kind: Literal["table"] = "table"
    suffixes: ClassVar[tuple[str, ...]] = (".csv", ".tsv", ".txt")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        if is_bare(path, options):
            return RawReader().read(path, options)
        require_memory("reading the table's text", (path.stat().st_size,), 40)
        names, table = _parse(read_text(path))
        axes, units = _columns(names, table.shape[1])
        if not (rest := [column for column in range(table.shape[1]) if column not in axes]):
            raise InputError("it has coordinates, but no column of values")
        if names and options.channel is None:
            choices = [names[i] for i in rest]
            column = rest[choices.index(choose_array(choices, options.dataset))]
        else:
            column = rest[channel_of(len(rest), options)]
        grids = [_grid(table[:, i], name) for i, name in zip(axes, "xyz", strict=False)]
        places = tuple(place for place, _ in grids)
        shape = tuple(int(place.max()) + 1 for place in places)
        if math.prod(shape) != len(table):
            raise InputError(
                f"its coordinates span {shape_text(shape)} voxels, but it has {len(table)} rows; "
                "it needs one row for every voxel"
            )
        values = np.full(shape, np.nan)
        values[places] = table[:, column]
        if np.isnan(values).any():
            raise InputError("it gives some voxels twice, and others not at all")
        steps, centre = [step for _, step in grids], table[:, axes].min(axis=0).tolist()
        if len(set(units)) > 1:
            steps, centre = in_first_unit(steps, units), in_first_unit(centre, units)
        spacing = filled_spacing(steps)
        origin = spacing and [x - step / 2 for x, step in zip(centre, spacing, strict=True)]
        return Stored(values, False, spacing, origin, unit=units[0] or None)
