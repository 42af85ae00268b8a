import itertools

import numpy as np
import pytest

import homogen as hg
from homogen.plugin import Modes
from homogen_sinecosine.derivative import Derivative
from manufactured import Manufactured
from paper import problems
from support import blobs, order


def series(cells):
    return hg.discretization("sine-cosine", cells=cells)


@pytest.mark.parametrize(("cells", "error"), [(64, 4.6979e-3), (128, 1.1839e-3)])
def test_papers_1d_comparison(cells, error):
    problem, exact = problems.line()
    assert problems.worst(hg.solve(problem, series(cells)), exact) == pytest.approx(error, rel=1e-4)


@pytest.mark.parametrize("fixed", list(itertools.product([False, True], repeat=2)))
def test_derivative_of_a_mode(fixed):
    x, out = np.linspace(0, 2, 8), np.empty(8)
    rate, phase = (2 + sum(fixed) / 2) * np.pi / 2, 0 if fixed[0] else np.pi / 2
    Derivative(Modes(7, fixed, on_nodes=True), 2.0, (8,), 0, None)(np.sin(rate * x + phase), out)
    assert out == pytest.approx(rate * np.cos(rate * x + phase), abs=1e-12)


@pytest.mark.parametrize("conditions", [("DN", "NN", "P"), ("ND", "DD")])
def test_uniform_k_is_solved_directly(conditions):
    solution = hg.solve(Manufactured(conditions, varying=False).problem, series(12))
    assert solution.convergence.applications <= 3


def test_unsure_sensitivity_under_given_fluxes_is_flagged(rng):
    def run(labels):
        return hg.homogenize(
            labels, {0: 1, 1: 40}, discretization="sine-cosine", boundary="neumann"
        )

    result = run(blobs(rng, (16, 16), 0.5))
    assert "dK/dk" in " ".join(result.notes)
    with pytest.warns(hg.HomogenWarning, match="dK/dk"):
        assert result.phases
    inside = run(np.pad(np.ones((6, 6), int), 5))
    assert "dK/dk" not in " ".join(inside.notes)
    assert inside.phases[0].share + inside.phases[1].share == pytest.approx(
        np.diag(inside.conductivity), rel=1e-3
    )


class Cooled(Manufactured):
    """With an h that varies elevenfold over each face."""

    biot = 1.0

    def _condition(self, letter, axis, sign):
        def h(*x):
            return self.biot * (3 + 2.5 * np.cos(self._phase(x)[axis - 1]))

        def ambient(*x):
            return self.exact(*x) - sign * self.flux(axis)(*x) / h(*x)

        return hg.Robin(h, ambient) if letter == "R" else super()._condition(letter, axis, sign)


@pytest.mark.parametrize("biot", [1e-5, 1, 1e2, 1e14])
@pytest.mark.parametrize("conditions", [("RR", "RR"), ("RD", "DR"), ("RN", "P")])
def test_robin_faces_keep_the_order_and_the_iterations_at_any_biot_number(conditions, biot):
    case = Cooled(conditions)
    case.biot = biot
    solutions = [hg.solve(case.problem, series(n)) for n in (32, 64)]
    # On an edge between two faces whose h varies, the error is Δ² log Δ.
    least = 1.6 if conditions == ("RR", "RR") else 1.8
    assert order([32, 64], [case.error(one) for one in solutions]) > least
    # Conjugate gradients need at most this many for a spread of 11.
    assert max(one.convergence.iterations for one in solutions) < np.sqrt(11) * np.log(2e10) / 2


@pytest.mark.parametrize("h", [1e-9, 3.0, 1e15])
@pytest.mark.parametrize("cells", [2, 7, 5000])
def test_a_wall_between_two_films_is_exact(h, cells):
    faces = {"x-": hg.Robin(h, 300), "x+": hg.Robin(2 * h, 301)}
    solution = hg.solve(hg.Problem(hg.Box((0, 2)), 4.0, boundary=faces), series(cells))
    flux = 1 / (1.5 / h + 0.5)
    exact = 300 + flux * (1 / h + solution.coordinates[0] / 4)
    assert solution.temperature == pytest.approx(exact, abs=1e-8)
    assert solution.flux == pytest.approx(-flux, abs=1e-7)
    assert solution.convergence.iterations <= 4


@pytest.mark.parametrize("conditions", [("RR", "P"), ("NN", "P")])
def test_free_faces_keep_the_order_with_a_full_tensor(conditions):
    case = Manufactured(conditions, tensor=np.array([[3, 1], [1, 2.0]]))
    errors = [case.error(hg.solve(case.problem, series(n))) for n in (24, 48)]
    assert order([24, 48], errors) > 1.85


@pytest.mark.parametrize("tensor", [1.0, [[3, 1], [1, 2]]])
def test_each_face_s_flow_converges_in_time(tensor):
    """T = t + f, where f = exp(x + 2 y), with two fixed faces that share an edge."""
    k = np.array(tensor) if np.ndim(tensor) else np.eye(2)
    along_x, along_y = k @ [1, 2]
    exact = "t + exp(x + 2*y)"
    faces = {"x": hg.Dirichlet(exact), "y-": hg.Dirichlet(exact)}
    faces["y+"] = hg.Robin(2, f"{exact} + {along_y / 2} * exp(x + 2*y)")
    source = f"1 + x - {along_x + 2 * along_y} * exp(x + 2*y)"
    problem = hg.Problem(hg.Box((0, 1), (0, 1)), tensor, source=source, boundary=faces)
    across_x, across_y = along_x * np.expm1(2) / 2, along_y * np.expm1(1)
    flows = {"x-": across_x, "x+": -np.e * across_x, "y-": across_y, "y+": -(np.e**2) * across_y}

    def error(n):
        options = {"capacity": "1 + x", "initial": "exp(x + 2*y)", "tol": 1e-4}
        history = hg.evolve(problem, 1.0, series(n), **options)
        gained = history.generated - sum(history.heat.values())
        assert history.stored == pytest.approx(gained, abs=1e-10)
        return max(abs(history.outflow[face][0] / flow - 1) for face, flow in flows.items())

    errors = [error(12), error(24)]
    assert order([12, 24], errors) > (1.6 if tensor == 1 else 0.9)
    assert errors[1] < 0.03


def test_what_alternates_from_node_to_node_dies_out():
    ring = hg.Problem(hg.Box((0, 1), (0, 1)), 1.0, boundary={"y": hg.Periodic()})
    history = hg.evolve(ring, 2.0, series(8), initial="(x < 0.3) * (y < 0.3)", tol=1e-4)
    assert np.ptp(history[0].temperature) < 1e-4
