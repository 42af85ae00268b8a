"""The hooks that a plugin may implement. Each returns a list of classes."""

from collections.abc import Sequence

import pluggy

hookspec = pluggy.HookspecMarker("homogen")
hookimpl = pluggy.HookimplMarker("homogen")


@hookspec
def homogen_discretizations() -> Sequence[type]:
    """Subclasses of `Discretization`."""


@hookspec
def homogen_materials() -> Sequence[type]:
    """Subclasses of `Material`."""


@hookspec
def homogen_boundary_conditions() -> Sequence[type]:
    """Subclasses of `BoundaryCondition`."""


@hookspec
def homogen_solvers() -> Sequence[type]:
    """Subclasses of `Solver`."""


@hookspec
def homogen_preconditioners() -> Sequence[type]:
    """Subclasses of `Preconditioner`."""


@hookspec
def homogen_microstructures() -> Sequence[type]:
    """Subclasses of `Microstructure`."""


@hookspec
def homogen_readers() -> Sequence[type]:
    """Subclasses of `Reader`."""


@hookspec
def homogen_writers() -> Sequence[type]:
    """Subclasses of `Writer`."""


@hookspec
def homogen_transform_backends() -> Sequence[type]:
    """Subclasses of `TransformBackend`."""


@hookspec
def homogen_physics() -> Sequence[type]:
    """Subclasses of `Physics`."""


@hookspec
def homogen_commands() -> Sequence[type]:
    """Subclasses of `Command`. Even `--help` calls it, so it should import little."""


@hookspec
def homogen_sections() -> Sequence[type]:
    """Subclasses of `Section`. `homogen report --help` calls it, so it should import little."""


@hookspec
def homogen_components() -> Sequence[type]:
    """Subclasses of `Component` in categories of the plugin's own, such as its materials."""
