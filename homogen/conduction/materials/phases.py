"""Tables keyed by label: the materials of phases, and the interfaces between them."""

from collections.abc import Mapping
from typing import Annotated, Any, Self

from pydantic import (
    BeforeValidator,
    Field,
    SerializerFunctionWrapHandler,
    model_serializer,
    model_validator,
)

from homogen.conduction.materials.material import AnyMaterial, Material
from homogen.core.component import Model
from homogen.core.numbers import Finite, NonNegative
from homogen.geometry.label_tables import parse_by_label
from homogen.geometry.labels import OTHER, Label


def _by_label(table: Any, info: Any) -> dict[int | str, Material]:
    if isinstance(table, Material):
        table = {OTHER: table}
    return parse_by_label(table, lambda value: Material.parse(value, info.context), "{0: 1.0}")


Materials = Annotated[dict[int | str, AnyMaterial], BeforeValidator(_by_label)]


class Interface(Model):
    """A resistance between two phases, a first-order reaction there, or both."""

    between: tuple[Label, Label] = Field(kw_only=False)
    """Two labels, of which "other" stands for any."""
    resistance: NonNegative = Field(default=0.0, kw_only=False)
    """The jump in T per unit of flux: a length over a conductivity."""
    reaction: NonNegative = 0.0
    """Each unit of area takes reaction × (T − equilibrium). It is a conductivity over a length."""
    equilibrium: Finite = 0.0
    """The T at which the reaction stops."""

    @model_validator(mode="after")
    def _does_something(self) -> Self:
        given = self.model_fields_set
        if not given & {"resistance", "reaction"}:
            raise ValueError("an interface needs a resistance or a reaction")
        if self.equilibrium and "reaction" not in given:
            raise ValueError("an equilibrium needs a reaction")
        return self

    @model_serializer(mode="wrap")
    def _without_idle_reaction(self, dump: SerializerFunctionWrapHandler) -> Any:
        """A study's stored runs are found by this text, which once had only the resistance."""
        idle = () if self.reaction else ("reaction", "equilibrium")
        return {name: value for name, value in dump(self).items() if name not in idle}


def _as_interfaces(given: Any) -> Any:
    if not isinstance(given, Mapping):
        return given or ()
    return [{"between": pair, "resistance": resistance} for pair, resistance in given.items()]


Interfaces = Annotated[tuple[Interface, ...], BeforeValidator(_as_interfaces)]
