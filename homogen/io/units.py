"""The length units that a file states."""

from collections.abc import Iterable, Sequence

from homogen.core.errors import note
from homogen.core.length import METRES, unit_name

_NO_UNIT = ("", "pixel", "pixels", "px", "voxel", "voxels", "none", "unknown", "unit")


def in_first_unit(sizes: Iterable[float], units: Sequence[str]) -> list[float]:
    """Sizes, each given in its own unit, in the unit of the first."""
    names = [unit_name(name) or name for name in (str(unit).strip().lower() for unit in units)]
    factors = [1.0] * len(names)
    if set(names) <= METRES.keys():
        factors = [METRES[name] / METRES[names[0]] for name in names]
    elif len(set(names)) > 1:
        note(f"the axes have units {', '.join(names)}, which are not converted", warn=True)
    return [float(size * factor) for size, factor in zip(sizes, factors, strict=True)]


def conversion(stated: str | None, wanted: str | None) -> tuple[str | None, float]:
    """The unit that a file's lengths get, and the factor that takes them there."""
    own = unit_name(stated or "")
    if own is None and (stated or "").strip().lower() not in _NO_UNIT:
        taken = f"; its numbers are taken as {wanted}, unconverted" if wanted else ""
        note(f"the file's length unit {stated!r} is not known{taken}", warn=bool(wanted))
    return wanted or own, METRES[own] / METRES[wanted] if own and wanted else 1.0
