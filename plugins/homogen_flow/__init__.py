"""Stokes flow through the pores: the permeability."""

from importlib import import_module
from typing import TYPE_CHECKING

from homogen.plugin import hookimpl

if TYPE_CHECKING:
    from homogen_flow.call import permeability
    from homogen_flow.options import FiniteVolume
    from homogen_flow.physics import StokesFlow
    from homogen_flow.result import FlowResult

__all__ = ["FiniteVolume", "FlowResult", "StokesFlow", "permeability"]
# Imported on first use: `homogen --help` loads this module, and must load no NumPy.
_HOMES = dict(zip(__all__, ("options", "result", "physics", "call"), strict=True))

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


@hookimpl
def homogen_physics() -> list[type]:
    from homogen_flow.physics import StokesFlow

    return [StokesFlow]


@hookimpl
def homogen_discretizations() -> list[type]:
    from homogen_flow.options import FiniteVolume

    return [FiniteVolume]


@hookimpl
def homogen_commands() -> list[type]:
    from homogen_flow.command import Permeability

    return [Permeability]


@hookimpl
def homogen_sections() -> list[type]:
    from homogen_flow.section import PermeabilitySection

    return [PermeabilitySection]
