"""Tables keyed by label: the materials of phases, and the interfaces between them."""

from collections.abc import Mapping
from typing import Annotated, Any

from pydantic import BeforeValidator, Field

from homogen.conduction.materials.material import AnyMaterial, Material
from homogen.core.component import Model
from homogen.core.numbers import NonNegative
from homogen.geometry.label_tables import parse_by_label
from homogen.geometry.labels import OTHER, Label


def _by_label(table: Any, info: Any) -> dict[int | str, Material]:
    if isinstance(table, Material):
        table = {OTHER: table}
    return parse_by_label(table, lambda value: Material.parse(value, info.context), "{0: 1.0}")


Materials = Annotated[dict[int | str, AnyMaterial], BeforeValidator(_by_label)]


class Interface(Model):
    """A resistance between two phases: T jumps by resistance × the flux across."""

    between: tuple[Label, Label] = Field(kw_only=False)
    """Two labels, of which "other" stands for any."""
    resistance: NonNegative = Field(kw_only=False)
    """The jump in T per unit of flux: a length over a conductivity."""


def _as_interfaces(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given or ()
    return [{"between": pair, "resistance": resistance} for pair, resistance in given.items()]


Interfaces = Annotated[tuple[Interface, ...], BeforeValidator(_as_interfaces)]
