"""Problems in time, for every method that takes them."""

import json
import tracemalloc
from functools import partial
from xml.etree import ElementTree

import meshio
import numpy as np
import pytest
from numpy.polynomial import Polynomial
from scipy.linalg import expm
from scipy.special import erf

import homogen as hg
from homogen.conduction.transient import evolve, scheme
from homogen.conduction.transient.timeline import Timeline
from support import ROOT, at_resolution, blobs, methods, order

BOUNDED = methods("transient", "dirichlet", "neumann")
UNIT = hg.Box((0, 1))
SLAB = hg.Problem(UNIT, 1.0, boundary={"x": hg.Dirichlet(1)})
ONE_SIDED = SLAB.replace(boundary={"x-": hg.Dirichlet(1), "x+": hg.Dirichlet(0)})
SPECTRAL = at_resolution("chebyshev", 24)


def fine(kind):
    """A 1D grid, and the error that it leaves."""
    return (
        (at_resolution(kind, 48), 2e-6) if kind == "chebyshev" else (at_resolution(kind, 400), 1e-4)
    )


def imbalance(history):
    out = sum(history.heat.values(), 0.0)
    return np.abs(history.stored + out - history.generated).max()


def stability(z):
    stages = [np.ones_like(z)]
    for row in scheme.STAGES:
        stages.append((1 + z * sum(a * s for a, s in zip(row, stages, strict=True))) / (1 - z / 4))
    return stages[-1]


def test_the_scheme_is_l_stable_and_of_fourth_order():
    assert np.abs(stability(1j * np.geomspace(1e-2, 1e6, 500))).max() <= 1 + 1e-12
    assert abs(stability(np.array(-1e8))) < 1e-6
    for power in range(4):
        assert scheme.WEIGHTS @ scheme.NODES**power == pytest.approx(1 / (power + 1), abs=1e-14)
        assert (abs(scheme.ERROR_WEIGHTS @ scheme.NODES**power) < 1e-12) == (power < 3)
    counts = [8, 16, 32]
    errors = [abs(stability(np.array(-1 / n)) ** n - np.exp(-1)) for n in counts]
    assert order(counts, errors) == pytest.approx(4, abs=0.05)


@pytest.mark.parametrize("tol", [0.3, 1e-2, 1e-3, 1e-4, 1e-6, 1e-9])
def test_the_steps_that_need_no_estimate_bring_every_mode_to_tol(tol):
    z, n = np.geomspace(1e-3, 1e9, 4000), scheme.steps_needed(tol)
    assert np.abs(stability(-z / n) ** n - np.exp(-z)).max() < tol / 3


@pytest.mark.parametrize("kind", BOUNDED)
def test_a_slab_gives_the_series(kind):
    (method, error), length, k, capacity = fine(kind), 2e-3, 0.4, 2e6
    box, times = hg.Box((0, length)), np.array([0.01, 0.1, 0.3]) * length**2 * capacity / k
    both = hg.Problem(box, k, boundary={"x": hg.Dirichlet(301)})
    history = hg.evolve(both, times, method, capacity=capacity, initial=300)
    means = [0.225675833, 0.697881906, 0.958034169]
    assert [one.mean(one.temperature) - 300 for one in history] == pytest.approx(means, abs=error)
    assert history.stored / (capacity * length) == pytest.approx(means, abs=error)
    assert imbalance(history) < 1e-10 * capacity * length
    one = both.replace(boundary={"x-": hg.Dirichlet(301), "x+": hg.Dirichlet(300)})
    middle = hg.evolve(one, times, method, capacity=capacity, initial=300).at(length / 2) - 300
    assert middle == pytest.approx([0.000406952, 0.262756270, 0.467040114], abs=error)


@pytest.mark.parametrize("kind", BOUNDED)
def test_the_outflow_lags_by_a_sixth(kind):
    history = hg.evolve(ONE_SIDED, [3.0], fine(kind)[0])
    assert [history.outflow[face][0] for face in ("x-", "x+")] == pytest.approx([-1, 1], abs=1e-4)
    assert 3 - history.heat["x+"][0] == pytest.approx(1 / 6, abs=2e-4)


@pytest.mark.parametrize("h", [1e9, 1e20])
@pytest.mark.parametrize("kind", methods("transient", "robin"))
def test_beyond_a_large_h_nothing_changes(kind, h):
    box, method = hg.Box((0, 1), (0, 2)), at_resolution(kind, 4)
    cooled, held = (
        hg.evolve(hg.Problem(box, 2.0, source=1, boundary={"x+": face}), 0.1, method)
        for face in (hg.Robin(h, 5), hg.Robin(1e7, 5))
    )
    assert cooled[0].temperature == pytest.approx(held[0].temperature, abs=2e-5)
    assert cooled.heat["x+"] == pytest.approx(held.heat["x+"], abs=2e-5)


@pytest.mark.parametrize("kind", methods("transient", "periodic"))
def test_a_wave_decays_at_its_rate(kind):
    ring = hg.Problem(
        hg.Box((0, 1), (0, 2)), [1.0, 4.0], boundary=dict.fromkeys("xy", hg.Periodic())
    )
    initial = "7 + sin(2*pi*x) * cos(pi*y)"
    history = hg.evolve(ring, 0.05, at_resolution(kind, 48), capacity=5, initial=initial)
    assert history[0].at(0.25, 1) == pytest.approx(7 - np.exp(-8 * np.pi**2 * 0.01), abs=4e-3)
    assert abs(history.stored[0]) < 1e-10


@pytest.mark.parametrize("kind", methods("transient", "robin", "nonlinear"))
def test_a_manufactured_solution_converges(kind):
    """T = 1 + sin(t) x², with k = T, and a capacity, a flux and an h that vary."""
    problem = hg.Problem(
        hg.Box((1, 2)),
        hg.TemperatureDependent("T"),
        source=lambda x, t: x**3 * np.cos(t) - 2 * np.sin(t) - 6 * (np.sin(t) * x) ** 2,
        boundary={
            "x-": hg.Neumann("2 * sin(t) * (1 + sin(t))"),
            "x+": hg.Robin("1 + t", "(1 + 4*sin(t)) * (1 + 4*sin(t) / (1 + t))"),
        },
    )

    def error(n, tol=1e-4):
        last = hg.evolve(problem, 0.5, at_resolution(kind, n), capacity="x", initial=1, tol=tol)[0]
        return np.abs(last.temperature - 1 - np.sin(0.5) * last.coordinates[0] ** 2).max()

    if kind == "chebyshev":
        assert error(12, 1e-5) < 2e-5
    else:
        assert order([8, 16], [error(8), error(16)]) > 1.7


@pytest.mark.parametrize("tol", [1e-3, 1e-6, 1e-9])
def test_tol_holds_against_the_matrix_exponential(tol, rng):
    labels, k, c = rng.integers(0, 2, 40), np.array([1.0, 300.0]), np.array([50.0, 1.0])
    links = 2 * 40**2 / (1 / k[labels[1:]] + 1 / k[labels[:-1]])
    steps = np.diff(np.eye(40), axis=0)
    matrix = steps.T @ (links[:, None] * steps)
    matrix[0, 0] += 2 * 40**2 * k[labels[0]]
    wall = hg.Composite(hg.Image(labels), dict(enumerate(k)))
    problem, times = hg.Problem(UNIT, wall, boundary={"x-": hg.Dirichlet(0)}), [1e-4, 0.3, 0.31, 40]
    history = hg.evolve(
        problem, times, "finite-volume", capacity=dict(enumerate(c)), initial={0: 0, 1: 1}, tol=tol
    )
    for time, solution in zip(times, history, strict=True):
        exact = expm(-time * matrix / c[labels, None]) @ labels
        assert np.abs(solution.temperature - exact).max() < tol


@pytest.mark.parametrize("tol", [1e-3, 1e-6])
def test_tol_holds_under_an_oscillating_face(tol):
    root = np.sqrt(30j)

    def exact(x, t):
        return (np.exp(30j * t) * np.cosh(root * (1 - x)) / np.cosh(root)).imag

    problem = hg.Problem(UNIT, 1.0, boundary={"x-": hg.Dirichlet("sin(30 * t)")})
    times, x = np.array([0.05, 0.3]), np.linspace(0, 1, 30)
    history = hg.evolve(problem, times, SPECTRAL, initial=lambda x: exact(x, 0), tol=tol)
    assert np.abs(history.at(x) - exact(x, times[:, None])).max() < tol


@pytest.mark.parametrize(
    ("source", "heat"),
    [
        ("where(t < 1e-7, 1e7, 0)", 1),
        ("where(0.3137 < t < 0.31371, 1e5, 0)", 1),
        (lambda t: 1e5 if abs(t - 0.6123) < 5e-6 else 0.0, 1),
        ("exp(-((t - 0.4711) / 1e-5)^2) * 1e5", np.sqrt(np.pi)),
        (lambda x, t: x * (np.floor(6 * t) % 2), 0.25),
        ("max(0, 1 - abs(t - 0.5) * 100)", 0.01),
        (lambda t: np.interp(t, [0, 0.3137, 0.3138, 0.3139], [0, 0, 1e4, 0]), 1),
        ("t * exp(-t / 1e-8) * 1e16", 1),
        ("where(t < 0.3, 0, exp((0.3 - t) / 1e-8) * 1e8)", 1),
        ("1 / sqrt(t)", 2),
        ("exp(-t^2)", np.sqrt(np.pi) / 2 * erf(1)),
    ],
)
def test_no_pulse_is_stepped_over(source, heat):
    history = hg.evolve(
        hg.Problem(UNIT, 1.0, source=source), [1.0], at_resolution("chebyshev", 2), tol=1e-5
    )
    assert history.stored[0] == pytest.approx(heat, rel=2e-5)
    assert imbalance(history) < 1e-10


def test_a_pulse_of_a_rate_is_seen_though_t_starts_around_zero():
    problem = hg.Problem(UNIT, 1e-9, source="where(0.3137 < t < 0.3138, -1e4 * T, 0)")
    history = hg.evolve(problem, 1, at_resolution("chebyshev", 2), initial="1 - 2*x", tol=1e-5)
    assert history.at(0.25) == pytest.approx([0.5 / np.e], abs=1e-4)


@pytest.mark.parametrize(
    ("source", "heat"),
    [
        (lambda x, t=0.0: t, 0.5),
        (lambda x, scale=2, time=0.0: scale * time, 1),
        (lambda x, *, t: t, 0.5),
        (np.vectorize(lambda x, t: t), 0.5),
        (partial(lambda x, t: t, t=3), 3),
    ],
)
def test_each_way_to_take_t_is_followed(source, heat):
    problem, method = hg.Problem(UNIT, 1.0, source=source), at_resolution("finite-volume", 2)
    history = hg.evolve(problem, iter([1]), method, initial=lambda x, t: 7 + t, tol=1e-4)
    assert history.at(0.5) == pytest.approx([7 + heat], abs=1e-4)


def test_a_spot_that_moves_between_the_probes_is_not_constant():
    heater = hg.Patch("abs(y - t) < 0.2", hg.Neumann(-1))
    problem = hg.Problem(hg.Box((0, 1), (0, 1)), 1.0, boundary={"x-": heater})
    moving = Timeline(problem, (4, 4), np.array([1.0]), 0.0)
    assert not any(map(moving.constant, moving.spans[1:-1]))
    switched = Timeline(problem.replace(boundary={}, source="x * (t < 0.3)"), (4, 4), np.ones(1), 0)
    assert [*map(switched.constant, switched.spans)] == [True, True]


def test_a_time_on_a_jump_comes_before_it():
    switched = SLAB.replace(boundary={"x": hg.Dirichlet("where(t < 0.1, 1, 0)")})
    history = hg.evolve(switched, [0, 0.1, 0.11], at_resolution("chebyshev", 48))
    assert history.at(0.0)[1:] == pytest.approx([1, 0], abs=1e-9)
    later = hg.evolve(SLAB, 0.11, at_resolution("chebyshev", 48)).stored[0]
    assert history.stored == pytest.approx([0, 0.697881906, later - 0.225675833], abs=2e-6)


@pytest.mark.parametrize("kind", methods("transient", "reaction", "neumann"))
def test_a_reaction_takes_its_share(kind):
    problem = hg.Problem(UNIT, 1.0, source=lambda T, t: 6 * t - 3 * T)
    history = hg.evolve(problem, [0.2, 1], at_resolution(kind, 8), capacity=2, initial=1)
    exact = 2 * history.times - 4 / 3 + 7 / 3 * np.exp(-1.5 * history.times)
    assert history.at(0.3) == pytest.approx(exact, abs=2e-6)
    assert imbalance(history) < 1e-10


def test_a_source_that_only_looks_linear_is_solved_as_it_is():
    problem = hg.Problem(UNIT, 1.0, source="where(10 < T < 20, 2, 1) - 0.001 * T")
    exact = 1000 * np.log(1000 / 990 * 1990 / 1980 * 980 / 970)
    assert hg.evolve(problem, exact, at_resolution("finite-volume", 3), tol=1e-5).at(
        0.5
    ) == pytest.approx(30, abs=0.01)


@pytest.mark.parametrize("kind", methods("transient", "insulator"))
def test_closed_pores_keep_their_contents(kind):
    labels = np.zeros((20, 17), np.uint8)
    labels[:14, 1:4] = labels[3:8, 8:13] = 1
    pores = hg.Composite(hg.Image(labels), {0: 0.0, 1: 1.0})
    problem = hg.Problem(hg.Box((0, 20), (0, 17)), pores, boundary={"x-": hg.Dirichlet(0)})
    history = hg.evolve(problem, [1e4], kind, capacity={1: 1.0}, initial="x")
    assert history[0].at([4.5, 6.5, 12.5], [9.5, 11.5, 2.5]) == pytest.approx(
        [5.5, 5.5, 0], abs=1e-4
    )
    assert imbalance(history) < 1e-8


@pytest.mark.parametrize("kind", methods("transient", "composite", "neumann"))
def test_two_bodies_share_their_heat(kind):
    pair = hg.Composite(hg.Layers(box=hg.Box((0, 1), (0, 1))), {0: 1.0, 1: 5.0})
    options = {"capacity": {0: 1, 1: 3}, "initial": {0: 300, 1: 400}, "tol": 1e-5}
    problem = hg.Problem(pair.microstructure.domain, pair)
    history = hg.evolve(problem, [0.01, 20], at_resolution(kind, 12), **options)
    assert history[-1].temperature == pytest.approx(375, abs=1e-3)
    assert np.abs(history.stored).max() < 1e-9


def test_chebyshev_finds_its_degree(monkeypatch):
    history = hg.evolve(ONE_SIDED, [0.01, 0.1], "chebyshev")
    assert history.at(0.5) == pytest.approx([0.000406952, 0.262756270], abs=1e-6)
    monkeypatch.setitem(evolve._LADDERS, 1, (16, 32, 64))
    with pytest.raises(hg.ConvergenceError, match="give a degree"):
        hg.evolve(SLAB, 1e-9, "chebyshev", initial="x < 0.31", tol=1e-4)


def test_a_steady_solution_stays(rng):
    problem = ONE_SIDED.replace(source=Polynomial([1, 2, 3]))
    steady = hg.solve(problem, SPECTRAL)
    history = hg.evolve(problem, [0.1, 100], SPECTRAL, initial=steady)
    assert history.at(0.4) == pytest.approx(steady.at(0.4), abs=1e-8)


def test_a_runaway_stops_with_what_it_reached():
    problem, method = hg.Problem(UNIT, 1.0, source="T^2"), at_resolution("chebyshev", 2)
    with pytest.raises(hg.ConvergenceError, match=r"stopped at t = (1|0\.99)") as caught:
        hg.evolve(problem, [0.5, 2], method, initial=1, tol=1e-3)
    assert caught.value.partial.at(0.5) == pytest.approx([2], abs=1e-3)


def test_memory_does_not_grow_with_the_steps():
    box, method = hg.Box((0, 1), (0, 1)), at_resolution("finite-volume", 48)
    problem, peaks = hg.Problem(box, 1.0, boundary={"x-": hg.Dirichlet("sin(20*t)")}), {}
    for end in (0.02, 0.02, 1.5):
        tracemalloc.start()
        steps = hg.evolve(problem, end, method, tol=1e-3).steps
        peaks[steps] = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert max(peaks) > 3 * min(peaks)
    assert peaks[max(peaks)] < 1.3 * peaks[min(peaks)]


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"times": [0.2, 0.1]}, "must increase, but 0.1 follows 0.2"),
        ({"times": [0.1, 0.1]}, "must increase"),
        ({"times": [-1, 1]}, "none below"),
        ({"times": []}, "one above"),
        ({"times": [1, np.inf]}, "finite"),
        ({"times": "soon"}, "must be numbers"),
        ({"capacity": -1}, "capacity is negative"),
        ({"capacity": "x - 0.5"}, "capacity is negative at x ="),
        ({"capacity": 0}, "zero everywhere"),
        ({"capacity": "1 + t"}, "cannot depend on t"),
        ({"capacity": {0: 1}}, "no Composite"),
        ({"initial": "T"}, "cannot use T"),
        ({"initial": [1, 2]}, "the initial T must be a number"),
        ({"problem": SLAB.replace(material="1 + t")}, "cannot use t"),
        ({"problem": SLAB.replace(source=lambda x, y, t: x)}, r"it must take \(x, t\)"),
        ({"discretization": "moulinec-suquet"}, "cannot take"),
    ],
)
def test_bad_input_names_its_cause(options, message):
    with pytest.raises(hg.InputError, match=message):
        hg.evolve(**{"problem": SLAB, "times": [1]} | options)


def test_a_table_must_cover_the_labels_with_capacities():
    problem = hg.Problem(UNIT, hg.Composite(hg.Image(np.array([0, 1])), {0: 1, 1: 2}))
    with pytest.raises(hg.InputError, match="no capacity is given for label 1"):
        hg.evolve(problem, 1, capacity={0: 1})
    with pytest.raises(hg.InputError, match="capacity of label 1 is negative"):
        hg.evolve(problem, 1, capacity={0: 1, 1: -2})


def test_a_steady_solve_refuses_t_in_a_formula_and_keeps_it_as_an_axis_name():
    with pytest.raises(hg.InputError, match="cannot use t"):
        hg.solve(SLAB.replace(source="t"))
    assert hg.solve(SLAB.replace(source=lambda t: 6 * t), SPECTRAL).at(0.5) == pytest.approx(1.375)


@pytest.mark.parametrize("kind", ["finite-volume", "chebyshev"])
def test_the_series_opens(kind, tmp_path, rng):
    wall = hg.Composite(hg.Image(blobs(rng, (6, 5), 0.5)), {0: 1, 1: 3})
    problem = hg.Problem(hg.Box((0, 1), (0, 1)), wall, boundary={"x-": hg.Dirichlet(1)})
    history = hg.evolve(problem, [0, 0.1, 0.7], kind, tol=1e-3)
    for name in ("a&b.pvd", "run.vtu", "old.vtk"):
        history.export(tmp_path / name)
    for name in ("a&b.pvd", "run.pvd"):
        frames = [row.attrib for row in ElementTree.parse(tmp_path / name).iter("DataSet")]
        assert [float(frame["timestep"]) for frame in frames] == [0, 0.1, 0.7]
        assert all((tmp_path / frame["file"]).exists() for frame in frames)
    second = meshio.read(tmp_path / frames[1]["file"])
    values = (second.point_data | second.cell_data)["temperature"]
    assert np.ravel(values) == pytest.approx(history[1].temperature.ravel("F"))
    listed = json.loads((tmp_path / "old.vtk.series").read_text(encoding="utf-8"))["files"]
    assert listed[2] == {"name": "old_0002.vtk", "time": 0.7}
    assert np.array_equal(history.plot().axes[1].lines[0].get_ydata(), history.heat["x-"])
    assert "heat out of x-" in str(history)


def test_the_flash_of_the_gallery_gives_parker_for_a_uniform_slab(tmp_path):
    study = hg.Study.from_file(ROOT / "microstructures/flash.toml")
    parker = 0.138785 * 0.002**2 * 1.3e6 / 0.2 + 0.0005
    reference = {"kind": "exact", "half_rise_time": parker}
    small = study.replace(sweep={"discretization.cells": [[48, 4, 4]]}, reference=reference)
    filled, alone = hg.run_study(small, tmp_path).runs
    assert alone["error"] < 1e-3
    assert alone["stored"][-1] == pytest.approx(5e3 * 0.001**2, rel=1e-9)
    assert alone["face_temperature"]["x-"][0] == pytest.approx(293.15)
    assert filled["half_rise_time"] < 0.8 * parker


def test_a_study_holds_t_and_measures_its_error(cli, tmp_path):
    (tmp_path / "wave.toml").write_text(
        """
        reference = { kind = "exact", temperature = "sin(t) * x^2" }
        output = { fields = "vtu" }
        methods = [{ discretization = { kind = "chebyshev", degree = 6 } }]
        [problem]
        domain = [[0, 1]]
        material = 1
        source = "2 * cos(t) * x^2 - 2 * sin(t)"
        boundary = { "x+" = { kind = "dirichlet", temperature = "sin(t)" } }
        times = [0.5, 1]
        capacity = 2
        """,
        encoding="utf-8",
    )
    for reused in (False, True):
        (run,) = cli("run", tmp_path / "wave.toml", "--json --out", tmp_path).json["runs"]
        assert run["error"] < 1e-6
        assert run["reused"] == reused
    assert run["heat"]["x+"] == pytest.approx(2 * np.cos([0.5, 1]) - 2, abs=1e-6)
    assert (tmp_path / run["fields"]).with_suffix(".pvd").exists()
