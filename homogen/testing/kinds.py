"""The checks of solvers, materials and boundary conditions."""

import numpy as np
from numpy.testing import assert_allclose

from homogen.conduction.boundary import BoundaryCondition, Dirichlet
from homogen.conduction.materials.material import Isotropic, Material
from homogen.conduction.problem import Problem
from homogen.conduction.solve import solve
from homogen.core.arrays import Array, mesh
from homogen.geometry.box import Box
from homogen.linalg.operator import Operator
from homogen.linalg.solvers.base import Control, Solver
from homogen.testing.assertions import check_model, close, require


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
    """Check that a solver converges, stops at `max_iter`, and gives zero for no load.

    Args:
        solver: One that needs no more than a linear, symmetric operator.

    Raises:
        AssertionError: It names the property that fails.
    """
    check_model(solver)
    rng = np.random.default_rng(0)
    basis = np.linalg.qr(rng.normal(size=(30, 30)))[0]
    matrix, rhs = basis * np.linspace(0.2, 1.5, 30) @ basis.T, rng.normal(size=30)
    outcome = solver.solve(_Matrix(matrix, rhs), np.zeros(30), Control(1e-9))
    record = outcome.convergence
    has_history = len(record.history) == record.iterations > 0
    require(record.converged and has_history, "it must converge, with a history")
    close(outcome.x, np.linalg.solve(matrix, rhs), 1e-6, "the solution")

    short = solver.replace(max_iter=1).solve(_Matrix(matrix, rhs), np.zeros(30), Control(1e-14))
    require(short.convergence.status == "max-iterations", "it must stop at max_iter, and say so")
    idle = solver.solve(_Matrix(matrix, 0 * rhs), np.zeros(30), Control(1e-9))
    require(idle.convergence.converged and not idle.x.any(), "no load must give zero")


def check_material(material: Material, domain: Box | None = None, temperature: float = 1.0) -> None:
    """Check that a material's values, `slope`, `uniform` and `nonlinear` agree.

    Args:
        material: The material.
        domain: The box to sample it in. By default the unit cube.
        temperature: A temperature near which its law holds.

    Raises:
        AssertionError: It names the property that fails.

    Examples:
        >>> from homogen import TemperatureDependent
        >>> check_material(TemperatureDependent("1 + T**2", derivative="2 * T"))
    """
    check_model(material)
    domain = domain or Box((0, 1), (0, 1), (0, 1))
    material, points = material.placed(domain), mesh(domain.centres([4] * domain.ndim))
    heat = np.full([4] * domain.ndim, temperature)
    k = material.sample(points, heat)
    scattered = tuple(x.ravel() for x in np.broadcast_arrays(*points))
    listed = material.sample(scattered, heat.ravel()).reshape(k.shape)
    assert_allclose(listed, k, err_msg="k on a list of points")
    varies = (k != k[(0,) * domain.ndim]).any()
    require(not (material.uniform and varies), "`uniform` is true, but k varies")
    step = 1e-4 * (abs(temperature) or 1.0)
    rise = material.sample(points, heat + step) - material.sample(points, heat - step)
    slope = rise / (2 * step)
    require(material.nonlinear or not slope.any(), "k depends on T, so `nonlinear` must be true")
    given = np.broadcast_to(material.slope(points, heat), k.shape)
    assert_allclose(given, slope, 1e-4, 1e-9 * k.max() / step, err_msg="dk/dT")


def check_boundary_condition(condition: BoundaryCondition, temperature: float = 1.0) -> None:
    """Check that a condition holds at the end of a solved rod.

    Args:
        condition: The condition.
        temperature: That of the rod's other end.

    Raises:
        AssertionError: It names the property that fails.
    """
    check_model(condition)
    boundary = {"x-": Dirichlet(temperature), "x+": condition}
    cold, warm = (
        np.hstack(condition.coefficients((np.ones(1),), np.full(1, temperature + rise)))
        for rise in (0, 1)
    )
    steady = np.array_equal(cold, warm)
    require(condition.nonlinear or steady, "it depends on T, so `nonlinear` must be true")
    solution = solve(Problem(Box((0, 1)), Isotropic(2.0), boundary=boundary))
    reached, outflow = np.atleast_1d(solution.at(1.0)), solution.flux[-1]
    a, b, g = condition.coefficients((np.ones(1),), reached)
    scale = np.abs([a * reached, b * outflow, g + 0 * reached]).max()
    close(a * reached + b * outflow, g, 1e-6 * scale + 1e-12, "a T + b q·n = g")
