"""A huge capacity or rate holds T where it acts, and must not hide the error elsewhere."""

import pytest

import homogen as hg
from support import at_resolution, methods

PATCH = "(abs(x - 0.5) < 0.2)"


def rod(kind, source=0):
    tied = kind not in methods("dirichlet")
    boundary = {"x": hg.Periodic()} if tied else {"x-": hg.Dirichlet(1), "x+": hg.Neumann(-1)}
    material = hg.Isotropic("2 + sin(2 * pi * x)")
    return hg.Problem(hg.Box((0, 1)), material, source=source, boundary=boundary)


def evolved(kind, contrast, tol):
    data = {"capacity": f"1 + {contrast} * {PATCH}", "initial": "cos(6 * x)", "tol": tol}
    return hg.evolve(rod(kind), 0.02, at_resolution(kind, 25), **data)


@pytest.mark.parametrize("kind", methods("transient"))
def test_tol_holds_beside_a_huge_capacity(kind):
    loose, tight = evolved(kind, 1e8, 1e-4), evolved(kind, 1e6, 1e-6)
    assert loose[0].temperature == pytest.approx(tight[0].temperature, abs=3e-4)
    assert not loose.notes


@pytest.mark.parametrize("kind", methods("transient"))
def test_rounding_is_told_where_it_passes_tol(kind):
    with pytest.warns(hg.HomogenWarning, match="rounding"):
        extreme = evolved(kind, 1e14, 1e-4)
    assert any("heats" in text for text in extreme.notes)
    if not any("put T off" in text for text in extreme.notes):
        limit = evolved(kind, 1e8, 1e-4)[0].temperature
        assert extreme[0].temperature == pytest.approx(limit, abs=2e-4)


@pytest.mark.parametrize("kind", methods("reaction", "insulator"))
def test_tol_holds_beside_a_huge_rate(kind):
    box, method = hg.Box((0, 1), (0, 1)), at_resolution(kind, 24)
    extreme, limit = (
        hg.solve(
            hg.Problem(box, 1.0, source=f"1 + {rate} * {PATCH} * (y < 0.5) * (x - T)"),
            method,
            tol=1e-6,
        )
        for rate in (1e14, 1e10)
    )
    assert extreme.temperature == pytest.approx(limit.temperature, abs=1e-5)


@pytest.mark.parametrize("kind", methods("transient", "dirichlet"))
def test_the_faces_do_not_get_what_a_huge_capacity_misses(kind):
    problem = hg.Problem(hg.Box((0, 1), (0, 1)), 1.0, boundary={"x": hg.Dirichlet("1 - x")})
    extreme, limit = (
        hg.evolve(
            problem,
            0.02,
            at_resolution(kind, 7),
            capacity=f"1 + {contrast} * {PATCH} * (y < 0.5)",
            initial="x * cos(6 * y)",
            tol=1e-3,
        )
        for contrast in (1e10, 1e4)
    )
    assert extreme.outflow["x-"] == pytest.approx(limit.outflow["x-"], rel=3e-3)
    assert extreme.heat["x-"] == pytest.approx(limit.heat["x-"], rel=3e-3)
