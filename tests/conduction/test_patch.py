"""One condition on part of a face, and another on the rest."""

import json

import numpy as np
import pytest
from numpy.testing import assert_allclose

import homogen as hg
from homogen import testing

VOXELS = ["finite-volume", "finite-element", "cut-cell"]
SQUARE, CUBE = hg.Box((0, 1), (0, 1)), hg.Box((0, 1), (0, 1), (0, 1))
MIDDLE = "abs(y - 0.5) < 0.25"


def method(kind, cells, **options):
    return hg.discretization(kind, cells=cells, **options)


def heated(box, patch, material=1.0, **sides):
    return hg.Problem(box, material, boundary={"x-": patch, "x+": hg.Dirichlet(0), **sides})


def flow(solution):
    """Along x, through a cross-section of area 1."""
    return solution.mean(solution.flux)[0]


@pytest.mark.parametrize("kind", VOXELS)
def test_the_constriction_of_a_strip_converges_at_first_order(kind):
    problem = heated(hg.Box((0, 2), (0, 1)), hg.Patch(MIDDLE, hg.Dirichlet(1)), 3.0)
    exact = np.log(1 / np.sin(np.pi / 4)) / (np.pi * 3)
    solutions = [hg.solve(problem, method(kind, (2 * n, n))) for n in (32, 64, 128)]
    errors = np.array([(1 / flow(s) - 2 / 3) / exact - 1 for s in solutions])
    assert_allclose(errors[:-1] / errors[1:], 2, 0.02)
    assert abs(2 * errors[2] - errors[1]) < 1e-3
    # Finite elements conduct too well, and finite volumes too little.
    assert (errors < 0).all() == (kind == "finite-element")
    assert solutions[2].convergence.iterations <= solutions[0].convergence.iterations + 2


@pytest.mark.parametrize("kind", VOXELS[:2])
def test_the_constriction_of_a_disc(kind):
    """A quarter of a square tube, against the series of Negus, Yovanovich and Beck (1989)."""
    radius = 0.5
    problem = heated(CUBE, hg.Patch(f"y^2 + z^2 < {radius}^2", hg.Dirichlet(1)))
    share = radius * np.sqrt(np.pi) / 2
    # That for a round tube of the same area, which differs by less than 1 % here.
    exact = 1 - 1.40978 * share + 0.34406 * share**3 + 0.04305 * share**5 + 0.02271 * share**7
    solutions = [hg.solve(problem, method(kind, n), tol=1e-7) for n in (12, 48)]
    coarse, fine = (radius * (1 / flow(s) - 1) / exact - 1 for s in solutions)
    assert abs(fine) < min(0.05, abs(coarse))
    assert solutions[1].convergence.iterations <= solutions[0].convergence.iterations + 3


@pytest.mark.parametrize("kind", VOXELS)
@pytest.mark.parametrize("cells", [7, 12])
@pytest.mark.parametrize(
    ("box", "where", "area"),
    [
        (SQUARE, MIDDLE, 0.5),
        (SQUARE, "0.13 < y < 0.5", 0.37),
        (CUBE, "(y - 0.4)^2 + (z - 0.5)^2 < 0.09", 0.09 * np.pi),
        (CUBE, lambda x, y, z: (y < 0.31) & (z > 0.5), 0.155),
    ],
)
def test_a_heater_gives_its_power_on_any_grid(kind, cells, box, where, area):
    solution = hg.solve(heated(box, hg.Patch(where, hg.Neumann(-3))), method(kind, cells))
    assert flow(solution) == pytest.approx(3 * area, rel=3e-3)


def exact(x, y):
    return 300 + 2 * x + 3 * y


def only(where, value):
    """Undefined off its own part of the face."""
    return lambda x, y: np.where(where(y), value(x, y), np.nan)


@pytest.mark.parametrize("kind", VOXELS)
@pytest.mark.parametrize("preconditioner", [None, "transform"])
@pytest.mark.parametrize("nonlinear", [False, True])
def test_nested_patches_hold_a_linear_field(kind, preconditioner, nonlinear):
    contact = hg.Dirichlet(only(lambda y: y < 0.25, exact))
    rest = hg.Neumann(only(lambda y: y >= 0.25, lambda x, y: 10.0))
    if nonlinear:
        rest = hg.Neumann(lambda x, y, T: 10 + 1e-20 * (T**4 - exact(x, y) ** 4))
    far = hg.Patch("y > 0.6", hg.Dirichlet(exact), hg.Neumann(10))
    faces = {
        "x-": hg.Patch("y < 0.25", contact, hg.Patch("y < 0.5", rest, far)),
        "x+": hg.Patch("y > 0.4", hg.Dirichlet(exact), hg.Neumann(-10)),
        "y-": hg.Neumann(15),
        "y+": hg.Patch("x < 0.5", hg.Dirichlet(exact), hg.Neumann(-15)),
    }
    problem = hg.Problem(SQUARE, 5.0, boundary=faces)
    solution = hg.solve(problem, method(kind, (9, 12), preconditioner=preconditioner))
    assert_allclose(solution.temperature, exact(*np.ix_(*solution.coordinates)), atol=1e-7)


@pytest.mark.parametrize("kind", VOXELS[:2])
def test_a_radiating_spot_beside_a_contact_with_k_of_t(kind):
    spot = hg.Patch("y > 0.7", hg.Neumann("1e-9 * T^4"))
    faces = {"x-": hg.Patch("y < 0.25", hg.Dirichlet(400), spot)}
    problem = hg.Problem(SQUARE, hg.TemperatureDependent("1 + T / 400"), boundary=faces)
    solution = hg.solve(problem, method(kind, 40))
    y = np.linspace(0.7, 1, 61)
    radiated = 0.3 * np.mean(1e-9 * solution.at(0.0, y) ** 4)
    assert solution.flux[:, 20, 1].mean() == pytest.approx(radiated, rel=2e-3)
    assert solution.convergence.iterations < 8


@pytest.mark.parametrize("kind", VOXELS[:2])
@pytest.mark.parametrize("inside", [hg.Dirichlet(1), hg.Neumann(-1), hg.Robin(30, 1)])
def test_a_patch_across_a_period_is_the_same_as_in_the_middle(kind, inside):
    flows = [
        flow(hg.solve(heated(SQUARE, hg.Patch(where, inside), y=hg.Periodic()), method(kind, 20)))
        for where in ("0.25 < y < 0.53", "(y < 0.28)", "(y < 0.18) + (y > 0.9)")
    ]
    assert_allclose(flows, flows[0], 1e-8)


def channels():
    labels = np.zeros((8, 16), np.uint8)
    labels[:, 2:6] = labels[:, 9:13] = 1
    return hg.Composite(hg.Image(labels, spacing=(1 / 8, 1 / 16)), {0: 0.0, 1: 2.0})


@pytest.mark.parametrize("kind", VOXELS)
@pytest.mark.parametrize(
    ("where", "inside", "expected"),
    [
        ("y < 0.45", hg.Dirichlet(1), 0.5),
        ("y < 0.45", hg.Robin(2, 1), 0.25),
        ("0.125 < y < 0.375", hg.Neumann(-4), 1.0),
        ("0.11 < y < 0.39", hg.Neumann(-4), 1.12),
    ],
)
def test_a_patch_feeds_only_the_channel_that_it_touches(kind, where, inside, expected):
    solution = hg.solve(heated(SQUARE, hg.Patch(where, inside), channels()), kind)
    assert flow(solution) == pytest.approx(expected, rel=0.04 if inside.kind == "robin" else 1e-3)
    assert solution.at(0.1, 0.7) == pytest.approx(0, abs=1e-9)


def test_a_contact_on_one_node_of_a_porous_image_drives_it():
    solution = hg.solve(
        heated(SQUARE, hg.Patch("abs(y - 0.25) < 0.01", hg.Dirichlet(1)), channels()),
        "finite-element",
    )
    assert 0.4 < flow(solution) < 0.5


@pytest.mark.parametrize("kind", VOXELS)
def test_a_heater_and_a_cooler_must_balance(kind):
    def problem(flux):
        faces = {"x-": hg.Patch("y < 0.3", hg.Neumann(-2)), "x+": hg.Neumann(flux)}
        return hg.Problem(SQUARE, 1.0, boundary=faces)

    assert flow(hg.solve(problem(0.6), method(kind, 8))) == pytest.approx(0.6, rel=1e-3)
    with pytest.raises(hg.InputError, match="must balance"):
        hg.solve(problem(0.62), method(kind, 8))


@pytest.mark.parametrize("kind", [*VOXELS, "chebyshev", "sine-cosine"])
@pytest.mark.parametrize("where", ["y > 2", "abs(y - 0.3011) < 1e-5", "x > 0.5"])
@pytest.mark.parametrize("inside", [hg.Dirichlet(1), hg.Neumann(-1)])
def test_a_patch_that_covers_no_point_is_refused(kind, where, inside):
    with pytest.raises(hg.InputError, match=r"on face x- covers no point.*x = 0, y from 0 to 1"):
        hg.solve(heated(SQUARE, hg.Patch(where, inside)), kind)


@pytest.mark.parametrize(("kind", "centre"), [("finite-volume", 0.5), ("finite-element", 0.45)])
def test_only_the_points_of_the_method_count(kind, centre):
    hidden = hg.Patch(f"abs(y - {centre}) < 0.01", hg.Neumann(-1))
    with pytest.raises(hg.InputError, match="covers no point"):
        hg.solve(heated(SQUARE, hg.Patch("y < 0.2", hg.Dirichlet(1), hidden)), method(kind, 10))


def test_chebyshev_counts_only_its_nodes():
    problem = heated(SQUARE, hg.Patch("abs(y - 0.375) < 0.01", hg.Dirichlet(1)))
    with pytest.raises(hg.InputError, match="covers no point"):
        hg.solve(problem, hg.discretization("chebyshev", degree=8))


def test_bad_patches_are_refused():
    with pytest.raises(hg.InputError, match="periodic"):
        hg.Patch(MIDDLE, hg.Periodic())
    with pytest.raises(hg.InputError, match="cannot depend on T"):
        hg.Patch("T > 1", hg.Dirichlet())
    with pytest.raises(hg.InputError, match="true or false"):
        hg.solve(heated(SQUARE, hg.Patch("y - 0.5", hg.Dirichlet())))
    with pytest.raises(hg.InputError, match="negative h"):
        hg.solve(heated(SQUARE, hg.Patch(MIDDLE, hg.Robin(-1), hg.Neumann("T"))), "finite-volume")


def test_a_patch_survives_json_and_conforms():
    patch = hg.Patch(MIDDLE, hg.Dirichlet(2), hg.Patch("y > 0.9", hg.Robin("1 + T", 3)))
    problem = heated(SQUARE, patch)
    assert hg.Problem.model_validate(json.loads(problem.model_dump_json())) == problem
    testing.check_boundary_condition(hg.Patch("x > 0.5", hg.Robin(2, 5)))


def test_sine_cosine_converges_on_a_strip():
    problem = heated(hg.Box((0, 2), (0, 1)), hg.Patch(MIDDLE, hg.Dirichlet(1)))
    solutions = [hg.solve(problem, method("sine-cosine", (2 * n, n))) for n in (32, 64)]
    coarse, fine = ((1 / flow(s) - 2) / (np.log(2) / 2 / np.pi) - 1 for s in solutions)
    assert coarse / fine == pytest.approx(2, rel=0.02)
    assert solutions[0].at(0.0, [0.25, 0.5]) == pytest.approx(1, abs=1e-9)


@pytest.mark.parametrize("kind", [*VOXELS, "sine-cosine"])
def test_a_heater_that_moves_gives_its_heat(kind):
    heater = hg.Patch("abs(y - 0.3 - 0.4 * t) < 0.11", hg.Neumann(-5))
    problem = hg.Problem(SQUARE, 1.0, boundary={"x-": heater})
    history = hg.evolve(problem, 1.0, method(kind, 6), tol=1e-2)
    assert history.stored[0] == pytest.approx(1.1, rel=1e-3)
    assert history[0].at(0.0, 0.7) > history[0].at(0.0, 0.3)


@pytest.mark.parametrize("kind", [*VOXELS, "sine-cosine"])
def test_a_contact_in_time_ends_in_the_steady_flow(kind):
    problem, grid = heated(SQUARE, hg.Patch(MIDDLE, hg.Dirichlet(1))), method(kind, 8)
    history, steady = hg.evolve(problem, 10.0, grid, tol=1e-4), hg.solve(problem, grid)
    assert history[0].temperature == pytest.approx(steady.temperature, abs=1e-4)
    assert history.outflow["x+"][0] == pytest.approx(-history.outflow["x-"][0], rel=1e-3)
    assert history.outflow["x+"][0] == pytest.approx(flow(steady), rel=0.02)


def test_a_study_holds_a_patch(cli, tmp_path):
    text = """
        methods = [{ discretization = { kind = "finite-volume", cells = 8 } }]
        reference = { kind = "exact", temperature = "1 - x" }
        [problem]
        domain = [[0, 1], [0, 1]]
        material = 2
        [problem.boundary]
        "x+" = { kind = "dirichlet", temperature = 0 }
        [problem.boundary."x-"]
        kind = "patch"
        where = "y < 0.5"
        inside = { kind = "dirichlet", temperature = 1 }
        outside = { kind = "neumann", flux = FLUX }
        """
    for flux, reused in (("-2", False), ("-2", True), ("-1", False)):
        (tmp_path / "contact.toml").write_text(text.replace("FLUX", flux), encoding="utf-8")
        (run,) = cli("run", tmp_path / "contact.toml", "--json --out", tmp_path).json["runs"]
        assert run["reused"] == reused
        assert (run["error"] < 1e-8) == (flux == "-2")
