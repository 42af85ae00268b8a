"""What surrounds the flow solver: input, units, notes, fields, the command and studies."""

import csv
import json
import subprocess
import sys
import warnings
from pathlib import Path

import numpy as np
import pytest

import homogen as hg
import homogen_flow
import plain_flow
from homogen_flow import permeability
from support import ROOT, blobs

MPIEXEC = Path(sys.executable).with_name("mpiexec")
pytestmark = pytest.mark.filterwarnings("ignore:much of the dissipation")


def slit(width=16, period=20):
    labels = np.zeros((4, period), np.uint8)
    labels[:, 2 : 2 + width] = 1
    return labels


# The scheme's closed form for a slit of h voxels: (h / period) (h² + 2) / 12.
SLIT = 0.8 * 258 / 12


def noted(result, words):
    return any(words in text for text in result.notes)


def test_names_load_on_first_use():
    code = "import sys, homogen, homogen_flow; assert 'numpy' not in sys.modules"
    subprocess.run([sys.executable, "-c", code], check=True)
    assert all(getattr(homogen_flow, name).__name__ == name for name in homogen_flow.__all__)
    assert not hasattr(homogen_flow, "porosity")


def test_a_slit_flows_along_itself_and_is_blocked_across():
    result = permeability(slit(), pore=1)
    assert result.permeability == pytest.approx(np.diag([SLIT, 0]), rel=1e-4, abs=0)
    assert (result.tol, result.solver.kind, result.porosity) == (1e-4, "minres", 0.8)
    assert result.percolates == {"x": True, "y": False}
    assert result.connected_fraction == {"x": 0.8, "y": 0}
    assert result.hydraulic_tortuosity == {"x": pytest.approx(1, abs=1e-2), "y": None}
    assert result.throat_share == {"x": 0, "y": None}
    assert not result.pressure("y").any()
    assert not result.velocity("y").any()
    assert result.notes == (
        "no path of pores crosses the sample along y: the permeability there is 0",
    )
    assert result.square_metres is result.millidarcy is None
    assert not {"millidarcy", "square_metres", "outside"} & result.to_dict().keys()


def test_units():
    result = permeability(hg.Image(slit(), 2.0, unit="um"), pore=1, axes="x")
    assert result.permeability[0, 0] == pytest.approx(4 * SLIT, rel=1e-4)
    assert result.square_metres[0, 0] / 1e-12 == pytest.approx(4 * SLIT, rel=1e-4)
    assert result.millidarcy[0, 0] == pytest.approx(4 * SLIT * 1013.25, rel=1e-4)
    assert result.to_dict()["millidarcy"][0] == [result.millidarcy[0, 0], None]
    assert "in millidarcy" in repr(result)
    # A new spacing is in a unit of its own.
    assert permeability(hg.Image(slit(), unit="um"), 1, spacing=3, axes="x").millidarcy is None


@pytest.mark.parametrize("pore", [(1, 2), [2, 1, 2], np.array([1, 2]), {1, 2}, range(1, 3)])
def test_several_labels_are_one_pore_space(pore):
    labels = slit()
    labels[:, 5:9] = 2
    result = permeability(labels, pore, axes="x")
    assert (result.pore, result.porosity) == ((1, 2), pytest.approx(0.8))
    assert result.permeability[0, 0] == pytest.approx(SLIT, rel=1e-4)


@pytest.mark.parametrize("pore", [True, False])
def test_a_mask(pore):
    result = permeability((slit() == 1) == pore, pore=pore, axes="x")
    assert result.permeability[0, 0] == pytest.approx(SLIT, rel=1e-4)


def core():
    x, y, _ = np.indices((12, 12, 4))
    return hg.Image(np.where(np.hypot(x - 5.5, y - 5.5) < 6, 1, 2), outside=2)


GREY = np.random.default_rng(0).integers(0, 200, (24, 24))
SPECK = hg.Spheres([[0.5, 0.5]], radius=0.01)


@pytest.mark.filterwarnings("ignore:the shape has a feature")
@pytest.mark.parametrize(
    ("sample", "options", "message"),
    [
        (slit(), {"pore": 3}, "no label 3; it has labels 0, 1"),
        (slit(), {"pore": [1, 3]}, "no label 3"),
        (slit(), {"pore": [0, 1]}, "no wall"),
        (np.ones((4, 4), int), {}, "no wall"),
        (slit(), {"pore": []}, "pore: .*at least 1"),
        (slit(), {"pore": 0.5}, "whole number"),
        (slit(), {"pore": ["1", ""]}, r"pore\[1\]: a label is empty"),
        (slit(), {"axes": ""}, "axes: no axis is chosen"),
        (slit(), {"axes": "w"}, "no axis 'w'; axes are named"),
        (slit(), {"solver": "refinement"}, "operator that is available at other resolutions"),
        (slit(), {"pore": "other"}, "name each label"),
        (slit(), {"boundary": "dirichlet"}, "Valid: through, through-periodic, periodic"),
        (slit(), {"axes": "z"}, "no axis 'z' in 2D"),
        (slit(), {"solver": "cg"}, "use .*minres"),
        (slit(), {"discretization": "dbfft"}, "Valid: finite-volume"),
        (np.array([0, 1, 1]), {}, "2D or 3D"),
        (GREY, {}, "give a threshold"),
        (GREY / 7, {}, "give a threshold"),
        (core(), {"pore": 2}, "label 2 marks the outside"),
        (core(), {"axes": "x"}, "no permeability along x"),
        (core(), {"boundary": "periodic"}, "with an outside, use through"),
        (SPECK, {"pore": 0, "discretization": {"cells": 8}}, "misses the solid"),
        (SPECK, {"pore": 1, "discretization": {"cells": 8}}, "misses the pores"),
    ],
)
def test_bad_input(sample, options, message):
    with pytest.raises(hg.InputError, match=message):
        permeability(sample, **{"pore": 1} | options)


def test_many_grains_are_not_a_grey_scan():
    labels = np.kron(np.arange(2, 22)[:, None], np.ones((4, 20), int))
    labels[:, 2:18] = 1
    assert permeability(labels, 1, axes="x").permeability[0, 0] == pytest.approx(SLIT, rel=1e-4)


def test_refine_and_cells_split_the_voxels():
    image = hg.Image(slit(), unit="mm")
    for options in ({"refine": 2}, {"discretization": {"cells": (8, 40)}}):
        result = permeability(image, 1, axes="x", **options)
        assert result.permeability[0, 0] == pytest.approx(0.8 * (256 + 2 / 4) / 12, rel=1e-4)
        assert (result.shape, result.spacing, result.unit) == ((4, 20), (1, 1), "mm")
        assert result.velocity().shape == (8, 40, 2)


def test_a_shape_is_solved_as_its_voxels():
    disc = hg.Spheres([[0.5, 0.5]], radius=0.3)
    result = permeability(disc, 0, axes="x", discretization={"cells": 16})
    labels = disc.rasterize((16, 16))
    expected = plain_flow.solve(labels == 0, "through", 0, 1 / 16)[0]
    assert result.permeability[:, 0] == pytest.approx(expected, rel=1e-4, abs=1e-12)
    assert (result.shape, result.porosity) == ((16, 16), np.mean(labels == 0))
    assert noted(permeability(disc, 0, axes="x"), "taken as 64 x 64 voxels")


@pytest.mark.parametrize(("width", "warns"), [(2, True), (8, False)])
def test_narrow_throats_warn(width, warns):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        result = permeability(slit(width), 1, axes="x")
    assert noted(result, "narrow throats, under four voxels") == warns
    assert [w.category for w in caught] == [hg.HomogenWarning] * warns


def test_faces_that_do_not_match_are_noted(rng):
    tile = blobs(rng, (192, 64), 0.75, 3)
    assert not noted(permeability(tile, 1, boundary="periodic"), "do not match")
    assert noted(permeability(tile[:, :40], 1, boundary="periodic"), "do not match along y:")
    assert not noted(permeability(tile[:, :40], 1), "do not match")


def test_a_core_with_no_outside_is_noted_but_a_fibre_is_not():
    x, y, _ = np.indices((32, 32, 4))
    rod = np.hypot(x - 15.5, y - 15.5) < 14.5
    assert noted(permeability(rod, pore=True, axes="z"), "looks like a core")
    assert not permeability(rod, pore=False, axes="z").notes


def test_principal_values_need_the_periodic_tensor():
    x, y = np.indices((16, 16))
    labels = (x - y) % 16 < 10
    result = permeability(labels, True, boundary="periodic")
    along = np.trace(plain_flow.permeability(labels, "periodic"))
    assert result.principal_values == pytest.approx([along, 0], abs=3e-4 * along)
    assert result.principal_directions[0] == pytest.approx([0.5**0.5] * 2, abs=1e-3)
    assert "principal value" in repr(result)
    mirrored = permeability(slit(), 1)
    assert "principal_values" not in mirrored.to_dict()
    with pytest.raises(hg.InputError, match="periodic"):
        _ = mirrored.principal_values


@pytest.mark.parametrize("refine", [1, 2])
def test_a_core_has_no_slip_even_where_it_touches_the_box(refine):
    image = core()
    pores = np.kron(image.labels == 1, np.ones((refine,) * 3, bool))
    walled = np.pad(pores[..., :2], [(1, 1), (1, 1), (0, 0)])
    expected = plain_flow.solve(walled, "periodic", 2, 1 / refine)[0][2] / walled.mean()
    result = permeability(image, 1, refine=refine)
    assert result.permeability[2, 2] == pytest.approx(expected, rel=1e-4)
    assert np.isnan(result.permeability).sum() == 8
    assert (result.porosity, result.fractions) == (1, {1: 1})
    assert result.connected_fraction == {"z": pytest.approx(1)}
    assert (result.outside, result.sample_share) == (2, pytest.approx(pores.mean()))
    assert np.array_equal(result.velocity()[..., 2] > 0, pores)
    data = result.grid_data()
    assert np.array_equal(data.arrays["phase"]() == 1, pores)
    assert data.nodes[0] == pytest.approx(np.arange(12 * refine + 1) / refine)
    assert result.face_velocities()[0].shape == (12 * refine + 1, 12 * refine, 4 * refine)


def test_sides_that_slip_in_spite_of_an_outside_are_named():
    duct = np.ones((24, 24, 2), int)
    duct[::23, ::23] = 2
    with pytest.warns(hg.HomogenWarning, match="along x and y and z, .* slips"):
        permeability(hg.Image(duct, outside=2), 1, axes="z")
    walled = np.pad(duct, [(1, 1), (1, 1), (0, 0)], constant_values=2)
    result = permeability(hg.Image(walled, outside=2), 1)
    # A square duct of side a has 0.035144 a².
    assert result.permeability[2, 2] == pytest.approx(0.035144 * 24**2, rel=0.02)
    assert not noted(result, "slips")
    with warnings.catch_warnings():
        warnings.simplefilter("error")
        plate = permeability(hg.Image(np.dstack([slit()] * 2), outside=0), 1)
    assert noted(plate, "along x and z, so")
    assert plate.permeability[0, 0] == pytest.approx(SLIT / 0.8, rel=1e-4)


def test_fields_by_load(rng):
    labels = blobs(rng, (12, 10), 0.8)
    result = permeability(labels, 1, tol=1e-10)
    for j, axis in enumerate("xy"):
        mean = result.velocity(axis)[..., j].mean()
        assert mean == pytest.approx(result.permeability[j, j], rel=1e-3)
        assert np.array_equal(result.pressure(axis), result.pressure(j))
    names = ["phase", "pressure_x", "velocity_x", "pressure_y", "velocity_y"]
    assert list(result.grid_data().arrays) == names
    assert np.array_equal(result.grid_data().arrays["velocity_y"](), result.velocity("y"))
    with pytest.raises(hg.InputError, match="name one load"):
        result.velocity()
    with pytest.raises(hg.InputError, match="fields=True"):
        permeability(labels, 1, fields=False).pressure("x")


def test_the_picture_shows_a_load_that_flows():
    labels = [plot.get_ylabel() for plot in permeability(slit().T, 1).plot().axes]
    assert {"phase", "pressure_y", "|velocity_y|"} <= set(labels)


def test_command(cli, tmp_path):
    labels = slit()
    labels[:, 5:9] = 2
    np.save(file := tmp_path / "slit.npy", labels)
    asked = ["permeability", file, "--axis-order xy --pore 1 --pore 2 --spacing 2 --unit um"]
    record = cli(*asked, "--axis x --json --export", tmp_path / "flow.vti").json
    assert record["permeability"] == [[pytest.approx(4 * SLIT, rel=1e-4), None], [0, None]]
    assert record["millidarcy"][0][0] == pytest.approx(4 * SLIT * 1013.25, rel=1e-4)
    assert (record["boundary"], list(record["convergence"])) == ("through", ["x"])
    assert b'Name="velocity"' in (tmp_path / "flow.vti").read_bytes()
    text = cli(*asked).out
    assert all(word in text for word in ("permeability (um^2)", "blocked", "note: no path"))
    for flags, message in {"": "--pore", "--pore 7": "no label 7", "--pore a": "'a'"}.items():
        done = cli("permeability", file, flags)
        assert (done.status, message in done.err) == (2, True)


@pytest.mark.skipif(not MPIEXEC.exists(), reason="the mpich wheel is not installed")
def test_command_on_ranks(cli, rng, tmp_path):
    np.save(file := tmp_path / "crop.npy", blobs(rng, (192, 64), 0.75, 3)[:, :40])
    asked = f"permeability {file.name} --pore 1 --bc periodic --refine 2 --tol 1e-8 --json"
    command = [MPIEXEC, "-n", "2", sys.executable, "-m", "homogen", *asked.split()]
    done = subprocess.run(
        [*command, "--export", "flow.pvti"], cwd=tmp_path, capture_output=True, timeout=400
    )
    assert done.returncode == 0, done.stderr[-2000:]
    shared, serial = json.loads(done.stdout), cli("permeability", file, *asked.split()[2:]).json
    assert any("do not match" in text for text in serial["notes"])
    for key in ("shape", "spacing", "fractions", "porosity", "notes"):
        assert shared[key] == serial[key]
    assert np.allclose(shared["permeability"], serial["permeability"], rtol=0, atol=1e-6)
    assert len(list(tmp_path.glob("flow.piece*"))) == 2


def test_a_solve_that_stops_early_says_so_and_resumes(rng, tmp_path):
    labels, seen = blobs(rng, (24, 24), 0.8), []
    options = {"axes": "x", "checkpoint": tmp_path}
    fresh = permeability(labels, 1, axes="x", progress=lambda *step: seen.append(step[0]))
    count = fresh.convergence["x"].iterations
    assert set(seen) == {"x"}
    with pytest.raises(hg.ConvergenceError, match="load x"):
        permeability(labels, 1, max_iter=count - 3, **options)
    resumed = permeability(labels, 1, **options)
    assert resumed.convergence["x"].iterations < count
    assert resumed.permeability[0, 0] == pytest.approx(fresh.permeability[0, 0], rel=2e-4)


def test_study(cli, tmp_path):
    asked = ["run", ROOT / "microstructures/cylinders-flow.toml", "--out", tmp_path, "--json"]
    runs = cli(*asked).json["runs"]
    assert [run["resolution"] for run in runs] == [32, 64, 128]
    assert runs[-1]["error"] < 0.02
    with (tmp_path / "results.csv").open(newline="", encoding="utf-8") as file:
        rows = list(csv.DictReader(file))
    assert [float(row["Kxx"]) for row in rows] == [run["permeability"][0][0] for run in runs]
    assert float(rows[0]["hydraulic tortuosity x"]) > 1
    assert "Kxx" in (tmp_path / "report.html").read_text(encoding="utf-8")
    assert all(run["reused"] for run in cli(*asked).json["runs"])
