"""Chebyshev in time, and with a linear reaction."""

import pickle

import numpy as np
import pytest
from numpy.testing import assert_allclose

import homogen as hg
from homogen_chebyshev import diagonalization

forms = pytest.mark.parametrize("form", ["collocation", "symmetric"])
LINE, SQUARE = hg.Box((0, 1)), hg.Box((0, 1), (0, 1))
WAVES = np.pi * np.arange(1, 200)
# The mean of a slab whose faces have jumped to 1, at t = 0.01 and 0.1.
MEANS = np.array([0.225675833, 0.697881906])


def chebyshev(degree=None, form="auto"):
    return hg.discretization("chebyshev", degree=degree, form=form)


def assert_balanced(history):
    heats = np.array([history.stored, *history.heat.values(), -history.generated])
    assert_allclose(heats.sum(axis=0), 0, atol=1e-12 * np.abs(heats).max())


def test_faces_that_jump_keep_spectral_accuracy():
    slab = hg.Problem(LINE, 1.0, boundary={"x": hg.Dirichlet(1)})
    history = hg.evolve(slab, [0.01, 0.1], chebyshev(28), tol=1e-9)
    assert_allclose(history.stored, MEANS, atol=2e-9)
    assert_allclose([s.mean(s.temperature) for s in history], MEANS, atol=2e-9)
    flow = -4 * np.exp(-np.outer(history.times, WAVES[::2] ** 2)).sum(axis=1)
    assert_allclose(history.outflow["x+"], flow, 1e-7)


@forms
def test_faces_that_meet_each_have_their_own_heat(form):
    faces = {"x": hg.Dirichlet(1), "y": hg.Dirichlet(1)}
    plate = hg.Problem(hg.Box((0, 1), (0, 2)), 1.0, boundary=faces)
    history = hg.evolve(plate, [0.05], chebyshev(24, form))
    x, y = np.ix_(*[np.pi * np.arange(1, 4000, 2)] * 2)
    rates = x**2 + y**2 / 4
    through_x = (64 / y**2 * -np.expm1(-0.05 * rates) / rates).sum()
    # The modes beyond the sum come in at once.
    through_x += 4 / (4000 * np.pi**2)
    assert history.heat["x-"][0] == pytest.approx(-through_x, rel=3e-5)
    assert_balanced(history)


@forms
def test_a_linear_stage_is_one_solve_and_no_h_is_diagonalized_twice(form):
    cache = getattr(
        diagonalization, f"{'weak' if form == 'symmetric' else 'conservative'}_eigenbasis"
    )
    for h, most in ((3.0, 3), ("1 + 20 * t", 8)):
        faces = {"x-": hg.Dirichlet(1), "y": hg.Robin(h)}
        before = cache.cache_info().misses
        history = hg.evolve(
            hg.Problem(SQUARE, 2.0, boundary=faces), 0.3, chebyshev(12, form), tol=1e-4
        )
        assert history.convergence.applications <= most * 5 * history.steps
        assert cache.cache_info().misses - before <= 5
        assert_balanced(history)


@forms
@pytest.mark.parametrize("material", [2.0, [[2, 0.5], [0.5, 1]], hg.TemperatureDependent("1 + T")])
def test_a_closed_box_keeps_its_heat(form, material):
    history = hg.evolve(
        hg.Problem(SQUARE, material),
        [0, 0.01, 9],
        chebyshev(12, form),
        capacity="1 + x",
        initial="x + y < 0.7",
        tol=1e-3,
    )
    heats = [s.mean(s.temperature * (1 + s.coordinates[0][:, None])) for s in history]
    assert_allclose(heats, heats[0], 1e-13)
    assert_allclose(history[-1].temperature, 0.245 * (1 + 0.7 / 3) / 1.5, 5e-3)


@pytest.mark.parametrize(("form", "error"), [("collocation", 5e-6), ("symmetric", 2e-3)])
def test_a_hot_layer_is_not_moved_to_the_nodes(form, error):
    slab = hg.Problem(LINE, 1.0, boundary={"x": hg.Dirichlet(0)})
    history = hg.evolve(slab, 0.01, chebyshev(32, form), initial="x < 0.3", tol=1e-7)
    modes = 2 * (1 - np.cos(0.3 * WAVES)) / WAVES * np.sin(0.35 * WAVES) * np.exp(-0.01 * WAVES**2)
    assert history[0].at(0.35) == pytest.approx(modes.sum(), abs=error)


def test_a_uniform_start_meets_a_periodic_jump():
    history = hg.evolve(hg.Problem(LINE, 1.0, boundary={"x": hg.Periodic(1)}), 0.01, chebyshev(32))
    modes = np.sin(0.4 * WAVES) / WAVES * np.exp(-0.04 * WAVES**2)
    assert history[0].at(0.2) == pytest.approx(modes.sum() - 0.3, abs=1e-6)
    assert history.stored[0] == pytest.approx(0, abs=1e-14)


@forms
def test_a_manufactured_solution_with_k_of_t_and_a_radiating_face(form):
    # T = 1 + t x², so that q = −2 t x T.
    faces = {"x-": hg.Neumann(0), "x+": hg.Neumann("T^4 - (1 + t)^4 - 2 * t * (1 + t)")}
    source = "(2 + x) * x^2 - 2 * t - 6 * t^2 * x^2"
    problem = hg.Problem(LINE, hg.TemperatureDependent("T"), source=source, boundary=faces)
    history = hg.evolve(problem, 1, chebyshev(16, form), capacity="2 + x", initial=1, tol=1e-5)
    assert_allclose(history[0].temperature, 1 + history[0].coordinates[0] ** 2, 1e-5)
    assert history.outflow["x+"][0] == pytest.approx(-4, rel=1e-4)
    assert_balanced(history)


def test_a_steep_law_in_time_stores_t_and_not_its_potential():
    problem = hg.Problem(LINE, hg.TemperatureDependent("exp(5 * T)"), source=1.0)
    history = hg.evolve(problem, 2, chebyshev(8), capacity=2, tol=1e-4)
    assert_allclose(history[0].temperature, 1, 1e-9)


@forms
@pytest.mark.parametrize("box", [LINE, SQUARE])
def test_where_there_is_no_capacity_t_follows_at_once(form, box):
    # T = t + f(x), where f″ is the capacity.
    problem = hg.Problem(box, 1.0, boundary={"x+": hg.Dirichlet("t + 0.5^6 / 30")})
    capacity, shape = "(x > 0.5) * (x - 0.5)^4", "(x > 0.5) * (x - 0.5)^6 / 30"
    history = hg.evolve(
        problem, [1e-4, 1], chebyshev(20, form), capacity=capacity, initial=shape, tol=1e-4
    )
    assert_allclose([s.temperature.flat[0] for s in history], history.times, atol=2e-6)
    assert history.outflow["x+"][1] == pytest.approx(-(0.5**5) / 5, rel=1e-3)


@forms
def test_phases_in_si_units_share_their_heat_by_capacity(form):
    labels = np.zeros((10, 5), np.uint8)
    labels[2:5, 1:3] = 1
    image = hg.Image(labels, spacing=1e-6)
    problem = hg.Problem(hg.Box((0, 1e-5), (0, 5e-6)), hg.Composite(image, {0: 1.0, 1: 3.0}))
    options = {"capacity": {0: 1e6, 1: 4e6}, "initial": {0: 300, 1: 400}, "tol": 1e-3}
    history = hg.evolve(problem, 1.0, chebyshev(16, form), **options)
    assert_allclose(history[0].temperature, (44 * 300 + 24 * 400) / 68, 1e-6)


def test_a_contact_may_close_and_open():
    switch = hg.Patch("t < 3", hg.Dirichlet(1), hg.Neumann(2))
    history = hg.evolve(hg.Problem(LINE, 5.0, boundary={"x-": switch}), [3, 4], chebyshev(16))
    assert_allclose(history.stored, [1, -1], 1e-5)


def test_a_field_in_time_pickles():
    slab = hg.Problem(LINE, 1.0, boundary={"x": hg.Dirichlet(1)})
    solution = hg.evolve(slab, 0.1, chebyshev(12), tol=1e-3)[0]
    assert_allclose(pickle.loads(pickle.dumps(solution)).flux, solution.flux)


@forms
def test_a_uniform_reaction_takes_one_iteration(form):
    fin = hg.Problem(SQUARE, 2.0, source="6 - 18 * T", boundary={"x-": hg.Dirichlet(1)})
    solution = hg.solve(fin, chebyshev(32, form))
    assert solution.at(1, 0.3) == pytest.approx((1 + 2 / np.cosh(3)) / 3, rel=1e-7)
    assert solution.convergence.solver != "newton"
    assert solution.convergence.iterations <= 2


@forms
@pytest.mark.parametrize("box", [LINE, SQUARE])
@pytest.mark.parametrize("rate", ["1e-7", "1e5 * x^4", "(1 + x)"])
def test_a_reaction_alone_sets_the_level(form, box, rate):
    source = f"pi^2 * cos(pi * x) + {rate} * (2 + cos(pi * x) - T)"
    solution = hg.solve(hg.Problem(box, 1.0, source=source), chebyshev(32, form), tol=1e-8)
    assert solution.temperature.flat[0] == pytest.approx(3, rel=1e-6)


def test_refinement_finds_a_narrow_reaction():
    # So thin a sink, of strength 1, takes T(a) from the flow: the line from 1 bends there.
    source = "-exp(-((x - 0.45) / 0.007)^2) / (0.007 * sqrt(pi)) * T"
    rod = hg.Problem(LINE, 1.0, source=source, boundary={"x-": hg.Dirichlet(1)})
    solution = hg.solve(rod, "chebyshev", tol=1e-3, threads=1)
    assert solution.at(1.0) == pytest.approx(1 / 1.45, rel=5e-3)


def test_refinement_finds_a_narrow_heater_far_above_zero():
    source = "exp(-((x - 0.45) / 0.007)^2) / (0.007 * sqrt(pi))"
    rod = hg.Problem(LINE, 1.0, source=source, boundary={"x-": hg.Dirichlet(300)})
    assert hg.solve(rod, "chebyshev", tol=1e-3, threads=1).at(1.0) == pytest.approx(
        300.45, abs=1e-3
    )


def test_a_reaction_with_a_steep_law_is_not_taken_in_the_potential():
    # T = x, and the reaction vanishes on it.
    law, source = hg.TemperatureDependent("exp(4 * T)"), "-4 * exp(4 * x) + 50 * (x - T)"
    rod = hg.Problem(LINE, law, source=source, boundary={"x": hg.Dirichlet("x")})
    assert hg.solve(rod, chebyshev(24)).at(0.3) == pytest.approx(0.3, abs=1e-9)
