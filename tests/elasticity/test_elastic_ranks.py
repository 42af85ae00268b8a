"""Ranks give the serial answer, and a checkpoint passes between any numbers of them.

mpiexec runs this file as a script, once for each number of ranks.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pytest

import homogen as hg
from elastic_cases import PRECONDITIONERS, anisotropic, methods, solve
from homogen_elasticity import Cubic, Elastic
from jobs import Resumable, run_on_ranks
from plain_elastic import BOUNDARIES, LOADS
from support import blobs

LABELS, MODULI = blobs(np.random.default_rng(5), (16, 11, 9), 0.55), {0: (0, 0), 1: (1, 0.3)}
JOB = Resumable(
    solve, "stiffness", 8, {"labels": LABELS, "materials": MODULI, "loads": "xx", "tol": 1e-8}
)


@pytest.mark.parametrize(("boundary", "preconditioner"), methods())
def test_a_solve_resumes(boundary, preconditioner, tmp_path):
    JOB.interrupt(tmp_path, boundary=boundary, preconditioner=preconditioner)
    assert JOB.resumes(tmp_path, boundary=boundary, preconditioner=preconditioner)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change",
    [
        {"labels": LABELS[::-1]},
        {"materials": MODULI | {1: (1, 0.2)}},
        {"spacing": (1, 2, 1)},
        {"boundary": "mixed"},
    ],
)
def test_jobs_that_share_a_folder_keep_apart(change, tmp_path):
    JOB.interrupt(tmp_path)
    assert not JOB.resumes(tmp_path, **change)
    assert JOB.resumes(tmp_path)


@pytest.mark.parametrize("preconditioner", PRECONDITIONERS)
def test_memory_check_refuses_only_what_would_not_fit(preconditioner, monkeypatch):
    labels = np.zeros((96, 96, 96), np.uint8)
    labels[:, 8:32] = 1
    job = {"materials": {0: (1, 0), 1: (5, 0)}, "loads": "xx", "tol": 1e-4}
    monkeypatch.setenv("HOMOGEN_MEMORY", str(30e-9 * labels.size))
    with pytest.raises(hg.InputError, match="memory"):
        solve(labels, preconditioner=preconditioner, **job)
    monkeypatch.setenv("HOMOGEN_MEMORY", str(200e-9 * labels.size))
    found = solve(labels, preconditioner=preconditioner, **job).stiffness[0, 0]
    assert found == pytest.approx(2, 1e-4)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree_with_serial(ranks, tmp_path):
    JOB.interrupt(tmp_path / "from one")
    run_on_ranks(ranks, __file__, tmp_path)
    assert JOB.resumes(tmp_path / "to one")


def samples():
    """A name, the labels, their materials, and options."""
    rng = np.random.default_rng(3)
    porous = {0: Elastic(0, 0), 1: Elastic(3, 0.3, expansion=1.0)}
    options = {"spacing": (1, 2, 0.7), "loads": ["xy", "thermal"]}
    yield "cut along x", blobs(rng, (23, 9, 8), 0.7), porous, options
    # A rank may have no solid, or no void.
    for name, rest in [("void", 0), ("solid", 1)]:
        labels = np.full((18, 11), rest, np.uint8)
        labels[:5] = blobs(rng, (5, 11), 0.85)
        yield f"mostly {name}", labels, porous, {"loads": ["xx", "yy"], "plane": "stress"}
    crystals = {0: anisotropic(rng), 1: Cubic(17, 12, 8, euler=rng.uniform(0, 3, (6, 7, 13, 3)))}
    options = {"spacing": 1e-6, "loads": ["zz", "xz"]}
    yield "cut along z", blobs(rng, (13, 7, 6), 0.6).T, crystals, options
    composite = {0: (1, 0.3), 1: (20, 0.2)}
    yield "in float32", blobs(rng, (37, 31, 30), 0.5), composite, {"loads": "xy", "tol": 1e-5}


def assert_as_serial(shared, serial, case):
    assert shared.carries == serial.carries, case
    window, names = shared.grid_data().slab.window, LOADS[len(serial.shape)]
    for load in serial.loads:
        found, expected = (
            one.thermal_stress if load == "thermal" else one.stiffness[:, names.index(load)]
            for one in (shared, serial)
        )
        scale = np.abs(expected).max()
        assert np.abs(found - expected).max() <= 2 * serial.tol * scale, (load, case)
        for label, stress in serial.phase_stress.items():
            assert shared.phase_stress[label][load] == pytest.approx(stress[load], abs=1e-3 * scale)
        part, whole = shared.stress(load), serial.stress(load)
        assert np.abs(part - whole[window]).max() <= 1e-2 * np.abs(whole).max(), (load, case)


def on_ranks(comm, folder):
    assert JOB.resumes(folder / "from one", comm=comm)
    JOB.interrupt(folder / "to one", comm=comm)
    cases = list(itertools.product(samples(), BOUNDARIES))
    # More ranks than cores wait long for each message, so three take fewer cases.
    for (name, labels, materials, options), boundary in cases if comm.size == 2 else cases[1::5]:
        shared, serial = (
            solve(labels, materials, boundary, **options, comm=c) for c in (comm, None)
        )
        assert_as_serial(shared, serial, (name, boundary))


if __name__ == "__main__":
    from mpi4py import MPI

    on_ranks(MPI.COMM_WORLD, Path(sys.argv[1]))
