"""Chebyshev on faces that are fixed, heated or cooled only in part."""

from typing import Literal

import numpy as np
import pytest
from numpy.testing import assert_allclose

import homogen as hg
from homogen.plugin import BoundaryCondition

FORMS = ["collocation", "symmetric"]
SQUARE = hg.Box((0, 1), (0, 1))


def chebyshev(degree=None, form="auto"):
    return hg.discretization("chebyshev", degree=degree, form=form)


def strip(half, method, inside=None, material=1.0, **faces):
    """A unit of heat flows along a channel of width 2 into a strip."""
    contact = hg.Patch(f"abs(y) < {half}", inside or hg.Dirichlet(0))
    faces |= {"x-": contact, "x+": hg.Neumann(-0.5)}
    return hg.solve(hg.Problem(hg.Box((0, 4), (-1, 1)), material, boundary=faces), method)


def constriction(half):
    return np.log(1 / np.sin(np.pi * half / 2)) / np.pi


@pytest.mark.parametrize("form", FORMS)
def test_a_strip_converges_to_its_constriction_resistance_in_few_iterations(form):
    worst = []
    for degree in (16, 32, 64):
        solutions = {half: strip(half, chebyshev(degree, form)) for half in (0.21, 0.33, 0.5, 0.62)}
        errors = [(s.at(4, 0.5) - 2) / constriction(half) - 1 for half, s in solutions.items()]
        worst.append(np.abs(errors).max())
        assert max(s.convergence.applications for s in solutions.values()) < 18
    assert worst[2] < 0.6 * worst[1] < 0.36 * worst[0]
    assert worst[2] < 3e-3


@pytest.mark.parametrize("sides", [hg.Neumann(), hg.Periodic()])
def test_with_no_degree_a_patch_gets_one_and_a_note(sides):
    solution = strip(0.27, "chebyshev", y=sides)
    assert solution.at(4, 0.5) - 2 == pytest.approx(constriction(0.27), rel=2e-3)
    assert ["converges slowly" in note and "degree 128" in note for note in solution.notes] == [1]


def test_a_disc_converges_to_its_constriction_resistance():
    # The series of Negus and Yovanovich for a round tube; a square one as large is within 1 %.
    ratio = 0.15 * np.sqrt(np.pi)
    exact = (1 - 1.40978 * ratio + 0.34406 * ratio**3 + 0.04305 * ratio**5) / (4 * 0.15)
    faces = {"x-": hg.Patch("y^2 + z^2 < 0.15^2", hg.Dirichlet(0)), "x+": hg.Neumann(-1)}
    quarter = hg.Problem(hg.Box((0, 2), (0, 0.5), (0, 0.5)), 1.0, boundary=faces)
    coarse, fine = (hg.solve(quarter, chebyshev(n)).at(2, 0.2, 0.2) - 2 for n in (16, 48))
    assert abs(fine - exact) < min(0.01 * exact, abs(coarse - exact) / 2)


@pytest.mark.parametrize("form", FORMS)
def test_a_very_large_h_is_a_contact(form):
    solution = strip(0.4, chebyshev(64, form), hg.Robin(1e9, 0))
    assert solution.at(4, 0.5) - 2 == pytest.approx(constriction(0.4), rel=0.15)
    assert solution.convergence.applications < 20


@pytest.mark.parametrize("form", FORMS)
def test_a_heater_gives_the_cosine_series(form):
    faces = {"x-": hg.Patch("y < 0.3", hg.Neumann(-2), hg.Neumann(0.5)), "x+": hg.Dirichlet(0)}
    solution = hg.solve(hg.Problem(SQUARE, 1.0, boundary=faces), chebyshev(48, form))
    n = np.pi * np.arange(1, 60)
    modes = 5 * np.sin(0.3 * n) / n**2 * np.sinh(0.8 * n) / np.cosh(n) * np.cos(0.1 * n)
    assert solution.at(0.2, 0.1) == pytest.approx(0.25 * 0.8 + modes.sum(), rel=2e-3)


def test_a_contact_on_a_tensor_in_si_units():
    # Stretching x by the root of the ratio makes it isotropic, with k = √(kx ky) = 200.
    faces = {"x-": hg.Patch("abs(y) < 3e-7", hg.Dirichlet(300)), "x+": hg.Neumann(-5e7)}
    box = hg.Box((0, 8e-6), (-1e-6, 1e-6))
    solution = hg.solve(hg.Problem(box, [400.0, 100.0], boundary=faces), chebyshev(64))
    rise = solution.at(8e-6, 0) - 300 - 5e7 * 8e-6 / 400
    assert rise == pytest.approx(100 * constriction(0.3) / 200, rel=3e-3)


@pytest.mark.parametrize("rate", [0.3, 60.0])
def test_a_contact_with_k_of_t_follows_kirchhoff(rate):
    solution = strip(0.4, chebyshev(48), material=hg.TemperatureDependent(f"1 + {rate} * T^2"))
    far = solution.at(4, 0.5)
    assert far + rate * far**3 / 3 - 2 == pytest.approx(constriction(0.4), rel=0.01)


@pytest.mark.parametrize("form", FORMS)
def test_contacts_on_faces_that_meet_keep_a_linear_field(form):
    # Each contact has the T, and the rest of its face the flux, of T = x + 2 y.
    held = hg.Dirichlet("x + 2 * y")
    faces = {
        "x-": hg.Patch("y < 0.4", held, hg.Neumann(1)),
        "y-": hg.Patch("x < 0.6", held, hg.Neumann(2)),
        "x+": hg.Patch("y > 0.3", held, hg.Neumann(-1)),
        "y+": held,
    }
    solution = hg.solve(hg.Problem(SQUARE, 1.0, boundary=faces), chebyshev(32, form))
    x, y = np.meshgrid(*[np.linspace(0.1, 0.9, 5)] * 2)
    assert_allclose(solution.at(x, y), x + 2 * y, atol=5e-3)
    assert solution.convergence.applications < 25


def test_a_contact_beside_a_radiating_face_agrees_with_finite_elements():
    faces = {"x-": hg.Patch("y < 0.25", hg.Dirichlet(400), hg.Neumann("1e-8 * T^4"))}
    problem = hg.Problem(SQUARE, 1.0, boundary=faces)
    voxels = hg.solve(problem, hg.discretization("finite-element", cells=64))
    assert hg.solve(problem, chebyshev(32)).at(1, 0.5) == pytest.approx(voxels.at(1, 0.5), abs=1.0)


class Half(BoundaryCondition):
    kind: Literal["half"] = "half"

    def coefficients(self, points, temperature=None):
        held = np.abs(points[1]) < 0.5
        return held * 1.0, ~held * 1.0, 0.0


def test_a_plugins_condition_may_fix_a_part():
    faces = {"x-": Half(), "x+": hg.Neumann(-0.5)}
    solution = hg.solve(hg.Problem(hg.Box((0, 4), (-1, 1)), 1.0, boundary=faces), "chebyshev")
    assert solution.at(4, 0.5) - 2 == pytest.approx(constriction(0.5), rel=0.06)


@pytest.mark.parametrize("form", FORMS)
def test_a_contact_in_time_reaches_its_steady_flow(form):
    faces = {"x-": hg.Patch("abs(y) < 0.4", hg.Dirichlet(1)), "x+": hg.Dirichlet(0)}
    problem = hg.Problem(hg.Box((0, 3), (-1, 1)), 1.0, boundary=faces)
    history = hg.evolve(problem, [1.0, 40.0], chebyshev(32, form), tol=1e-3)
    assert history.outflow["x+"][-1] == pytest.approx(1 / (1.5 + constriction(0.4)), rel=2e-3)
    assert_allclose(-sum(history.heat.values()), history.stored, 1e-10)


def test_a_patch_in_time_needs_no_degree():
    faces = {"x-": hg.Patch("y < 0.3", hg.Neumann(-2))}
    history = hg.evolve(hg.Problem(SQUARE, 1.0, boundary=faces), [0.5], "chebyshev", tol=1e-4)
    assert history.stored[-1] == pytest.approx(0.3, rel=1e-3)
    assert any("converges slowly" in note for note in history.notes)
