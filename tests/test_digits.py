"""In every physics, each digit that a table shows is one that a far tighter solve confirms."""

import csv
import io
import re
from dataclasses import replace
from decimal import Decimal

import numpy as np
import pytest

import homogen as hg
from homogen.core.tables import Rounded
from homogen.plugin import compute, current_registry
from homogen.study.results import as_csv, table_of
from support import BOUNDARIES, blobs

IMAGE = hg.Image(1 * blobs(np.random.default_rng(3), (18, 15), 0.7), unit="um")
SOLIDS = {
    0: {"young": 3e9, "poisson": 0.4, "expansion": 6e-5},
    1: {"young": 7e10, "poisson": 0.2, "expansion": 5e-6},
}
CASES = {
    "conduction": [{"materials": {0: 0.02, 1: 3}, "boundary": name} for name in BOUNDARIES],
    "flow": [{"pore": 1}, {"pore": 1, "boundary": "periodic"}],
    "elasticity": [{"materials": SOLIDS}],
    "electrode": [{"pore": 1, "active": 0, "frequencies": [0.013, 1.7]}],
}
EVERY = [
    pytest.param(entry.cls, case, id=f"{entry.kind}-{number}")
    for entry in current_registry().entries("physics")
    if not entry.cls.__module__.startswith("homogen_example")
    for number, case in enumerate(CASES[entry.kind])
]
pytestmark = pytest.mark.filterwarnings("ignore::homogen.HomogenWarning")


def cells(result):
    record = result.to_dict(True) if isinstance(result, hg.Result) else result.to_dict()
    tables = [table for table in result.tables(record) if table.rows[0][0] != "method"]
    return [cell for table in tables for row in table.rows for cell in row]


def unit(cell):
    return 10.0 ** Decimal(str(cell)).as_tuple().exponent


def digits(cell):
    return len(Decimal(str(cell)).as_tuple().digits)


def confirm(shown, exact, most):
    """Returns how many numbers were shown."""
    count = 0
    for cell, truth in zip(shown, exact, strict=True):
        if isinstance(cell, Rounded) and str(cell)[0] not in "?~" and float(str(cell)):
            assert abs(float(str(cell)) - truth) < 1.5 * unit(cell)
            assert digits(cell) <= most
            count += 1
        elif isinstance(cell, float) and not isinstance(cell, Rounded):
            assert cell == truth, "it depends on tol, and is not rounded"
        assert not re.fullmatch(r"~?-0\.?0*", str(cell))
    return count


@pytest.mark.parametrize(("physics", "case"), EVERY)
def test_every_digit_shown_holds(physics, case):
    question = physics(microstructure=IMAGE, **case)
    exact = compute(question, tol=1e-10)
    assert max(digits(cell) for cell in cells(exact) if isinstance(cell, Rounded)) in (9, 10)
    for places in (3, 6):
        result = compute(question, tol=10.0**-places)
        assert confirm(cells(result), cells(exact), max(places, 4)) >= 2
        rows = [physics.study.columns(r.to_dict(), True).values() for r in (result, exact)]
        assert confirm(*rows, places) >= 2
        assert not any(
            isinstance(x, Rounded) for x in physics.study.columns(result.to_dict(), False).values()
        )
    page = replace(result, notes=("<b>",))._repr_html_()
    assert "&lt;b&gt;" in page
    first = next(cell for cell in cells(result) if isinstance(cell, Rounded))
    assert f"<td>{first}</td>" in page


@pytest.mark.parametrize(("physics", "case"), EVERY)
def test_a_solve_that_stopped_early_shows_only_what_it_knows(physics, case):
    question = physics(microstructure=IMAGE, **case)
    for limit in (1, 3):
        result = compute(question, tol=1e-10, max_iter=limit, allow_partial=True)
        assert re.search("NOT CONVERGED.*estimated error", repr(result))
        error = min(load.error for load in result.convergence.values())
        for cell in physics.study.columns(result.to_dict(), True).values():
            if isinstance(cell, Rounded) and str(cell)[0] not in "?~0":
                assert unit(cell) > error * abs(cell)


def row(result, title):
    line = next(line for line in repr(result).splitlines() if line.startswith(title))
    return line.removeprefix(title).split()


def test_noise_is_zero_and_equal_principal_values_have_no_direction():
    disc = hg.Spheres(centres=[(0.5, 0.5)], radius=0.3).rasterize((16, 16))
    result = hg.homogenize(disc, {0: 1, 1: 10}, boundary="periodic", tol=1e-4)
    noisy = replace(result, conductivity=result.conductivity + np.array([[0, 3e-9], [-3e-9, 0]]))
    assert row(noisy, "K, row x") == [k := f"{result.conductivity[0, 0]:.3f}", "0"]
    assert row(noisy, "K, row y") == ["0", k]
    assert row(noisy, k) == ["-", "-"]
    assert noisy.to_dict()["conductivity"][0][1] == noisy.conductivity[0, 1] != 0


def test_a_small_column_keeps_its_own_digits():
    result = hg.homogenize([[0, 0], [1, 1]], {0: 1e-5, 1: 1}, tol=1e-4)
    assert row(result, "K, row x") == ["2.000e-05", "0"]
    assert row(result, "K, row y") == ["0", "0.5000"]


def test_bounds_are_rounded_outwards():
    result = hg.homogenize([[0, 0], [1, 1]], {0: 1, 1: 3}, axes="x", tol=1e-3)
    result = replace(result, bounds={"x": (1.4999, 1.5001)})
    assert row(result, "lower bound") + row(result, "upper bound") == ["1.49", "1.51"]


def test_a_study_prints_known_digits_and_stores_all():
    run = hg.homogenize([[0, 0], [1, 1]], {0: 1, 1: 2}, tol=1e-3).to_dict()
    run |= {"method": "<b>", "sweep": {}, "status": "converged", "error": 1.2345e-3}
    for physics, key in (("conduction", "Kxx"), ("not installed", "conductivity xx")):
        results = hg.StudyResults([run], "<i>", None, {}, physics)
        table = table_of(results, brief=True)
        shown = dict(zip(table.header, map(str, table.rows[0]), strict=True))
        assert (shown[key], shown["error"]) == ("1.33", "0.0012")
        assert "<td>1.33</td>" in results._repr_html_()
        assert not re.search("<[bi]>", results._repr_html_())
        stored = next(csv.DictReader(io.StringIO(as_csv(results))))
        assert (float(stored[key]), stored["error"]) == (run["conductivity"][0][0], "0.0012345")


def history_of(left, right, times):
    faces = {"x-": hg.Dirichlet(left), "x+": hg.Dirichlet(right)}
    problem = hg.Problem(hg.Box((0, 1)), 1.0, boundary=faces)
    return hg.evolve(problem, times, "finite-volume", initial=300.0, tol=1e-4)


def test_a_history_has_the_digits_of_its_range_and_exact_times():
    first, last = (
        line.split() for line in str(history_of(303, 300, [0.012345, 1e6])).split("\n")[1:]
    )
    assert first[0] == "0.012345"
    assert last == ["1e+06", "301.500", "-3.000e+06", "3.000e+06", "1.500"]


def test_heat_that_cancels_is_stored_as_zero_and_a_long_history_is_cut():
    history = history_of(301, 299, np.linspace(0, 1, 50))
    assert {line.split()[-1] for line in str(history).splitlines()} == {"stored", "0"}
    assert len(str(history).splitlines()) == 51
    assert history._repr_html_().count("<tr>") == 18
