"""Look between the nodes: two levels can agree because both miss a narrow heater or wall."""

from collections.abc import Iterator, Sequence

import numpy as np

from homogen import Problem
from homogen.plugin import Array, along, contract, end, mesh
from homogen_chebyshev.grid import Grid

_PROBES = {1: 8192, 2: 512, 3: 80}


def _data(
    problem: Problem, lines: Sequence[Array], temperature: Array, level: float
) -> Iterator[tuple[Array, float]]:
    """Each coefficient and load, and the size at which it would change T by about `level`."""
    points, length = mesh(lines), max(problem.domain.lengths)
    if problem.material.uniform and not problem.material.nonlinear:
        k = problem.material.constant(problem.ndim)
    else:
        yield (k := problem.material.sample(points, temperature)), 0.0
        if not problem.material.tensorial:
            yield 1 / np.maximum(k, 1e-300), 0.0
    flux = float(np.abs(k).mean()) * level / length
    taken = 0.0
    if (rate := problem.rate_at(points)) is not None:
        taken = float(rate.mean()) * level
        yield rate, 0.0
    yield problem.source_at(points, temperature), flux / length + taken
    for axis, side in problem.faces():
        on_face = temperature[along(axis, end(side))]
        face = problem.face_data(axis, side, lines, on_face)
        if problem.condition(axis, side).nonlinear:
            yield face.g - face.h * on_face, flux
        else:
            yield from ((face.g, level if face.fixed.all() else flux), (face.h, 0.0))


def data_error(problem: Problem, grid: Grid, x: Array, slack: float = 1.0) -> float:
    """The greatest mean error of the data's interpolants on a finer grid, relative to the data."""
    lines = [np.linspace(*bounds, _PROBES[grid.ndim]) for bounds in problem.domain.bounds]
    # A periodic axis has a jump at its upper end.
    lines = [x[:-1] if tied else x for x, tied in zip(lines, problem.periodic, strict=True)]
    matrices = [axis.interpolation(line) for axis, line in zip(grid.axes, lines, strict=True)]

    def interpolated(values: Array) -> Array:
        for axis, n in enumerate(values.shape[: grid.ndim]):
            if n > 1:
                values = contract(matrices[axis], np.ascontiguousarray(values), axis)
        return values

    between = np.zeros([1] * grid.ndim)
    if problem.nonlinear:
        between = interpolated(x - problem.ramp(grid.points)) + problem.ramp(mesh(lines))
    level = slack * (float(np.ptp(x)) or float(np.abs(x).max()))
    at_nodes = _data(problem, grid.nodes, x if problem.nonlinear else between, level)
    pairs = zip(at_nodes, _data(problem, lines, between, level), strict=True)
    return max(
        float(np.abs(interpolated(sampled) - true).mean() / (np.abs(true).mean() + size or 1.0))
        for (sampled, size), (true, _) in pairs
    )
