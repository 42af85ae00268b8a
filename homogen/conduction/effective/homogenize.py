"""The effective conductivity of a microstructure."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any

from homogen.conduction.effective.physics import Conduction
from homogen.conduction.effective.result import Result
from homogen.conduction.materials.material import Material
from homogen.core.arrays import Array
from homogen.driver.discretization import Discretization
from homogen.driver.driver import Progress
from homogen.driver.physics import compute
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.sampling import microstructure_of
from homogen.linalg.solvers.base import Solver


def homogenize(
    microstructure: Microstructure | Array,
    materials: Mapping[Any, Any] | Material,
    *,
    boundary: str = "through",
    axes: str | int | Sequence[str | int] | None = None,
    diagonal: bool = False,
    tol: float = 1e-6,
    discretization: Discretization | str | Mapping[str, Any] | None = None,
    solver: Solver | str | None = None,
    spacing: float | Sequence[float] | None = None,
    interfaces: Mapping[tuple[Any, Any], float] | Sequence[Any] = (),
    bounds: bool = False,
    refine: int = 1,
    max_iter: int | None = None,
    allow_partial: bool = False,
    fields: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
    comm: Any = None,
    checkpoint: str | PathLike[str] | None = None,
    checkpoint_every: float = 600.0,
) -> Result:
    """The effective conductivity tensor of an array of labels, an image or a shape.

    Args:
        microstructure: An `Image`, a shape, or an array of labels indexed [x, y, z].
        materials: Maps each label, or "other", to a number, a tensor or a `Material`.
        boundary: "through" holds T on two opposite faces and insulates the sides, and
            "through-periodic" ties the sides. "periodic" ties all faces. "dirichlet" applies a
            uniform gradient on every face, and "neumann" a uniform flux.
        axes: The columns to solve, such as "z" or "xy". By default all; for an image with an
            `outside`, those that the sample runs along.
        diagonal: Solve for K's diagonal only, which is all that tortuosity needs, in fewer
            iterations. The other entries are NaN.
        tol: The error wanted of the solver in each entry of K, relative to its column's diagonal
            entry.
        discretization: A method, its kind, or a table of options. By default the one of highest
            priority that can take the problem.
        solver: A solver or its kind. By default the method's own.
        spacing: The size of an image's voxels: one length, or one per axis.
        interfaces: Maps pairs of labels to an interface resistance.
        bounds: Bracket the exact K of the voxel geometry.
        refine: Split each voxel into this many parts per axis.
        max_iter: The most iterations for one load.
        allow_partial: Return a result that did not converge, in place of raising.
        fields: Keep the fields. Otherwise each is freed as soon as its column is known.
        threads: How many to use. By default one per core.
        progress: Called with the axis, the iteration and the estimated error.
        comm: An mpi4py communicator. Every rank makes the same call and solves one slab; ranks
            whose inputs differ are refused.
        checkpoint: A folder to save iterates in. A repeated call starts from them.
        checkpoint_every: The seconds between two saves.

    Returns:
        K, with the solver's record, the tortuosity, classical estimates and the fields.

    Raises:
        InputError: The input is wrong, or would not fit in memory.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: A load missed `tol`.

    Examples:
        Two layers conduct in series across x, and in parallel along y.

        >>> import numpy as np
        >>> import homogen as hg
        >>> labels = np.zeros((8, 8), int)
        >>> labels[4:] = 1
        >>> result = hg.homogenize(labels, {0: 1.0, 1: 3.0})
        >>> result.conductivity.diagonal().round(3).tolist()
        [1.5, 2.0]
    """
    geometry = microstructure_of(microstructure, spacing)
    # The model validates these, and takes looser types than it stores.
    given: dict[str, Any] = {"materials": materials, "interfaces": interfaces, "diagonal": diagonal}
    given |= {"boundary": boundary, "axes": axes, "bounds": bounds, "refine": refine}
    return compute(
        Conduction(microstructure=geometry, **given),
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
