"""The stiffness of a microstructure."""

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
from homogen_elasticity.physics import Elasticity
from homogen_elasticity.result import ElasticResult


def stiffness(
    microstructure: Microstructure | Array | str | PathLike[str],
    materials: Any,
    *,
    boundary: str = "periodic",
    loads: str | Sequence[str] | None = None,
    plane: str | None = None,
    tol: float = 1e-6,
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
) -> ElasticResult:
    """The stiffness and the thermal expansion of an array of labels, an image or a shape.

    Args:
        microstructure: An `Image`, a shape, a path, or an array of labels indexed [x, y, z].
        materials: Maps each label, or "other", to a material such as `Elastic(young, poisson)`.
        boundary: "periodic" ties opposite faces. "mixed" mirrors the sample in its faces, which
            suits a scan. "dirichlet" moves the faces with the mean strain.
        loads: Some of "xx", "yy", "zz", "yz", "xz", "xy" and "thermal". By default all, and
            "thermal" if a material has an expansion.
        plane: For a 2D sample, plane "strain", which is the default, or plane "stress".
        tol: The error wanted of the solver in each entry, relative to its column's diagonal.
        discretization: A method, its kind, or a table of options such as `{"cells": 96}`.
        solver: A solver or its kind. By default the method's own.
        spacing: The size of an image's voxels: one length, or one per axis.
        refine: Split each voxel into this many parts per axis.
        max_iter: The most iterations for one load.
        allow_partial: Return a result that did not converge, in place of raising.
        fields: Keep the fields. Otherwise each is freed as soon as its column is known.
        threads: How many to use. By default one per core.
        progress: Called with the load, the iteration and the estimated error.
        comm: An mpi4py communicator. Every rank makes the same call and solves one slab.
        checkpoint: A folder to save iterates in. A repeated call starts from them.
        checkpoint_every: The seconds between two saves.

    Returns:
        The stiffness, with the engineering constants, the expansion, the solver's record and the
        fields.

    Raises:
        InputError: A label has no material, all is void, or it would not fit in memory.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: A load missed `tol`.

    Examples:
        Layers with no Poisson effect act as springs: in series across, and side by side along.

        >>> from homogen_elasticity import Elastic
        >>> result = stiffness([[0, 0], [1, 1]], {0: Elastic(1, 0), 1: Elastic(3, 0)})
        >>> {axis: round(modulus, 6) for axis, modulus in result.young.items()}
        {'x': 1.5, 'y': 2.0}
    """
    # The model validates these, and takes looser types than it stores.
    given: dict[str, Any] = {"materials": materials, "boundary": boundary, "loads": loads}
    given |= {"plane": plane, "refine": refine}
    return compute(
        Elasticity(microstructure=microstructure_of(microstructure, spacing), **given),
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
