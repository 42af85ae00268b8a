"""An image file, as a microstructure."""

from os import PathLike
from pathlib import Path
from typing import Any

from homogen.arrays import AXES
from homogen.errors import InputError, unknown
from homogen.io.reader import ReadOptions
from homogen.model.image import Image
from homogen.registry import current_registry


def read(
    path: str | PathLike[str],
    *,
    spacing: Any = None,
    threshold: float | None = None,
    dataset: str | None = None,
    axis_order: str | None = None,
) -> Image:
    """Read an image, indexed [x, y, z]."""
    path = Path(path)
    entries = current_registry().entries("readers")
    readers = {suffix: entry.cls for entry in reversed(entries) for suffix in entry.cls.suffixes}
    if not path.exists():
        raise InputError(f"cannot read {path}: there is no such file")
    if path.suffix.lower() not in readers:
        raise InputError(f"cannot read {path}: {unknown('suffix', path.suffix, sorted(readers))}")
    try:
        stored = readers[path.suffix.lower()]().read(path, ReadOptions(dataset=dataset))
    except Exception as error:
        raise InputError(f"cannot read {path}: {error}") from error
    names = AXES[: stored.values.ndim]
    order = axis_order or (names[::-1] if stored.x_fastest else names)
    if sorted(order) != list(names):
        raise InputError(f"the axis order must be an arrangement of {names!r}, not {order!r}")
    values = stored.values.transpose([order.index(name) for name in names])
    values.flags.writeable = False
    image = Image(values, 1.0 if spacing is None else spacing)
    return image if threshold is None else image.threshold(threshold)
