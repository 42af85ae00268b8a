"""Ranks give the serial answer, and a checkpoint passes between any numbers of them.

mpiexec runs this file as a script, once for each number of ranks.
"""

import itertools
import sys
from pathlib import Path

import numpy as np
import pytest

import homogen as hg
from flow_cases import solve
from homogen.grids.multigrid import cycle
from jobs import Resumable, run_on_ranks
from plain_flow import BOUNDARIES
from support import blobs

PORES = blobs(np.random.default_rng(5), (26, 17, 15), 0.55)
JOB = Resumable(
    solve, "permeability", 12, {"pore": PORES, "boundary": "through", "axes": "x", "tol": 1e-6}
)


@pytest.mark.parametrize("boundary", BOUNDARIES)
def test_a_solve_resumes(boundary, tmp_path):
    JOB.interrupt(tmp_path, boundary=boundary)
    assert JOB.resumes(tmp_path, boundary=boundary)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    "change", [{"pore": PORES[::-1]}, {"spacing": (1, 2, 1)}, {"boundary": "through-periodic"}]
)
def test_jobs_that_share_a_folder_keep_apart(change, tmp_path):
    JOB.interrupt(tmp_path)
    assert not JOB.resumes(tmp_path, **change)
    assert JOB.resumes(tmp_path)


def test_memory_check_refuses_only_what_would_not_fit(monkeypatch):
    pore = np.zeros((96, 96, 96), np.uint8)
    pore[:, 8:24] = 1
    monkeypatch.setenv("HOMOGEN_MEMORY", str(10e-9 * pore.size))
    with pytest.raises(hg.InputError, match="memory"):
        solve(pore, axes="x")
    monkeypatch.setenv("HOMOGEN_MEMORY", str(150e-9 * pore.size))
    found = solve(pore, axes="x").permeability[0, 0]
    assert found == pytest.approx(16 * (16**2 + 2) / 12 / 96, 1e-4)


@pytest.mark.parametrize("ranks", [2, 3])
def test_ranks_agree_with_serial(ranks, tmp_path):
    JOB.interrupt(tmp_path / "from one")
    run_on_ranks(ranks, __file__, tmp_path)
    assert JOB.resumes(tmp_path / "to one")


def images():
    """A name, the pores, their spacing, and the loads: one along the cut and one across it."""
    rng = np.random.default_rng(3)
    yield "cut along x", blobs(rng, (23, 9, 8), 0.6), (1, 2, 0.7), "xy"
    # A rank may have no flow, or no wall.
    for name, rest in [("solid", 0), ("open", 1)]:
        pore = np.full((18, 11), rest, np.uint8)
        pore[:5] = blobs(rng, (5, 11), 0.85)
        yield f"mostly {name}", pore, 1, "xy"
    yield "cut along z", blobs(rng, (13, 7, 10), 0.6).T, 1e-6, "xz"
    x, y = np.indices((12, 12))
    yield "a diagonal channel", ((x - y) % 12 < 3).astype(np.uint8), 1, "x"


def assert_as_serial(shared, serial, case):
    assert shared.connected_fraction == pytest.approx(serial.connected_fraction), case
    window = shared.grid_data().slab.window
    for axis in serial.axes:
        load = "xyz".index(axis)
        found, expected = shared.permeability[:, load], serial.permeability[:, load]
        assert np.abs(found - expected).max() <= 2 * serial.tol * expected[load], case
        for field in ("velocity", "pressure"):
            part, whole = (getattr(result, field)(axis) for result in (shared, serial))
            assert np.abs(part - whole[window]).max() <= 1e-2 * np.abs(whole).max(), (field, case)


def on_ranks(comm, folder):
    assert JOB.resumes(folder / "from one", comm=comm)
    JOB.interrupt(folder / "to one", comm=comm)
    # So that even these images have coarse levels that the ranks share.
    cycle._SHARED_NODES = cycle._DIRECT_NODES = 200
    # More ranks than cores wait long for each message, so three take fewer images.
    chosen = list(images())[: None if comm.size == 2 else 2]
    for (name, pore, spacing, axes), boundary in itertools.product(chosen, BOUNDARIES):
        shared, serial = (
            solve(pore, boundary, spacing=spacing, axes=axes, tol=1e-6, comm=c)
            for c in (comm, None)
        )
        assert any(serial.percolates.values()), (name, boundary)
        assert_as_serial(shared, serial, (name, boundary))


if __name__ == "__main__":
    from mpi4py import MPI

    on_ranks(MPI.COMM_WORLD, Path(sys.argv[1]))
