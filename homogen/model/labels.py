"""Tables keyed by label: the materials of phases, and the interfaces between them."""

from collections.abc import Mapping, Sequence
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import BeforeValidator, Field, ValidationError

from homogen.errors import InputError
from homogen.model.component import Model, explain
from homogen.model.material import AnyMaterial, Material
from homogen.model.numbers import NonNegative

OTHER = "other"


def as_label(key: Any) -> int | str:
    """A whole number, or "other", from a key that may be text."""
    if isinstance(key, str):
        word = key.strip().lower()
        if word == OTHER:
            return OTHER
        try:
            return int({"false": "0", "true": "1"}.get(word, word))
        except ValueError:
            pass
    elif isinstance(key, Real | np.bool_) and float(key).is_integer():
        return int(key)  # type: ignore[arg-type]
    raise InputError(f"a label is a whole number or 'other', not {key!r}")


Label = Annotated[int | str, BeforeValidator(as_label)]


def _by_label(table: Any, info: Any) -> dict[int | str, Material]:
    if isinstance(table, Material):
        table = {OTHER: table}
    if not isinstance(table, Mapping):
        raise ValueError(f"must map labels to materials, such as {{0: 1.0}}, not {table!r:.60}")
    materials: dict[int | str, Material] = {}
    for key, value in table.items():
        label = as_label(key)
        if label in materials:
            raise ValueError(f"label {label} is given twice")
        try:
            materials[label] = Material.parse(value, info.context)
        except ValidationError as error:
            raise ValueError(f"label {label}: {explain(error)}") from None
        except InputError as error:
            raise ValueError(f"label {label}: {error}") from None
    return materials


Materials = Annotated[dict[int | str, AnyMaterial], BeforeValidator(_by_label)]


class Interface(Model):
    """A resistance between two phases: T jumps by resistance × the flux across."""

    between: tuple[Label, Label] = Field(kw_only=False)
    """Two labels, of which "other" stands for any."""
    resistance: NonNegative = Field(kw_only=False)


def _as_interfaces(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given or ()
    return [{"between": pair, "resistance": resistance} for pair, resistance in given.items()]


Interfaces = Annotated[tuple[Interface, ...], BeforeValidator(_as_interfaces)]


def listing(labels: Sequence[int | str]) -> str:
    more = f" and {len(labels) - 8} more" if len(labels) > 8 else ""
    return ("label " if len(labels) == 1 else "labels ") + ", ".join(map(str, labels[:8])) + more
