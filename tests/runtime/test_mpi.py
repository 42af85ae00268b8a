"""Real ranks, started by the mpiexec of the `mpich` wheel."""

import json
import subprocess
import sys
from pathlib import Path

import h5py
import numpy as np
import pytest
import tifffile

import homogen as hg
import vtk_io
from support import ROOT, blobs

MPIEXEC = Path(sys.executable).with_name("mpiexec")
PORES = "--k 0=0 --k 1=1 --axis x"
pytestmark = pytest.mark.skipif(not MPIEXEC.exists(), reason="the mpich wheel is not installed")


def launch(ranks, *parts):
    words = [w for p in parts for w in (p.split() if isinstance(p, str) else [str(p)])]
    return subprocess.run(
        [MPIEXEC, "-n", str(ranks), sys.executable, *words],
        capture_output=True,
        text=True,
        timeout=400,
    )


def script(ranks, name, folder):
    return launch(
        ranks,
        "-m mpi4py" * (name.endswith(("agree", "differ"))),
        ROOT / "tests/on_ranks.py",
        name,
        folder,
    )


def messages(done):
    return [line for line in done.stderr.splitlines() if "compiling" not in line]


@pytest.fixture
def labels(tmp_path, rng):
    labels = blobs(rng, (45, 38, 41), 0.4)
    np.save(tmp_path / "a.npy", labels)
    return labels


@pytest.fixture
def serial(labels):
    return hg.homogenize(labels, {0: 0.0, 1: 1.0}, axes="x")


def test_every_method_and_boundary_agrees_with_serial(tmp_path):
    done = script(2, "agree", tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]


def test_cut_cells_agree_with_serial(tmp_path):
    done = script(3, "cut_cells_agree", tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]


def test_ranks_are_balanced_by_unknowns(tmp_path):
    done = script(3, "lopsided_images_agree", tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]


@pytest.mark.parametrize(("ranks", "name"), [(1, "a.npy"), (2, "a.raw"), (3, "a.h5"), (4, "a.tif")])
def test_command_reads_solves_and_writes_in_pieces(ranks, name, labels, serial, tmp_path):
    labels.T.tofile(tmp_path / "a.raw")
    tifffile.imwrite(tmp_path / "a.tif", labels.T, compression="zlib")
    with h5py.File(tmp_path / "a.h5", "w") as file:
        file["im"] = labels.T
    done = launch(
        ranks,
        "-m homogen solve",
        tmp_path / name,
        PORES,
        "--shape 45,38,41 --json --export",
        tmp_path / "f.pvti",
    )
    record = json.loads(done.stdout)
    assert record["conductivity"][0][0] == pytest.approx(serial.conductivity[0, 0], rel=1e-6)
    assert record["convergence"]["x"]["iterations"] <= 1.2 * serial.convergence["x"].iterations
    assert record["fractions"]["1"] == labels.mean()
    positions, arrays = vtk_io.load(tmp_path / "f.pvti")
    assert np.array_equal(positions, np.indices(labels.shape).T.reshape(-1, 3) + 0.5)
    assert np.array_equal(arrays["phase"], labels.T.ravel())
    assert np.abs(arrays["temperature"] - serial.solutions["x"].temperature.T.ravel()).max() < 0.02


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ("--k 0=0", "no conductivity is given"),
        ("--k other=1 --method chebyshev", "cannot take several MPI ranks; use finite-volume"),
        ("--k other=1 --crop :5,:,:", "use at most 2"),
        ("--k other=1 --export f.vtu", "use .pvti"),
    ],
)
def test_bad_input_gets_one_message(flags, message, labels, tmp_path):
    done = launch(3, "-m homogen solve", tmp_path / "a.npy", flags, "--json")
    assert (done.returncode, done.stdout, len(messages(done))) == (2, "", 1)
    assert message in done.stderr


def test_bad_input_on_one_rank_ends_them_all(tmp_path):
    np.save(tmp_path / "a.npy", np.where(np.arange(30)[:, None] == 29, np.nan, np.ones((30, 4))))
    done = launch(3, "-m homogen solve", tmp_path / "a.npy", "--k 1=1")
    assert (done.returncode, len(messages(done))) == (2, 1)
    assert "NaN" in done.stderr


def test_ranks_with_other_inputs_are_refused(tmp_path):
    done = script(2, "differ", tmp_path)
    assert done.returncode == 0, done.stderr[-2000:]


def test_ranks_with_other_commands_are_refused_unless_independent(tmp_path):
    for rank in range(2):
        np.save(tmp_path / f"{rank}.npy", np.full((8, 8), rank))
    line = f"'{sys.executable}' -m homogen solve $PMI_RANK.npy --k 0=2 --k 1=3 --json >$PMI_RANK"
    refused, apart = (
        subprocess.run(
            [MPIEXEC, "-n", "2", "sh", "-c", setting + line],
            cwd=tmp_path,
            capture_output=True,
            text=True,
            timeout=400,
        )
        for setting in ("", "HOMOGEN_MPI=0 ")
    )
    assert (refused.returncode, len(messages(refused)), apart.returncode) == (2, 1, 0)
    assert "differ in their command" in refused.stderr
    assert "HOMOGEN_MPI=0" in refused.stderr
    found = [json.loads((tmp_path / name).read_text())["conductivity"][0][0] for name in "01"]
    assert found == pytest.approx([2, 3])


def test_exception_on_one_rank_ends_them_all(labels, tmp_path):
    done = script(2, "fail_on_one_rank", tmp_path)
    assert done.returncode == 1
    assert done.stderr.count("ZeroDivisionError") == 1


def test_killed_solve_resumes_on_another_number_of_ranks(serial, tmp_path):
    assert script(2, "killed_while_saving", tmp_path).returncode != 0
    done = launch(
        3, "-m homogen solve", tmp_path / "a.npy", PORES, "--json --checkpoint", tmp_path / "saved"
    )
    record = json.loads(done.stdout)
    assert "resumed" in record["notes"][0]
    assert record["conductivity"][0][0] == pytest.approx(serial.conductivity[0, 0], rel=1e-6)
    assert record["convergence"]["x"]["iterations"] < serial.convergence["x"].iterations
    assert not list((tmp_path / "saved").iterdir())


def test_studies_spread_their_runs(cli, tmp_path):
    study = tmp_path / "study.json"
    table = {
        "microstructure": {"kind": "checkerboard"},
        "materials": {"0": 1, "1": 4},
        "sweep": {"resolution": [8, 16, 24]},
        "methods": [{"discretization": "finite-volume"}],
    }
    study.write_text(json.dumps(table))
    alone = [run["conductivity"] for run in hg.run_study(study).runs]
    on_ranks = json.loads(launch(3, "-m homogen run", study, "--json").stdout)["runs"]
    assert [run["conductivity"] for run in on_ranks] == alone
    next((tmp_path / "study-results/runs").iterdir()).unlink()
    in_jobs = cli("run", study, "--jobs 2 --json").json["runs"]
    assert [run["conductivity"] for run in in_jobs] == alone
    assert sorted(run["reused"] for run in in_jobs) == [False, True, True]
