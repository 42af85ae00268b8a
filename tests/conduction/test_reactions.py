"""First-order reactions in the bulk and on interfaces."""

import numpy as np
import pytest
from scipy import optimize, sparse, special
from scipy.sparse.linalg import spsolve

import homogen as hg
from support import at_resolution, blobs, methods, order

POROUS = methods("reaction", "insulator")
WALLED = methods("interface-reaction")
FED = {"x-": hg.Dirichlet(1)}


def on_image(labels, k, interfaces=(), spacing=1.0, **data):
    image = hg.Image(labels, spacing=spacing)
    return hg.Problem(image.domain, hg.Composite(image, k, interfaces=interfaces), **data)


def wall(rate, **more):
    return [{"between": (0, 1), "reaction": rate, **more}]


@pytest.mark.parametrize("kind", POROUS)
def test_an_open_pore_follows_thiele_and_a_closed_one_settles(kind):
    labels = np.zeros((80, 9), np.uint8)
    labels[:, 1:3] = labels[30:40, 5:7] = labels[60, 5] = 1
    problem = on_image(labels, {0: 0, 1: 2e-9}, (), 1e-6, source="0.6 - 3*T", boundary=FED)
    solution = hg.solve(problem, kind)
    x, root = solution.coordinates[0], np.sqrt(3 / 2e-9)
    exact = 0.2 + 0.8 * np.cosh(root * (80e-6 - x)) / np.cosh(root * 80e-6)
    assert solution.convergence.solver == "cg"
    assert solution.temperature[:, 1] == pytest.approx(exact, abs=3e-4)
    assert solution.temperature[:, 4:] == pytest.approx(0.2, abs=1e-9)


@pytest.mark.parametrize("kind", POROUS)
@pytest.mark.parametrize("modulus", [0.01, 3, 300])
def test_iterations_do_not_grow_with_the_size(kind, modulus, rng):
    counts = []
    for n in (48, 192):
        source, labels = f"-{modulus**2} * T", blobs(rng, (n, n), 0.7)
        problem = on_image(labels, {0: 0, 1: 1}, (), 1 / n, source=source, boundary=FED)
        counts.append(hg.solve(problem, kind, tol=1e-6).convergence.iterations)
    assert counts[1] <= max(1.5 * counts[0], 15)


@pytest.mark.parametrize("kind", POROUS)
def test_a_reaction_goes_with_k_of_t_and_an_insulator(kind):
    """T = 1 + x², with k = T."""
    k = {0: 0, 1: hg.TemperatureDependent("T")}
    boundary = {"x": hg.Dirichlet("1 + x^2")}

    def error(n):
        labels = np.tile([1, 1, 0], (n, 1))
        problem = on_image(labels, k, (), 1 / n, source="3 - x^2 - 5*T", boundary=boundary)
        solution = hg.solve(problem, kind)
        return np.abs(solution.temperature[:, 0] - 1 - solution.coordinates[0] ** 2).max()

    assert order([12, 24], [error(12), error(24)]) > 1.8


@pytest.mark.parametrize("kind", POROUS)
def test_heat_with_nowhere_to_go_is_refused(kind):
    source = "where(x < 2, -T, 1)"
    for labels, message in (([1, 1, 1, 0], "where k = 0"), ([1, 0, 1, 1], "cut off")):
        with pytest.raises(hg.InputError, match=message):
            hg.solve(on_image(labels, {0: 0, 1: 1}, source=source, boundary=FED), kind)


@pytest.mark.parametrize("kind", WALLED)
def test_a_straight_pore_has_the_thiele_modulus(kind):
    labels, rate = np.zeros((120, 5, 3), np.uint8), 1e-4
    labels[:, 1:3] = 1
    interfaces = wall(rate, equilibrium=300)
    problem = on_image(labels, {0: 0, 1: 1}, interfaces, boundary={"x-": hg.Dirichlet(301)})
    modulus = 120 * np.sqrt(rate * 2 / 2)
    mean = hg.solve(problem, kind).temperature[labels == 1].mean() - 300
    assert mean == pytest.approx(np.tanh(modulus) / modulus, rel=1e-3)


@pytest.mark.parametrize("kind", WALLED)
@pytest.mark.parametrize("beyond", [0.0, 5.0])
@pytest.mark.parametrize("resistance", [0.0, 0.7])
def test_a_flat_wall_is_exact(kind, beyond, resistance):
    interfaces = wall(3.0, equilibrium=0.25, resistance=resistance)
    boundary = {"x-": hg.Dirichlet(1), "x+": hg.Dirichlet(2)}
    labels = np.repeat([1, 0], 4)
    problem = on_image(labels, {0: beyond, 1: 2}, interfaces, 0.25, boundary=boundary)
    if resistance and kind not in methods("interface"):
        with pytest.raises(hg.UnsupportedError, match="resistance"):
            hg.solve(problem, kind)
        return
    near = 1 / (1 / 2 + resistance / (2 if beyond else 1))
    far = beyond and 1 / (1 / beyond + resistance / 2)
    level = (near + 2 * far + 3 * 0.25) / (near + far + 3)
    solution, fluxes = hg.solve(problem, kind), [near * (1 - level), far * (level - 2)]
    assert solution.flux[:, 0] == pytest.approx(np.repeat(fluxes, 4), abs=1e-8)
    assert solution.at(0.99) == pytest.approx(1 - 0.99 * fluxes[0] / 2, abs=1e-8)


@pytest.mark.parametrize("kind", WALLED)
def test_a_round_pore_empties_at_the_rate_of_its_true_wall(kind):
    disc = hg.Spheres([[0.51, 0.48]], 0.4, box=hg.Box((0, 1), (0, 1)))
    problem = hg.Problem(disc.domain, hg.Composite(disc, {0: 0, 1: 1}, interfaces=wall(1.0)))
    history = hg.evolve(problem, [0.2, 0.4], at_resolution(kind, 48), initial=1, tol=1e-3)
    root = optimize.brentq(lambda z: z * special.j1(z) - 0.4 * special.j0(z), 0.1, 2)
    early, late = history.at(0.5, 0.5)
    assert np.log(early / late) / 0.2 == pytest.approx((root / 0.4) ** 2, rel=0.015)
    assert history.stored == pytest.approx(history.generated, abs=1e-12)


def plain_twin(labels, k, rate, level, spacing):
    """Each face between two labels is a node of its own. x- is held at 1, and y is periodic."""
    number, links, count = np.arange(labels.size).reshape(labels.shape), [], labels.size
    grounds = [(cell, 2 * k[labels.flat[cell]] / spacing[0] ** 2, 1.0) for cell in number[0].flat]
    for axis, step in enumerate(spacing):
        pairs = np.stack([number, np.roll(number, -1, axis)])
        for pair in (pairs if axis == 1 else np.delete(pairs, -1, axis + 1)).reshape(2, -1).T:
            links += [(cell, count, 2 * k[labels.flat[cell]] / step**2) for cell in pair]
            grounds.append((count, rate / step * (np.ptp(labels.flat[pair]) > 0), level))
            count += 1
    (a, b, g), (at, film, ambient) = zip(*links, strict=True), zip(*grounds, strict=True)
    joined = sparse.coo_array((g + g, (a + b, b + a)), (count, count))
    diagonal = joined.sum(axis=1) + np.bincount(at, film, count)
    matrix = sparse.diags_array(diagonal + (diagonal == 0)) - joined
    load = np.bincount(at, np.multiply(film, ambient), count)
    return spsolve(matrix.tocsc(), load)[number]


@pytest.mark.parametrize("k", [(0.0, 2.0), (30.0, 2.0)])
@pytest.mark.parametrize("rate", [1e-3, 1e4])
def test_finite_volumes_match_a_plain_twin(k, rate, rng):
    labels, spacing = blobs(rng, (9, 7, 6), 0.5, 0.8), (0.5, 1.0, 2.0)
    data = {"boundary": FED | {"y": hg.Periodic()}}
    problem = on_image(labels, dict(enumerate(k)), wall(rate, equilibrium=-2), spacing, **data)
    found = hg.solve(problem, hg.discretization("finite-volume", interface_area="staircase"))
    conducts, twin = np.take(k, labels) > 0, plain_twin(labels, k, rate, -2.0, spacing)
    assert found.temperature[conducts] == pytest.approx(twin[conducts], abs=1e-7)


@pytest.mark.parametrize("kind", WALLED)
def test_a_wall_sets_the_level_also_with_k_of_t(kind):
    k = {0: 0, 1: hg.TemperatureDependent("T / 100")}
    boundary, labels = {"x-": hg.Neumann(-60)}, np.repeat([1, 0], [40, 2])
    problem = on_image(labels, k, wall(3.0, equilibrium=280), 0.025, boundary=boundary)
    exact = np.sqrt(300**2 + 200 * 60 * 0.5)
    assert hg.solve(problem, kind).at(0.5) == pytest.approx(exact, abs=2e-3)


def test_bad_interfaces_name_their_fault():
    with pytest.raises(hg.UnsupportedError, match="no effective conductivity"):
        hg.homogenize([[0, 1], [1, 1]], {0: 1, 1: 2}, interfaces=wall(1.0))
    with pytest.raises(hg.UnsupportedError, match="a reaction on an interface"):
        hg.solve(on_image([0, 1], {0: 1, 1: 2}, wall(1.0)), "chebyshev")
    for entry, message in (
        ({}, "needs a resistance or a reaction"),
        ({"reaction": -1}, "reaction"),
        ({"resistance": 1, "equilibrium": 2}, "needs a reaction"),
    ):
        with pytest.raises(hg.InputError, match=message):
            on_image([0, 1], {0: 1, 1: 2}, [{"between": (0, 1), **entry}])


def test_a_resistance_is_stored_as_before():
    stored = hg.Composite(hg.Layers(), {0: 1, 1: 2}, interfaces={(0, 1): 0.5}).model_dump()
    assert stored["interfaces"][0] == {"between": (0, 1), "resistance": 0.5}
