"""An example plugin: one kind of each of the four main sorts."""

from homogen.plugin import hookimpl
from homogen_example.contact import Contact
from homogen_example.descent import SteepestDescent
from homogen_example.exponential import Exponential
from homogen_example.rod import Rod


@hookimpl
def homogen_materials() -> list[type]:
    return [Exponential]


@hookimpl
def homogen_boundary_conditions() -> list[type]:
    return [Contact]


@hookimpl
def homogen_solvers() -> list[type]:
    return [SteepestDescent]


@hookimpl
def homogen_discretizations() -> list[type]:
    return [Rod]
