"""The effective conductivity of a microstructure."""

import time
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from homogen.arrays import AXES, Array
from homogen.effective.cell import Cell, Load, Progress
from homogen.effective.estimates import volume_fractions
from homogen.effective.loads import Boundary, load_case, parse_axes, parse_boundary
from homogen.effective.result import Result
from homogen.errors import ConvergenceError, InputError, UnsupportedError, collect_notes
from homogen.method.discretization import Discretization, Job
from homogen.method.solution import Solution
from homogen.method.support import check_tolerance, choose_discretization, choose_solver
from homogen.model.composite import Composite
from homogen.model.image import Image, as_microstructure
from homogen.model.microstructure import Microstructure
from homogen.runtime.threads import use_threads
from homogen.solvers.base import Solver


@dataclass(frozen=True)
class Task:
    """A homogenization that has passed every check that needs no work."""

    job: Job
    composite: Composite
    boundary: Boundary
    axes: tuple[int, ...]
    method: Discretization
    solver: Solver


def check_task(
    microstructure: Any,
    materials: Any,
    boundary: str,
    axes: Any,
    tol: float,
    discretization: Any,
    solver: Any,
    max_iter: int | None = None,
) -> Task:
    check_tolerance(tol)
    kind, composite = parse_boundary(boundary), Composite(microstructure, materials)
    if composite.nonlinear:
        raise UnsupportedError(
            "an effective conductivity needs k that does not depend on T; "
            "give k at one temperature, or solve a Problem"
        )
    domain = composite.microstructure.domain
    composite = composite.placed(domain)
    features = load_case(domain, composite, kind, 0).features() | {"homogenization"}
    method = choose_discretization(discretization, features)
    strategy = choose_solver(solver, method, features, max_iter)
    job = Job(domain, composite, features, tol, strategy.single_precision)
    return Task(job, composite, kind, parse_axes(axes, domain.ndim), method, strategy)


def homogenize(
    microstructure: Microstructure | Array,
    materials: Mapping[Any, Any],
    *,
    boundary: str = "through",
    axes: str | int | Sequence[str | int] | None = None,
    tol: float = 1e-6,
    discretization: Discretization | str | None = None,
    solver: Solver | str | None = None,
    spacing: float | Sequence[float] | None = None,
    max_iter: int | None = None,
    allow_partial: bool = False,
    fields: bool = True,
    threads: int | None = None,
    progress: Progress | None = None,
) -> Result:
    """The effective conductivity tensor of an array of labels, an image or a shape.

    `materials` maps each label, or "other", to a number or a `Material`. `tol` is the error wanted
    of the solver in each entry of K, relative to its column's diagonal entry. `axes` picks the
    columns. `fields=False` frees each field as soon as its column is known. `progress` is called
    with the axis, the iteration and the estimated error.

    Failure to converge raises `ConvergenceError`; with `allow_partial` the result is returned.
    """
    started = time.perf_counter()
    with use_threads(threads), collect_notes() as notes:
        geometry = _with_spacing(microstructure, spacing)
        task = check_task(
            geometry, materials, boundary, axes, tol, discretization, solver, max_iter
        )
        composite, method, wanted, domain = task.composite, task.method, task.axes, task.job.domain
        space = method.prepare(task.job)
        loads = Cell(task.job, space, task.solver, task.boundary, fields, progress).solve(wanted)
        fractions = space.fractions or volume_fractions(composite.microstructure)

    conductivity = np.full((domain.ndim, domain.ndim), np.nan)
    for axis in wanted:
        conductivity[:, axis] = loads[axis].column + 0.0
    named = {AXES[axis]: loads[axis] for axis in wanted}
    result = Result(
        conductivity=conductivity,
        boundary=task.boundary,
        discretization=method,
        solver=task.solver,
        tol=tol,
        shape=composite.voxels or space.shape,
        fractions=fractions,
        percolates={name: load.connected_fraction > 0 for name, load in named.items()},
        connected_fraction={name: load.connected_fraction for name, load in named.items()},
        tortuosity=_tortuosity(composite, fractions, named),
        convergence={AXES[axis]: load.convergence for axis, load in loads.items()},
        solutions={
            name: Solution(load.field, method, load.convergence)
            for name, load in named.items()
            if load.field
        },
        notes=tuple(notes),
        seconds=time.perf_counter() - started,
    )
    for name, record in result.convergence.items():
        if not (record.converged or allow_partial):
            raise ConvergenceError(f"load {name}: {record.explain()}", record, result)
    return result


def _with_spacing(microstructure: Any, spacing: float | Sequence[float] | None) -> Any:
    microstructure = as_microstructure(microstructure)
    if spacing is None:
        return microstructure
    if not isinstance(microstructure, Image):
        raise InputError("spacing belongs to an image; a shape has its own box")
    return microstructure.replace(spacing=spacing)


def _tortuosity(
    composite: Composite, fractions: Mapping[int, float], loads: Mapping[str, Load]
) -> dict[str, float | None] | None:
    """Whole fraction × k / K, if the labels that conduct share one scalar k."""
    if not composite.tabular or composite.tensorial:
        return None
    table = composite.table(list(fractions), composite.microstructure.domain.ndim)
    conducting = table > 0
    if np.unique(table[conducting]).size > 1:
        return None
    ideal = float(np.dot(table, list(fractions.values())))
    diagonal = {name: float(load.column[AXES.index(name)]) for name, load in loads.items()}
    return {name: ideal / value if value > 0 else None for name, value in diagonal.items()}
