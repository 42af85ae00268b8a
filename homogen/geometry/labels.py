"""Labels as keys of users' tables."""

from collections.abc import Sequence
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator

from homogen.core.errors import InputError

OTHER = "other"


def as_label(key: Any) -> int | str:
    """A whole number, or "other", from a key that may be text."""
    if isinstance(key, str):
        word = key.strip().lower()
        if not word:
            raise InputError("a label is empty; look for a stray comma")
        if word == OTHER:
            return OTHER
        try:
            return int({"false": "0", "true": "1"}.get(word, word))
        except ValueError:
            pass
    elif isinstance(key, Real | np.bool_) and float(key).is_integer():
        return int(key)  # type: ignore[arg-type]
    raise InputError(f"a label is a whole number (or for a material, 'other'), not {key!r}")


Label = Annotated[int | str, BeforeValidator(as_label)]
"""A key of a table by label: a whole number, or "other" for all that are not named."""


def listing(labels: Sequence[int | str]) -> str:
    """Labels as a message names them: the first eight, and how many more there are.

    Args:
        labels: One or more.

    Returns:
        Text such as "labels 0, 3".
    """
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return ("label " if len(labels) == 1 else "labels ") + ", ".join(map(str, labels[:8])) + more
