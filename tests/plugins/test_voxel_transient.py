"""What the voxel methods do in time with pores, cut cells and their set-up."""

import numpy as np
import pytest
from scipy import ndimage

import homogen as hg
from homogen.grids.multigrid import cycle
from support import at_resolution, blobs, methods

VOXELS = methods("transient", "insulator")
SQUARE = hg.Box((0, 1), (0, 1))


def porous(labels, k=1.0, **data):
    image = hg.Image(labels, spacing=1 / len(labels))
    return hg.Problem(image.domain, hg.Composite(image, {0: 0, 1: k}), **data)


def imbalance(history):
    return np.abs(history.stored + sum(history.heat.values(), 0.0) - history.generated).max()


@pytest.mark.parametrize("kind", VOXELS)
def test_each_closed_pore_keeps_its_heat_at_any_tol(kind, rng):
    labels, initial = blobs(rng, (40, 33), 0.4), "sin(9 * x) + y"
    problem = porous(labels, source=2, boundary={"x-": hg.Robin("1 + t", 5)})
    capacity = {0: 4, 1: 0.5}
    first, last = hg.evolve(problem, [0, 0.1], kind, capacity=capacity, initial=initial, tol=0.02)
    rise = last.temperature - first.temperature
    assert rise[labels == 0] == pytest.approx(0.05, abs=1e-12)
    pores, count = ndimage.label(labels, np.ones((3, 3)))
    closed = np.setdiff1d(np.arange(1, count + 1), pores[0])
    assert closed.size > 2
    assert ndimage.mean(rise, pores, closed) == pytest.approx(0.4, abs=1e-11)
    assert rise[np.isin(pores, closed)].std() > 0.1


CASES = {
    "jumps": {"boundary": {"x": hg.Periodic(2), "y-": hg.Robin(3, 1), "y+": hg.Dirichlet("2*x")}},
    "reaction": {"source": "x - (1 + t) * T", "boundary": {"x": hg.Periodic(-1)}},
    "corners": {"boundary": {"x": hg.Dirichlet("y + t"), "y": hg.Dirichlet("y + t")}},
    "patch": {"boundary": {"x-": hg.Patch("y < 0.5", hg.Dirichlet(1), hg.Robin(2))}},
    "radiation": {"boundary": {"x-": hg.Dirichlet(2), "x+": hg.Neumann("T^4")}},
}


@pytest.mark.parametrize("kind", VOXELS)
@pytest.mark.parametrize("case", CASES)
def test_heat_is_conserved_to_rounding(kind, case, rng):
    problem = porous(blobs(rng, (15, 12), 0.7), [1.0, 3.0], **CASES[case])
    history = hg.evolve(problem, 0.1, kind, capacity={0: 2, 1: 1}, initial="1 + x*y", tol=0.02)
    assert abs(history.stored[0]) > 1e-3
    assert imbalance(history) < 1e-12


@pytest.mark.parametrize("kind", VOXELS)
@pytest.mark.parametrize("case", ["jumps", "patch", "radiation"])
@pytest.mark.parametrize("preconditioner", ["multigrid", "transform"])
def test_it_ends_at_the_steady_solution(kind, case, preconditioner, rng):
    image = hg.Image(blobs(rng, (11, 8), 0.5), spacing=1 / 11)
    problem = hg.Problem(image.domain, hg.Composite(image, {0: 1, 1: 3}), source=1, **CASES[case])
    method = hg.discretization(kind, preconditioner=preconditioner)
    last = hg.evolve(problem, 1e4, method, capacity={0: 0, 1: 1}, initial=1, tol=1e-3)[0]
    steady = hg.solve(problem, kind)
    assert last.temperature == pytest.approx(steady.temperature, abs=1e-3)
    assert last.flux == pytest.approx(steady.flux, abs=2e-2)


@pytest.mark.parametrize("kind", VOXELS)
def test_each_face_gets_its_own_flow(kind):
    box, given = hg.Box((0, 1), (0, 2), (0, 3)), hg.Dirichlet("x + 2*y")
    problem = hg.Problem(box, 5.0, boundary=dict.fromkeys("xyz", given))
    flow = hg.evolve(
        problem, 1, at_resolution(kind, (3, 4, 5)), initial="x + 2*y", tol=1e-3
    ).outflow
    expected = {"x-": 30, "x+": -30, "y-": 30, "y+": -30, "z-": 0, "z+": 0}
    assert {face: rates[0] for face, rates in flow.items()} == pytest.approx(expected, abs=1e-4)


@pytest.mark.parametrize("scanned", [False, True])
@pytest.mark.parametrize("k", [0.0, 7.0])
def test_cut_cells_hold_their_phases_true_heat(scanned, k):
    geometry, area = hg.Spheres([[0.47, 0.52]], 0.31, box=SQUARE), np.pi * 0.31**2
    if scanned:
        x, y = np.meshgrid(*SQUARE.centres([24, 24]), indexing="ij")
        geometry = hg.Image(-np.hypot(x - 0.47, y - 0.52), spacing=1 / 24).threshold(-0.31)
    material = hg.Composite(geometry, {0: 1.0, 1: k})
    problem = hg.Problem(SQUARE, material, boundary={"x": hg.Dirichlet(0)})
    data = {"capacity": {0: 2, 1: 9}, "initial": {0: 1, 1: 3}, "tol": 1e-3}
    history = hg.evolve(problem, 100, at_resolution("cut-cell", 24), **data)
    assert -history.stored[0] == pytest.approx(2 * (1 - area) + 27 * area * (k > 0), rel=3e-3)
    assert history.at(0.5, 0.5)[0] == pytest.approx(0 if k else 3, abs=3e-3)


@pytest.mark.parametrize("kind", VOXELS)
def test_heat_that_cannot_be_stored_or_carried_is_refused(kind):
    labels = np.array([[1, 1, 0, 0], [1, 1, 0, 1], [1, 1, 0, 0]])
    for data, capacity, message in (
        ({"boundary": {"x-": hg.Neumann("-(t > 0.5)")}}, 1, "face x- where k = 0"),
        ({"source": 1}, {0: 0, 1: 1}, "no capacity"),
        ({"source": 1}, {0: 1, 1: "y < 0.7"}, "cut off"),
    ):
        with pytest.raises(hg.InputError, match=message):
            hg.evolve(porous(labels, **data), 1, kind, capacity=capacity, tol=0.01)


@pytest.mark.parametrize("kind", VOXELS)
def test_a_flux_enters_layers_that_do_not_conduct_across(kind):
    problem = hg.Problem(SQUARE, [0.0, 1.0], boundary={"x-": hg.Neumann("-6 * y")})
    assert hg.evolve(problem, 1, at_resolution(kind, 4), tol=0.01).stored[0] == pytest.approx(3)


@pytest.mark.parametrize("kind", VOXELS)
def test_the_outside_of_a_core_holds_no_heat(kind):
    image = hg.Image(np.tile([1, 1, 1, 7], (4, 1)), outside=7)
    material = hg.Composite(image, {1: 1.0})
    problem = hg.Problem(image.domain, material, source=1, boundary={"x-": hg.Neumann(-2)})
    assert hg.evolve(problem, 1, kind, tol=0.01).stored[0] == pytest.approx(12 + 2 * 3)


@pytest.mark.parametrize("kind", VOXELS)
def test_all_steps_share_one_hierarchy(kind, rng, monkeypatch):
    built, build = [], cycle.Multigrid.__init__
    monkeypatch.setattr(cycle.Multigrid, "__init__", lambda *given: built.append(build(*given)))
    boundary = {"x-": hg.Dirichlet(1), "x+": hg.Robin("100 * t")}
    problem = porous(blobs(rng, (64, 64), 0.7), boundary=boundary)
    history = hg.evolve(problem, [1e-4, 1], kind, tol=1e-2)
    assert len(built) == 1
    assert history.convergence.iterations < 5 * 5 * history.steps


@pytest.mark.parametrize("kind", VOXELS)
def test_what_guesses_missed_saves_iterations_and_changes_nothing(kind, rng, monkeypatch):
    boundary = {"x-": hg.Patch("y < 0.5 + (t > 0.05)", hg.Dirichlet(1), hg.Robin(2))}
    problem = porous(blobs(rng, (36, 31), 0.7), boundary=boundary | {"y": hg.Periodic(1)})
    history = hg.evolve(problem, [0.04, 0.1], kind, tol=1e-4)
    monkeypatch.setattr("homogen_voxel.grounded.space._FEW_CELLS", np.inf)
    plain = hg.evolve(problem, [0.04, 0.1], kind, tol=1e-4)
    assert history.convergence.iterations < 0.8 * plain.convergence.iterations
    for one, other in zip(history, plain, strict=True):
        assert one.temperature == pytest.approx(other.temperature, abs=1e-5)
    assert imbalance(history) < 1e-12


@pytest.mark.parametrize("h", [1e16, 1e20, 1e30])
def test_a_huge_h_holds_steady_elements_as_a_dirichlet_face_does(h, rng):
    image = hg.Image(blobs(rng, (16, 13), 0.5), spacing=1 / 16)
    material = hg.Composite(image, {0: 1, 1: 3})
    film, fixed = (
        hg.solve(
            hg.Problem(image.domain, material, boundary={"x-": face, "x+": hg.Dirichlet(0)}),
            "finite-element",
        )
        for face in (hg.Robin(h, "1 + y"), hg.Dirichlet("1 + y"))
    )
    assert film.temperature == pytest.approx(fixed.temperature, abs=1e-8)
