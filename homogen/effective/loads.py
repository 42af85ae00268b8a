"""The load cases of a homogenization, as boundary-value problems."""

from collections.abc import Sequence
from typing import Any, Literal, get_args

import numpy as np

from homogen.arrays import AXES, Array
from homogen.errors import InputError, unknown
from homogen.method.system import Response
from homogen.model.boundary import BoundaryCondition, Dirichlet, Neumann, Periodic
from homogen.model.box import Box
from homogen.model.material import Material
from homogen.model.problem import Problem

Boundary = Literal["through", "through-periodic", "periodic", "dirichlet", "neumann"]
BOUNDARIES: tuple[Boundary, ...] = get_args(Boundary)


def parse_boundary(name: str) -> Boundary:
    for boundary in BOUNDARIES:
        if str(name).lower() == boundary:
            return boundary
    raise InputError(unknown("boundary", name, BOUNDARIES))


def parse_axes(axes: Any, ndim: int) -> tuple[int, ...]:
    """Axis numbers from "xz", ["x", "z"], 0 or [0, 2]. None means all."""
    if axes is None:
        return tuple(range(ndim))
    if isinstance(axes, int | np.integer | str):
        axes = [axes]
    names = [
        letter
        for axis in axes
        for letter in (axis.lower().replace(",", "") if isinstance(axis, str) else [axis])
    ]
    numbers = {key: axis for axis in range(ndim) for key in (axis, AXES[axis])}
    for name in names or [""]:
        if name not in numbers:
            raise InputError(
                f"there is no axis {name!r} in {ndim}D; choose from {', '.join(AXES[:ndim])}"
            )
    return tuple(sorted({numbers[name] for name in names}))


def flux_load(domain: Box, material: Material, flux: Sequence[float]) -> Problem:
    """q·n = flux·n on every face."""
    faces: dict[str, BoundaryCondition] = {}
    for name, component in zip(AXES, flux, strict=False):
        faces |= {name + "-": Neumann(-component), name + "+": Neumann(component)}
    return Problem(domain, material, boundary=faces)


def load_case(domain: Box, material: Material, boundary: Boundary, axis: int) -> Problem:
    """A unit mean gradient along an axis; for "neumann", a unit mean flux against it."""
    if boundary == "neumann":
        return flux_load(domain, material, (-np.eye(domain.ndim)[axis]).tolist())
    names, length = AXES[: domain.ndim], domain.lengths[axis]
    faces: dict[str, BoundaryCondition]
    if boundary == "dirichlet":
        faces = dict.fromkeys(names, Dirichlet(lambda *x: x[axis] - domain.lower[axis]))
    else:
        sides = Neumann() if boundary == "through" else Periodic()
        faces = {name: sides for name in names if name != names[axis]}
        if boundary == "periodic":
            faces[names[axis]] = Periodic(length)
        else:
            faces |= {names[axis] + "-": Dirichlet(0.0), names[axis] + "+": Dirichlet(length)}
    return Problem(domain, material, boundary=faces)


def column_of(response: Response, boundary: Boundary, axis: int) -> Array:
    """A column of K; for "neumann", of its inverse. The diagonal comes from the energy."""
    column = np.array(response.gradient if boundary == "neumann" else -response.flux)
    if (energy := response.dissipation) is not None:
        column[axis] = 2 * column[axis] - energy if boundary == "neumann" else energy
    return column
