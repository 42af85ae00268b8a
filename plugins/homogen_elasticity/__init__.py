"""Linear elasticity: the stiffness and the thermal expansion."""

from importlib import import_module
from typing import TYPE_CHECKING

from homogen.plugin import hookimpl

if TYPE_CHECKING:
    from homogen_elasticity.call import stiffness
    from homogen_elasticity.materials import Anisotropic, Cubic, Elastic, TransverselyIsotropic
    from homogen_elasticity.options import FiniteElement
    from homogen_elasticity.physics import Elasticity
    from homogen_elasticity.result import ElasticResult

__all__ = [
    "Anisotropic",
    "Cubic",
    "Elastic",
    "ElasticResult",
    "Elasticity",
    "FiniteElement",
    "TransverselyIsotropic",
    "stiffness",
]
# Imported on first use: `homogen --help` loads this module, and must load no NumPy.
_HOMES = {
    **dict.fromkeys(("Anisotropic", "Cubic", "Elastic", "TransverselyIsotropic"), "materials"),
    "ElasticResult": "result",
    "Elasticity": "physics",
    "FiniteElement": "options",
    "stiffness": "call",
}

if not TYPE_CHECKING:

    def __getattr__(name: str) -> object:
        if name not in _HOMES:
            raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
        return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


@hookimpl
def homogen_physics() -> list[type]:
    from homogen_elasticity.physics import Elasticity

    return [Elasticity]


@hookimpl
def homogen_discretizations() -> list[type]:
    from homogen_elasticity.fourier.options import Dbfft, MoulinecSuquet
    from homogen_elasticity.options import FiniteElement

    return [FiniteElement, Dbfft, MoulinecSuquet]


@hookimpl
def homogen_commands() -> list[type]:
    from homogen_elasticity.command import Stiffness

    return [Stiffness]


@hookimpl
def homogen_sections() -> list[type]:
    from homogen_elasticity.section import StiffnessSection

    return [StiffnessSection]
