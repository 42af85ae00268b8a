"""NRRD."""

from pathlib import Path
from typing import Any, ClassVar, Literal

import numpy as np

from homogen.core.arrays import Array
from homogen.core.errors import InputError, note
from homogen.io.binary import check_size
from homogen.io.extra_axes import one_volume
from homogen.io.reader import Reader, ReadOptions, Stored
from homogen.io.stated_geometry import filled_spacing, note_directions
from homogen.io.units import in_first_unit

_SPATIAL = ("domain", "space", "time", "none", "???")


def _directions(header: Any) -> dict[int, Array]:
    """The step in space of each axis that has one."""
    rows = enumerate(header.get("space directions", ()))
    return {
        a: np.array(row, float) for a, row in rows if row is not None and np.isfinite(row).all()
    }


def _spatial_axes(header: Any) -> list[int]:
    """In the header's order, where the fastest is first."""
    sizes = header["sizes"]
    kinds = [kind.lower() for kind in header.get("kinds", ["none"] * len(sizes))]
    axes = [axis for axis in range(len(sizes)) if kinds[axis] in _SPATIAL]
    placed = list(_directions(header))
    if placed and ("kinds" not in header or len(axes) > 3):
        axes = placed
    while len(axes) > 3:
        times = [axis for axis in axes if kinds[axis] == "time"]
        single = [axis for axis in axes if sizes[axis] == 1]
        # ITK puts a fourth dimension last, and components first.
        unnamed = axes[-1] if placed or "kinds" in header else axes[0]
        if not (times or single):
            note(f"of the file's sizes {sizes.tolist()}, {sizes[unnamed]} is taken for channels")
        axes.remove((times or single[::-1] or [unnamed])[0])
    if any(kinds[axis] == "time" for axis in axes):
        note("the file calls one of its axes time, but it is taken for space", warn=True)
    if not axes:
        raise InputError(f"none of its axes is space: their kinds are {', '.join(kinds)}")
    return axes


def _in_space(header: Any, axes: list[int]) -> dict[str, Any]:
    """The geometry from `space directions`. `space origin` is the first voxel's centre."""
    given = _directions(header)
    rows = np.array([given[axis] for axis in axes if axis in given])
    centre, units = header.get("space origin"), header.get("space units", ())
    if len(units) == rows.shape[1] and all(units):
        factors = in_first_unit(np.ones(len(units)), units)
        rows, centre = rows * factors, None if centre is None else centre * factors
    note_directions(rows)
    lengths = iter(np.linalg.norm(rows, axis=1))
    spacing = filled_spacing([next(lengths) if axis in given else 0.0 for axis in axes])
    origin = None
    if spacing and centre is not None and np.isfinite(centre).all():
        origin = [float(x - step / 2) for x, step in zip(centre, spacing, strict=False)]
    return {"spacing": spacing, "origin": origin, "unit": next(iter(units), None) or None}


def _per_axis(header: Any, axes: list[int]) -> dict[str, Any]:
    """The geometry from `spacings`, or else from the ends of each axis."""

    def field(name: str, default: Any) -> Array:
        return np.array(header.get(name, [default] * header["dimension"]))[axes]

    low, high = (field(f"axis {end}", np.nan) for end in ("mins", "maxs"))
    nodes = field("centerings" if "centerings" in header else "centers", "cell") == "node"
    steps = field("spacings", np.nan)
    steps = np.where(
        np.isnan(steps), (high - low) / np.maximum(field("sizes", 1) - nodes, 1), steps
    )
    if not (known := np.isfinite(steps) & (steps != 0)).any():
        return {}
    note_directions(np.diag(np.where(known & (steps < 0), -1, 1)))
    units, factors = field("units", "")[known].tolist(), np.ones(len(axes))
    if any(units):
        factors[known] = in_first_unit(factors[known], units)
    spacing = filled_spacing((np.where(known, np.abs(steps), 0) * factors).tolist())
    origin = np.nan_to_num(low * factors - nodes * np.array(spacing) / 2).tolist()
    return {"spacing": spacing, "origin": origin, "unit": units[0] or None}


class NrrdReader(Reader):
    """NRRD, attached or detached."""

    kind: Literal["nrrd"] = "nrrd"
    suffixes: ClassVar[tuple[str, ...]] = (".nrrd", ".nhdr")

    def read(self, path: Path, options: ReadOptions) -> Stored:
        import nrrd

        header = nrrd.read_header(str(path))
        check_size(header["sizes"].tolist(), np.uint16)
        data = header.get("data file") or header.get("datafile")
        files = (path.parent / data,) if data else ()
        if files and not files[0].is_file():
            raise InputError(
                f"its data file {data!r} is missing (a list of files is not supported)"
            )
        values, header = nrrd.read(str(path), index_order="C")
        axes = _spatial_axes(header)
        in_space = _directions(header).keys() & axes
        stated = (_in_space if in_space else _per_axis)(header, axes)
        spatial = [values.ndim - 1 - axis for axis in axes[::-1]]
        return one_volume(values, spatial, options, x_fastest=True, companions=files, **stated)
