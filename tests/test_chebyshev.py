import numpy as np
import pytest

import homogen as hg
from homogen.plugin import contract
from homogen_chebyshev.axes import FourierAxis, LobattoAxis
from homogen_chebyshev.transform_derivative import TransformDerivative
from manufactured import Manufactured, papers_poisson


def chebyshev(degree, **options):
    return hg.discretization("chebyshev", degree=degree, **options)


def worst(solution, exact):
    return np.abs(solution.temperature - exact(*np.ix_(*solution.coordinates))).max()


@pytest.mark.parametrize("degree", [2, 5, 16])
def test_axis_is_exact_for_polynomials(degree, rng):
    axis, polynomial = (
        LobattoAxis(degree, (-1, 0.5)),
        np.polynomial.Polynomial(rng.normal(size=degree + 1)),
    )
    values, x = polynomial(axis.nodes), rng.uniform(-1, 0.5, 5)
    assert axis.derivative @ values == pytest.approx(polynomial.deriv()(axis.nodes), abs=1e-8)
    assert axis.weights @ values == pytest.approx(polynomial.integ(lbnd=-1)(0.5) / 1.5)
    assert axis.interpolation(x) @ values == pytest.approx(polynomial(x), abs=1e-9)


def test_periodic_axis_is_exact_for_its_modes():
    axis, x = FourierAxis(6, (1, 1 + 2 * np.pi)), np.array([1.0, 2.5, 7.0])
    assert axis.derivative @ np.sin(3 * axis.nodes) == pytest.approx(3 * np.cos(3 * axis.nodes))
    assert axis.interpolation(x) @ np.sin(3 * axis.nodes) == pytest.approx(np.sin(3 * x))


@pytest.mark.parametrize("axis", range(3))
def test_algorithm_1_matches_the_matrix(axis, rng):
    values = rng.normal(size=(3, 8, 13))
    line, out = LobattoAxis(values.shape[axis] - 1, (0.5, 2)), np.empty(values.shape)
    TransformDerivative(line, values.shape, axis)(values, out)
    assert out == pytest.approx(contract(line.derivative, values, axis))


def test_papers_3d_poisson_problem():
    problem, exact = papers_poisson()
    solution = hg.solve(problem, chebyshev(16))
    assert worst(solution, exact) < 1e-11
    assert solution.convergence.iterations == 1


@pytest.mark.parametrize(("degree", "error"), [(8, 2.162e-4), (16, 1.9e-11)])
def test_papers_1d_problem(degree, error):
    problem = hg.Problem(
        hg.Box((-1, 1)), 1.0, source=lambda x: -np.exp(4 * x), boundary={"x": hg.Dirichlet(0)}
    )
    found = worst(
        hg.solve(problem, chebyshev(degree)),
        lambda x: (np.exp(4 * x) - np.sinh(4) * x - np.cosh(4)) / 16,
    )
    assert found == pytest.approx(error, rel=0.03)


@pytest.mark.parametrize("conditions", [("DN", "RR", "P"), ("NN", "NN"), ("NR", "ND", "DD")])
def test_uniform_k_is_solved_directly(conditions):
    solution = hg.solve(Manufactured(conditions, varying=False).problem, chebyshev(12))
    assert solution.convergence.iterations == 1


def test_papers_recipe_gives_the_same_answer():
    problem, _ = papers_poisson()
    recipe = chebyshev(8, derivative="transform", preconditioner="none")
    plain = hg.solve(problem, recipe, solver="lgmres", tol=1e-12)
    assert plain.temperature == pytest.approx(hg.solve(problem, chebyshev(8)).temperature, abs=1e-8)
    assert plain.convergence.iterations > 50


def test_cg_is_refused_for_collocation():
    with pytest.raises(hg.UnsupportedError, match=r"symmetric.*use gmres or lgmres"):
        hg.solve(papers_poisson()[0], chebyshev(8), solver="cg")
