"""The tortuosity and the impedance of a porous electrode."""

from collections.abc import Mapping, Sequence
from os import PathLike
from typing import Any, Literal

from homogen.core.arrays import Array
from homogen.driver.discretization import Discretization
from homogen.driver.driver import Progress
from homogen.driver.physics import compute
from homogen.electrodes.physics import Electrode
from homogen.electrodes.result import ElectrodeResult
from homogen.geometry.microstructure import Microstructure
from homogen.geometry.sampling import microstructure_of
from homogen.linalg.solvers.base import Solver


def electrode(
    microstructure: Microstructure | Array | str | PathLike[str],
    pore: int | Sequence[int],
    active: int | Sequence[int],
    axis: str | int | None = None,
    *,
    frequencies: float | Sequence[float] | Array | Literal["auto"] | None = None,
    separator: Literal["low", "high"] = "low",
    conductivity: float | None = None,
    capacitance: float | None = None,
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
) -> ElectrodeResult:
    """The electrode tortuosity of an array of labels, an image or a shape, and its impedance.

    Current enters the electrolyte from a separator on one face, and charges a double layer on each
    face between a pore and active material. R is the resistance that the pores would have from
    face to face if they were straight, and C the capacitance of all faces that the current reaches.

    Args:
        microstructure: An `Image`, a shape, a path, or an array of labels indexed [x, y, z].
        pore: The label that holds the electrolyte, or several.
        active: The label whose faces carry a double layer, or several. All others are inert.
        axis: The one that leads away from the separator. By default the last; for an image with
            an `outside`, the last that the sample runs along.
        frequencies: Where to find the impedance: values of ωRC, or in Hz with `conductivity` and
            `capacitance`. "auto" gives 30, over the four decades in which the spectrum bends.
        separator: Its end of the axis, "low" or "high".
        conductivity: The electrolyte's, in S/m. It needs `capacitance`, and an image with a `unit`.
        capacitance: The double layer's, in F/m².
        tol: The relative error wanted of the solver in the tortuosity, and in each impedance
            relative to its real part.
        discretization: A method, its kind, or a table of options such as `{"cells": 96}`.
        solver: A solver or its kind. By default the method's own.
        spacing: The size of an image's voxels: one length, or one per axis.
        refine: Split each voxel into this many parts per axis.
        max_iter: The most iterations for one solve.
        allow_partial: Return a result that did not converge, in place of raising.
        fields: Keep the potential.
        threads: How many to use. By default one per core.
        progress: Called with "tortuosity" or "spectrum", the iteration and the estimated error.
        comm: An mpi4py communicator. Every rank makes the same call and solves one slab.
        checkpoint: A folder to save iterates in. A repeated call starts from them.
        checkpoint_every: The seconds between two saves.

    Returns:
        The tortuosity; and with `frequencies` the impedance, as Z / R or in Ω m².

    Raises:
        InputError: A label is absent, no pore reaches the separator, those that do have no active
            face, or the sample would not fit in memory.
        UnsupportedError: The method or the solver cannot take the problem.
        ConvergenceError: The tortuosity or the spectrum missed `tol`.

    Examples:
        A straight pore is a transmission line, whose Z / R is 0.331 − 1.022i at ωRC = 1.

        >>> import numpy as np
        >>> labels = np.ones((200, 6), int)
        >>> labels[:, 2:4] = 0
        >>> result = electrode(labels, pore=0, active=1, axis="x", frequencies=[1.0])
        >>> round(result.electrode_tortuosity, 3), result.impedance.round(3).tolist()
        (1.0, [(0.331-1.022j)])
    """
    # The model validates these, and takes looser types than it stores.
    given: dict[str, Any] = {"pore": pore, "active": active, "axis": axis, "refine": refine}
    given |= {"frequencies": frequencies, "conductivity": conductivity, "capacitance": capacitance}
    sample = microstructure_of(microstructure, spacing)
    return compute(
        Electrode(microstructure=sample, separator=separator, **given),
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
