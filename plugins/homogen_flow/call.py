"""The permeability of a microstructure."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from homogen.plugin import (
    Array,
    Discretization,
    Microstructure,
    Progress,
    Solver,
    compute,
    microstructure_of,
)
from homogen_flow.physics import StokesFlow
from homogen_flow.result import FlowResult


def permeability(
    microstructure: Microstructure | Array | str | PathLike[str],
    pore: int | Sequence[int],
    *,
    boundary: str = "through",
    axes: str | int | Sequence[str | int] | None = None,
    tol: float = 1e-4,
    discretization: Discretization | str | Mapping[str, Any] | None = None,
    solver: Solver | str | None = None,
    spacing: float | Sequence[float] | None = None,
    refine: int = 1,
    max_iter: int | None = None,
    allow_partial: bool = False,
    fields: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float = 600.0,
) -> FlowResult:
    """The permeability of an array of labels, an image or a shape, in 2D or 3D.

    It is μ × the mean velocity over the sample, solid included, over the pressure drop per
    length, for Stokes flow with no slip at the walls.

    Args:
        microstructure: An `Image`, a shape, a path, or an array of labels indexed [x, y, z].
        pore: The label that holds the fluid, or several. All others are solid.
        boundary: "through" holds the pressure on two opposite faces, and lets the fluid slip along
            the sides; "through-periodic" ties the sides. "periodic" ties all faces, and alone
            gives the entries off the diagonal.
        axes: The columns to solve, such as "z" or "xy". By default all; for an image with an
            `outside`, those that the sample runs along.
        tol: The relative error wanted of the solver in the permeability.
        discretization: A method, its kind, or a table of options such as `{"cells": 96}`.
        solver: A solver or its kind. By default the method's own.
        spacing: The size of an image's voxels: one length, or one per axis. For m² and
            millidarcy, give an `Image` with a `unit` instead.
        refine: Split each voxel into this many parts per axis.
        max_iter: The most iterations for one load.
        allow_partial: Return a result that did not converge, in place of raising.
        fields: Keep the fields. Otherwise each is freed as soon as its column is known.
        threads: How many to use. By default one per core.
        progress: Called with the axis, the iteration and the estimated error.
        comm: An mpi4py communicator. Every rank makes the same call and solves one slab.
        checkpoint: A folder to save iterates in. A repeated call starts from them.
        checkpoint_every: The seconds between two saves.

    Returns:
        The permeability, with the solver's record, the porosity, the tortuosity and the fields.

    Raises:
        InputError: A label is absent, the sample has no wall, or it would not fit in memory.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: A load missed `tol`.

    Examples:
        A slit of width h = 16 in a period of 20 has about (16 / 20) h² / 12 along it.

        >>> import numpy as np
        >>> labels = np.zeros((4, 20), int)
        >>> labels[:, 2:18] = 1
        >>> permeability(labels, pore=1).permeability.diagonal().round().tolist()
        [17.0, 0.0]
    """
    # The model validates these, and takes looser types than it stores.
    given: dict[str, Any] = {"pore": pore, "boundary": boundary, "axes": axes, "refine": refine}
    return compute(
        StokesFlow(microstructure=microstructure_of(microstructure, spacing), **given),
        tol=tol,
        discretization=discretization,
        solver=solver,
        max_iter=max_iter,
        allow_partial=allow_partial,
        fields=fields,
        threads=threads,
        progress=progress,
        comm=comm,
        checkpoint=checkpoint,
        checkpoint_every=checkpoint_every,
    )
