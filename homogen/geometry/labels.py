"""Labels as keys of users' tables."""

from collections.abc import Sequence
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field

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


def listed(values: Any) -> list[Any]:
    """One value, or any collection of them, as a list."""
    if isinstance(values, np.ndarray):
        values = values.tolist()
    return list(values) if isinstance(values, list | tuple | set | frozenset | range) else [values]


def _numbers(labels: tuple[int | str, ...]) -> tuple[int, ...]:
    numbers = {label for label in labels if isinstance(label, int)}
    if numbers != set(labels):
        raise ValueError("name each label by its number; 'other' is not taken")
    return tuple(sorted(numbers))


Labels = Annotated[
    tuple[Label, ...],
    Field(min_length=1),
    AfterValidator(_numbers),
    BeforeValidator(listed, json_schema_input_type=int | list[int]),
]
"""One label or several, such as those of the pores; as sorted whole numbers."""


def listing(labels: Sequence[int | str]) -> str:
    """Labels as a message names them: the first eight, and how many more there are.

    Args:
        labels: One or more.

    Returns:
        Text such as "labels 0, 3".
    """
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return ("label " if len(labels) == 1 else "labels ") + ", ".join(map(str, labels[:8])) + more
