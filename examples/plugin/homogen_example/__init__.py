"""An example plugin: parts for conduction, and a physics of its own.

Each hook imports what it returns, so that a command loads only what it needs.
"""

from homogen.plugin import hookimpl


@hookimpl
def homogen_materials() -> list[type]:
    from homogen_example.exponential import Exponential

    return [Exponential]


@hookimpl
def homogen_boundary_conditions() -> list[type]:
    from homogen_example.contact import Contact

    return [Contact]


@hookimpl
def homogen_solvers() -> list[type]:
    from homogen_example.descent import SteepestDescent

    return [SteepestDescent]


@hookimpl
def homogen_preconditioners() -> list[type]:
    from homogen_example.amg import AlgebraicMultigrid

    return [AlgebraicMultigrid]


@hookimpl
def homogen_discretizations() -> list[type]:
    from homogen_example.rod import Rod
    from homogen_example.trapping import Walls

    return [Rod, Walls]


@hookimpl
def homogen_physics() -> list[type]:
    from homogen_example.trapping import Trapping

    return [Trapping]


@hookimpl
def homogen_commands() -> list[type]:
    from homogen_example.command import Survival

    return [Survival]


@hookimpl
def homogen_sections() -> list[type]:
    from homogen_example.section import SurvivalSection

    return [SurvivalSection]
