"""Conformance checks for plugin authors. The built-in kinds pass them all.

Each takes one configured object, and raises `AssertionError` with the property that fails.
"""

import copy
import itertools
from collections.abc import Callable
from typing import Any

import numpy as np
from numpy.testing import assert_allclose

from homogen.arrays import AXES, Array, mesh
from homogen.effective.homogenize import homogenize
from homogen.effective.loads import BOUNDARIES, load_case
from homogen.method.discretization import Discretization
from homogen.method.solve import solve
from homogen.method.support import FEATURES
from homogen.model.boundary import BoundaryCondition, Dirichlet, Neumann, Periodic, Robin
from homogen.model.box import Box
from homogen.model.component import Component
from homogen.model.composite import Composite
from homogen.model.material import Isotropic, Material
from homogen.model.problem import Problem
from homogen.shapes.bricks import Layers
from homogen.solvers.base import Control, Solver
from homogen.solvers.operator import Operator

__all__ = ["check_boundary_condition", "check_discretization", "check_material", "check_solver"]

_BOUNDS = ((0.0, 1.5), (-1.0, 0.0), (2.0, 2.8))


def _require(condition: Any, message: str) -> None:
    if not condition:
        raise AssertionError(message)


def _check_model(component: Component) -> None:
    """Studies store, compare and send it."""
    _require(
        component.model_validate(component.model_dump()) == component, "it must survive a dump"
    )
    # This takes the path of pickling, but allows the lambdas and local classes of a test.
    _require(copy.deepcopy(component) == component, "it must survive a copy")
    type(component).model_json_schema()


def _wave(box: Box, ends: tuple[str, str]) -> tuple[Problem, Callable[..., Array]]:
    """T = 2 + sin(2π x / L + 1) with k = 3, under two kinds of condition on x."""
    rate = 2 * np.pi / box.lengths[0]

    def exact(x: Array, *_: Array) -> Array:
        return 2 + np.sin(rate * x + 1)

    def condition(kind: str, outflow: float) -> BoundaryCondition:
        level = float(exact(np.zeros(())))
        conditions = (
            Dirichlet(level),
            Neumann(outflow),
            Robin(4.0, level - outflow / 4),
            Periodic(),
        )
        return next(condition for condition in conditions if condition.kind == kind)

    flux = -3 * rate * np.cos(1)
    boundary = {"x-": condition(ends[0], -flux), "x+": condition(ends[1], flux)}
    boundary |= dict.fromkeys(AXES[1 : box.ndim], Periodic() if "periodic" in ends else Neumann())
    problem = Problem(
        box, Isotropic(3.0), source=lambda *x: 3 * rate**2 * (exact(*x) - 2), boundary=boundary
    )
    return problem, exact


def check_discretization(method: Discretization, ndim: int = 2, error: float = 1e-2) -> None:
    """Solve known problems with each condition that it supports, to within a relative `error`."""
    _check_model(method)
    _require(method.supports <= FEATURES.keys(), f"`supports` must come from {list(FEATURES)}")
    box, checked = Box(*_BOUNDS[:ndim]), 0
    kinds = ("dirichlet", "neumann", "robin")
    for ends in (*itertools.product(kinds, kinds), ("periodic", "periodic")):
        problem, exact = _wave(box, ends)
        if problem.features() <= method.supports:
            solution, level = solve(problem, method), 0 if problem.anchored else 2
            points = [np.linspace(*bounds, 9) for bounds in box.bounds]
            expected = np.broadcast_to(
                exact(*mesh(solution.coordinates)) - level, solution.field.shape
            )
            assert_allclose(solution.temperature, expected, 0, 3 * error, err_msg=f"T under {ends}")
            assert_allclose(
                solution.at(*points),
                exact(*points) - level,
                0,
                3 * error,
                err_msg=f"`at` under {ends}",
            )
            assert_allclose(solution.flux, -3 * solution.gradient, 0, 1e-8, err_msg="q = −k∇T")
            checked += 1

    layers = Layers(box=box)
    for boundary in BOUNDARIES:
        features = load_case(
            box, Composite(layers, {0: Isotropic(1.0), 1: Isotropic(3.0)}), boundary, 0
        ).features()
        if features <= method.supports:
            uniform = homogenize(layers, {"other": 1e-9}, discretization=method, boundary=boundary)
            assert_allclose(
                uniform.conductivity * 1e9, np.eye(ndim), 0, 1e-5, err_msg=f"uniform k, {boundary}"
            )
            if boundary not in ("dirichlet", "neumann"):
                found = homogenize(layers, {0: 1, 1: 3}, discretization=method, boundary=boundary)
                expected = np.diag([1.5, 2, 2][:ndim])
                assert_allclose(
                    found.conductivity, expected, 0, 2 * error, err_msg=f"a laminate, {boundary}"
                )
            checked += 1
    _require(checked, "it supports none of the known problems")


class _Matrix(Operator):
    def __init__(self, matrix: Array, rhs: Array) -> None:
        self._matrix, self._rhs = matrix, rhs

    def zeros(self) -> Array:
        return np.zeros_like(self._rhs)

    def residual(self, x: Array, out: Array) -> None:
        out[...] = self._rhs - self._matrix @ x

    def apply(self, v: Array, out: Array) -> None:
        out[...] = self._matrix @ v


def check_solver(solver: Solver) -> None:
    """For a solver that needs no more than a linear, symmetric operator."""
    _check_model(solver)
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(30, 30)))[0]
    matrix, rhs = basis * np.linspace(0.2, 1.5, 30) @ basis.T, rng.normal(size=30)
    outcome = solver.solve(_Matrix(matrix, rhs), np.zeros(30), Control(1e-9))
    record = outcome.convergence
    _require(
        record.converged and len(record.history) == record.iterations > 0,
        "it must converge, with a history",
    )
    assert_allclose(outcome.x, np.linalg.solve(matrix, rhs), 0, 1e-6, err_msg="the solution")

    short = solver.replace(max_iter=1).solve(_Matrix(matrix, rhs), np.zeros(30), Control(1e-14))
    _require(short.convergence.status == "max-iterations", "it must stop at max_iter, and say so")
    idle = solver.solve(_Matrix(matrix, 0 * rhs), np.zeros(30), Control(1e-9))
    _require(idle.convergence.converged and not idle.x.any(), "no load must give zero")


def check_material(material: Material, domain: Box | None = None, temperature: float = 1.0) -> None:
    """On a box, by default the unit cube, and near a temperature."""
    _check_model(material)
    domain = domain or Box((0, 1), (0, 1), (0, 1))
    material, points = material.placed(domain), mesh(domain.centres([4] * domain.ndim))
    heat = np.full([4] * domain.ndim, temperature)
    k = material.sample(points, heat)
    scattered = tuple(x.ravel() for x in np.broadcast_arrays(*points))
    assert_allclose(
        material.sample(scattered, heat.ravel()).reshape(k.shape),
        k,
        err_msg="k on a list of points",
    )
    _require(
        not material.uniform or (k == k[(0,) * domain.ndim]).all(),
        "`uniform` is true, but k varies",
    )
    step = 1e-4 * (abs(temperature) or 1.0)
    slope = (material.sample(points, heat + step) - material.sample(points, heat - step)) / (
        2 * step
    )
    _require(material.nonlinear or not slope.any(), "k depends on T, so `nonlinear` must be true")
    given = np.broadcast_to(material.slope(points, heat), k.shape)
    assert_allclose(given, slope, 1e-4, 1e-9 * k.max() / step, err_msg="dk/dT")


def check_boundary_condition(condition: BoundaryCondition, temperature: float = 1.0) -> None:
    """Put it on the end of a rod whose other end has a given temperature."""
    _check_model(condition)
    boundary = {"x-": Dirichlet(temperature), "x+": condition}
    cold, warm = (
        np.hstack(condition.coefficients((np.ones(1),), np.full(1, temperature + rise)))
        for rise in (0, 1)
    )
    _require(
        condition.nonlinear or np.array_equal(cold, warm),
        "it depends on T, so `nonlinear` must be true",
    )
    solution = solve(Problem(Box((0, 1)), Isotropic(2.0), boundary=boundary))
    reached, outflow = np.atleast_1d(solution.at(1.0)), solution.flux[-1]
    a, b, g = condition.coefficients((np.ones(1),), reached)
    scale = np.abs([a * reached, b * outflow, g + 0 * reached]).max()
    assert_allclose(
        a * reached + b * outflow, g, 0, 1e-6 * scale + 1e-12, err_msg="a T + b q·n = g"
    )
