"""Units of length, and their spellings."""

import re
from typing import Annotated

from pydantic import AfterValidator

from homogen.core.errors import unknown

METRES = {"km": 1e3, "m": 1.0, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "nm": 1e-9, "pm": 1e-12}
"""The length of each unit that an image may have, in metres."""
METRES |= {"angstrom": 1e-10, "inch": 0.0254}
_PREFIXES = {"kilo": "k", "centi": "c", "milli": "m", "micro": "u", "nano": "n", "pico": "p"}
_SPELLINGS = {
    **dict.fromkeys(("µm", "μm", "\\u00b5m", "micron", "microns"), "um"),
    **dict.fromkeys(("å", "a", "\\u00c5", "ångström", "angstroms"), "angstrom"),
    **dict.fromkeys(("in", "inches"), "inch"),
}


def unit_name(spelling: str) -> str | None:
    """A unit's key in `METRES`, or None if it is no known unit of length."""
    name = spelling.strip().lower()
    if match := re.fullmatch(rf"({'|'.join(_PREFIXES)})?met(?:er|re)s?", name):
        return _PREFIXES.get(match[1], "") + "m"
    name = _SPELLINGS.get(name, name)
    return name if name in METRES else None


def _known(spelling: str) -> str:
    if (name := unit_name(spelling)) is None:
        raise ValueError(unknown("length unit", spelling, list(METRES)))
    return name


LengthUnit = Annotated[str, AfterValidator(_known)]
