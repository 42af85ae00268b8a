"""Every method on manufactured problems, with every pairing of conditions."""

import itertools
import math

import numpy as np
import pytest

import homogen as hg
from manufactured import Manufactured, features_of
from support import at_resolution, methods, order

PAIRS = ["P", *map("".join, itertools.product("DNR", repeat=2))]
CONDITIONS = [
    *((pair,) for pair in PAIRS),
    *itertools.combinations_with_replacement(["P", "DD", "NN", "DN", "RD", "NR"], 2),
    ("DR", "P", "ND"),
    ("NN", "NN", "NN"),
    ("RR", "DD", "DN"),
]
CASES = [
    pytest.param(kind, c, id=f"{kind}-{'-'.join(c)}")
    for c in CONDITIONS
    for kind in methods(*features_of(c))
]
UNIT = hg.Box((0, 1), (0, 1))


@pytest.mark.parametrize(("kind", "conditions"), CASES)
def test_converges_at_its_order(kind, conditions):
    case = Manufactured(conditions)
    if kind == "chebyshev":
        assert case.error(hg.solve(case.problem, at_resolution(kind, 24), tol=1e-12)) < 1e-9
        return
    sizes = (16, 32) if len(conditions) == 3 else (32, 64)
    errors = [case.error(hg.solve(case.problem, at_resolution(kind, n))) for n in sizes]
    assert errors[-1] < 1e-8 or order(sizes, errors) > 1.7
    assert errors[-1] < 1e-2


@pytest.mark.parametrize("kind", methods("dirichlet", "neumann", "periodic", "source"))
def test_evaluates_temperature_and_flux(kind, rng):
    case = Manufactured(("DN", "P"))
    solution = hg.solve(case.problem, at_resolution(kind, (40, 48)))
    x, y = rng.uniform(0, 1.3, 50), rng.uniform(-0.5, 0.5, 50)
    assert solution.at(x, y) == pytest.approx(case.exact(x, y), abs=4e-3)
    assert solution.at(x[:, None], y) == pytest.approx(case.exact(x[:, None], y), abs=4e-3)
    assert solution.at(1.3, 0.5) == pytest.approx(case.exact(1.3, 0.5), abs=4e-3)
    points = np.ix_(*solution.coordinates)
    for axis in range(2):
        assert solution.flux[..., axis] == pytest.approx(case.flux(axis)(*points), abs=0.06)
    assert solution.flux == pytest.approx(-case.k(*points)[..., None] * solution.gradient)
    with pytest.raises(hg.InputError, match=r"x = 2 lies outside"):
        solution.at(2.0, 0.0)


@pytest.mark.parametrize("kind", methods("periodic"))
def test_periodic_jump(kind):
    problem = hg.Problem(
        domain=hg.Box((1, 3)),
        material=hg.Isotropic(lambda x: 1 / (2 + np.cos(np.pi * x))),
        boundary={"x": hg.Periodic(jump=4.0)},
    )
    x = np.linspace(1, 3, 9)
    exact = 2 * (x - 2) + np.sin(np.pi * x) / np.pi
    assert hg.solve(problem, at_resolution(kind, 64)).at(x) == pytest.approx(exact, abs=1e-3)


@pytest.mark.parametrize("kind", methods("neumann", "source"))
def test_unbalanced_data_are_refused(kind):
    problem = hg.Problem(domain=UNIT, material=1.0, source=1.0, boundary={"x+": hg.Neumann(0.999)})
    with pytest.raises(hg.InputError, match=r"must balance.*gives 1 .*takes 0\.999"):
        hg.solve(problem, kind)


def test_balanced_rough_source_is_accepted():
    problem = hg.Problem(
        domain=UNIT,
        material=1.0,
        source=lambda x, y: 4.0 * (x < 0.25),
        boundary={"x+": hg.Neumann(1.0)},
    )
    solution = hg.solve(problem)
    assert solution.at(0.5, 0.3) - solution.at(1.0, 0.3) == pytest.approx(0.5)


@pytest.mark.parametrize("kind", methods("insulator", "source"))
def test_heat_that_cannot_leave_is_refused(kind):
    wall = hg.Composite(np.array([1, 1, 0, 1]), {0: 0.0, 1: 1.0})
    box, cold = hg.Box((0, 4)), {"x-": hg.Dirichlet(0.0)}
    with pytest.raises(hg.InputError, match="where k = 0"):
        hg.solve(hg.Problem(box, wall, source=1.0, boundary=cold), kind)
    with pytest.raises(hg.InputError, match=r"x = 3\.5 .* cut off"):
        hg.solve(hg.Problem(box, wall, source=lambda x: x > 3, boundary=cold), kind)
    ends = {"x-": hg.Dirichlet(2.0), "x+": hg.Robin(h=1.0, ambient=7.0)}
    solution = hg.solve(hg.Problem(box, wall, boundary=ends), kind)
    assert solution.temperature[[0, 1, 3]] == pytest.approx([2, 2, 7])
    assert not solution.flux.any()


def test_functions_of_single_numbers_work():
    def ends(function):
        return hg.solve(hg.Problem(UNIT, 1.0, boundary={"x": hg.Dirichlet(function)})).temperature

    plain = ends(lambda x, y: math.sin(y) if x > 0.5 else 0.0)
    assert plain == pytest.approx(ends(lambda x, y: np.sin(y) * (x > 0.5)))


@pytest.mark.parametrize(
    ("make", "message"),
    [
        (lambda: hg.Box((1, 0)), "low to high"),
        (lambda: hg.Box((0, np.inf)), "finite"),
        (lambda: hg.Isotropic(-1), "negative"),
        (lambda: hg.Isotropic(np.nan), "finite"),
        (lambda: hg.Isotropic(True), "number"),
        (lambda: hg.Problem(UNIT, 1.0, boundary={"z-": hg.Dirichlet(0)}), "face of a 2D box"),
        (lambda: hg.Problem(UNIT, 1.0, boundary={"x-": hg.Periodic()}), "ties both faces"),
        (lambda: hg.Problem(UNIT, 1, boundary={"x": "dirichlet", "x-": "neumann"}), "two cond"),
        (lambda: hg.discretization("chebychev"), "did you mean 'chebyshev'"),
        (lambda: hg.discretization("chebyshev", degre=3), "did you mean 'degree'"),
        (lambda: hg.discretization("chebyshev", degree=True), "degree"),
        (lambda: hg.solve(hg.Problem(UNIT, lambda x, y: x - 0.5)), "negative .* at x = "),
        (lambda: hg.solve(hg.Problem(UNIT, 1, source=lambda x, y, z: x)), r"take \(x, y\)"),
        (lambda: hg.solve(hg.Problem(UNIT, 1, source=lambda x, y: np.log(-x))), "not finite"),
        (lambda: hg.solve(hg.Problem(UNIT, 1, boundary={"x": hg.Robin(-1)})), "negative h"),
        (lambda: hg.solve(hg.Problem(UNIT, 1), at_resolution("chebyshev", (4, 4, 4))), "2 axes"),
        (lambda: hg.solve(hg.Problem(UNIT, 1), tol=0), "tol must"),
    ],
)
def test_bad_input_names_its_cause(make, message):
    with pytest.raises(hg.InputError, match=message):
        make()


@pytest.mark.parametrize("kind", methods("off-diagonal", "robin", "periodic", "source"))
@pytest.mark.parametrize("conditions", [("DN", "RN"), ("NN", "P"), ("DD", "P", "NR")])
def test_full_tensor(kind, conditions):
    ndim = len(conditions)
    tensor = np.array([[3, 1, 0.5], [1, 2, -0.4], [0.5, -0.4, 1]])[:ndim, :ndim]
    case = Manufactured(conditions, tensor=tensor)
    error = case.error(hg.solve(case.problem, at_resolution(kind, 32)))
    assert error < (1e-8 if kind == "chebyshev" else 1e-2)


def cooled(low, high):
    patch = hg.Robin(h=lambda x, y: 1e3 * ((y > low) & (y < high)), ambient=300.0)
    return hg.Problem(UNIT, 1.0, boundary={"x-": hg.Neumann(-1.0), "x+": patch})


@pytest.mark.parametrize("kind", methods("robin"))
def test_narrow_patch_sets_the_level(kind):
    method = at_resolution(kind, (4, 256))
    # One point lies in the patch and takes the whole watt. With no level, T would be near zero.
    problem = cooled(0.5039, 0.507)
    solution = hg.solve(problem, method, tol=1e-6)
    # Between its nodes, sine-cosine blends in the neighbours that lie outside.
    assert 300.1 < solution.at(1.0, 129 / 256 if kind == "sine-cosine" else 0.505) < 302
    assert solution.field.problem.anchored


@pytest.mark.parametrize("kind", methods("robin"))
def test_patch_that_the_grid_misses_is_refused(kind):
    with pytest.raises(hg.InputError, match="does not resolve the part of a face"):
        hg.solve(cooled(0.52, 0.54), at_resolution(kind, 8))


def heater(x, y, half=0.05):
    return ((abs(x - 0.5) < half) & (abs(y - 0.5) < half)) / (2 * half) ** 2


@pytest.mark.parametrize("kind", methods("source"))
@pytest.mark.parametrize("sink", [0.0, 0.8])
def test_heater_with_no_way_out_is_refused(kind, sink):
    faces = {} if kind in methods("neumann") else dict.fromkeys("xy", hg.Periodic())
    problem = hg.Problem(UNIT, 1.0, source=lambda x, y: heater(x, y) - sink, boundary=faces)
    with pytest.raises(hg.InputError, match="must balance"):
        hg.solve(problem, at_resolution(kind, 40))


def test_balanced_heater_needs_a_grid_that_sees_it():
    outlet = {"x+": hg.Neumann(1.0)}
    problem = hg.Problem(UNIT, 1.0, source=lambda x, y: heater(x, y, 1 / 400), boundary=outlet)
    solution = hg.solve(problem, at_resolution("finite-volume", 400), tol=1e-4)
    assert solution.mean(solution.flux)[0] == pytest.approx(0.5, abs=1e-2)
    with pytest.raises(hg.InputError, match="refine the grid"):
        hg.solve(problem, at_resolution("finite-volume", 40))
    with pytest.warns(hg.HomogenWarning, match="spread over the box"):
        hg.solve(problem.replace(source=heater), at_resolution("finite-volume", 25))


@pytest.mark.parametrize("kind", methods("neumann", "source"))
def test_small_imbalance_of_smooth_data_is_told_from_quadrature(kind):
    def problem(flux):
        return hg.Problem(UNIT, 1.0, source="exp(x)", boundary={"x+": hg.Neumann(flux)})

    assert not hg.solve(problem(np.e - 1), at_resolution(kind, 4)).notes
    with pytest.raises(hg.InputError, match="must balance"):
        hg.solve(problem(np.e - 1.0001), at_resolution(kind, 4))


@pytest.mark.parametrize("ndim", [2, 3])
@pytest.mark.parametrize(
    ("kind", "face"),
    [(k, face) for face in ("robin", "dirichlet", "neumann") for k in methods("periodic", face)],
)
def test_face_beside_a_periodic_jump(kind, face, ndim):
    def exact(*x):
        return 5 + 0.5 * x[0] + x[1] - 2 * sum(x[2:])

    def h(*x):
        return 20 + 10 * np.cos(2 * np.pi * x[1])

    upper = {
        "robin": hg.Robin(h, lambda *x: exact(*x) + 0.5 / h(*x)),
        "dirichlet": hg.Dirichlet(exact),
        "neumann": hg.Neumann(-0.5),
    }[face]
    lower = hg.Robin(4.0, lambda *x: exact(*x) - 0.125) if face == "robin" else hg.Dirichlet(exact)
    faces = {"x-": lower, "x+": upper, "y": hg.Periodic(1.0), "z": hg.Periodic(-2.0)}
    problem = hg.Problem(
        hg.Box(*[(0, 1)] * ndim), 1.0, boundary=dict(list(faces.items())[: ndim + 1])
    )
    solution = hg.solve(problem, at_resolution(kind, (6, 5, 4)[:ndim]))
    assert solution.temperature == pytest.approx(exact(*np.ix_(*solution.coordinates)), abs=1e-7)
