"""The geometry that a file states: its voxel size, its origin and the directions of its axes."""

import re
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.errors import InputError, note

_SPACING = re.compile(r"(.*[./])?((voxel|pixel)?_?spacings?|(voxel|pixel)_?size|resolution)", re.I)
_given = ContextVar("spacing_given", default=False)


def even_step(bounds: Any, axis: str) -> float:
    """The distance between a rectilinear grid's planes, which must be equally far apart."""
    planes = np.asarray(bounds, float).ravel()
    if not np.isfinite(planes).all():
        raise InputError(f"its coordinates on {axis} are not all finite")
    if planes.size < 2:
        return 1.0
    steps, step = np.diff(planes), (planes[-1] - planes[0]) / (planes.size - 1)
    # Coordinates are often single precision, or text of six digits.
    slack = min(1e-5 * np.abs(planes).max(), 1e-2 * abs(step))
    if np.abs(steps - step).max() > slack:
        raise InputError(
            f"its rectilinear grid is uneven: the cells on {axis} are {steps.min():g} to "
            f"{steps.max():g} wide, but voxels have one size; resample it on a regular grid"
        )
    return float(step)


def note_directions(directions: Any) -> None:
    """Say so if the axes, one per row, are turned; and warn if they are sheared."""
    rows = np.asarray(directions, float)
    lengths = np.hypot.reduce(rows, axis=1, initial=0.0)
    if not (np.isfinite(lengths) & (lengths > 0)).all():
        note("the directions that the file gives its axes are impossible, and are not used")
        return
    rows = rows / lengths[:, None]
    if not np.allclose(rows, np.eye(*rows.shape), atol=1e-6):
        note("the file turns or mirrors its axes in space; x, y and z are the array's own here")
    if not np.allclose(rows @ rows.T, np.eye(len(rows)), atol=1e-3):
        note("the file's axes are not at right angles, but are taken to be", warn=True)


def corner(directions: Array, centre: Array, spacing: Sequence[float]) -> list[float]:
    """The first voxel's outer corner along the array's own axes, which are rows of unit length."""
    note_directions(directions)
    return (directions @ centre - np.divide(spacing, 2)).tolist()


def decimal(number: Any) -> float:
    """The short decimal that a 32-bit float stands for: 0.1, and not 0.10000000149."""
    return float(str(np.float32(number)))


@contextmanager
def spacing_given(given: bool) -> Iterator[None]:
    """Open a file within this. If the user has `given` the voxel size, its own is no matter."""
    token = _given.set(given)
    try:
        yield
    finally:
        _given.reset(token)


def note_spacing(text: str, *, warn: bool = False) -> None:
    """Remark on the file's voxel size, unless the user's replaces it."""
    if not _given.get():
        note(text, warn=warn)


def filled_spacing(steps: Sequence[float]) -> list[float] | None:
    """The voxel size, where a step of zero is one that the file does not give."""
    if not any(steps):
        note_spacing("the file gives no voxel size")
        return None
    known = next(step for step in steps if step)
    if missing := [AXES[axis] for axis, step in enumerate(steps) if not step]:
        note_spacing(f"the file gives no voxel size on {' and '.join(missing)}; {known:g} is taken")
    return [float(step or known) for step in steps]


def names_spacing(name: str) -> bool:
    """Whether people give this name to a voxel size."""
    return bool(_SPACING.fullmatch(name))


def note_unused_spacing(name: str, value: Any) -> None:
    """Point out what looks like a voxel size, but has no convention for its order or unit."""
    steps = np.ravel(value)
    if names_spacing(name) and steps.dtype.kind in "iuf" and 1 <= steps.size <= 3:
        note_spacing(
            f"the file's {name!r} of {', '.join(f'{step:g}' for step in steps)} is not used, as "
            "no convention gives its meaning; if it is the voxel size, give it with --spacing",
            warn=len(set(steps.tolist())) > 1,
        )
