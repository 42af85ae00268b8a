"""Scripts that test_mpi.py starts under mpiexec: `on_ranks.py NAME FOLDER`."""

import os
import signal
import sys
from pathlib import Path

import numpy as np
from mpi4py import MPI

import homogen as hg
from homogen.cli.main import main
from homogen_voxel.multigrid import cycle
from support import BOUNDARIES, VOXEL_METHODS, blobs

COMM = MPI.COMM_WORLD


def agree(folder):
    """Every method and boundary gives the serial K, percolation and fields."""
    cycle._SHARED_NODES = cycle._DIRECT_NODES = 40
    rng = np.random.default_rng(3)
    images = [
        blobs(rng, (37, 13, 11), 0.4),
        blobs(rng, (9, 7, 10), 0.25).T,
        blobs(rng, (41, 30), 0.62),
    ]
    for labels in images:
        for kind in VOXEL_METHODS:
            for boundary in BOUNDARIES:
                k = {0: 0.05 * (boundary == "neumann"), 1: 1.0}
                options = {"boundary": boundary, "discretization": kind, "tol": 1e-10, "axes": "xy"}
                serial, shared = (
                    hg.homogenize(labels, k, **options),
                    hg.homogenize(labels, k, comm=COMM, **options),
                )
                case = f"{labels.shape} {kind} {boundary}"
                np.testing.assert_allclose(
                    shared.conductivity, serial.conductivity, 0, 2e-10, err_msg=case
                )
                assert shared.connected_fraction == serial.connected_fraction, case
                part, whole = shared.solutions["y"], serial.solutions["y"]
                np.testing.assert_allclose(
                    part.flux, whole.flux[part.field.slab.window], 0, 1e-4, err_msg=case
                )
                np.testing.assert_allclose(
                    shared.phases[1].share, serial.phases[1].share, 0, 1e-5, err_msg=case
                )
    options = {"bounds": True, "refine": 2, "axes": "x", "tol": 1e-8}
    serial, shared = (
        hg.homogenize(images[1], {0: 1, 1: [2, 3, 9]}, comm=c, **options) for c in (None, COMM)
    )
    np.testing.assert_allclose(shared.bounds["x"], serial.bounds["x"], 1e-7)


def fail_on_one_rank(folder):
    if COMM.rank == 1:
        cycle.Multigrid.apply = lambda *_: 1 / 0
    sys.exit(main(["solve", str(folder / "a.npy"), "--k", "0=0", "--k", "1=1"]))


def killed_while_saving(folder):
    """Dies between writing its fourth checkpoint and naming it."""
    replace, saved = os.replace, []

    def replace_or_die(source, target):
        saved.extend([target] * Path(target).name.startswith("checkpoint"))
        if len(saved) == 4:
            Path(source).write_bytes(b"half")
            os.kill(os.getpid(), signal.SIGKILL)
        replace(source, target)

    os.replace = replace_or_die
    image = hg.read(folder / "a.npy", comm=COMM)
    hg.homogenize(
        image, {0: 0.0, 1: 1.0}, axes="x", checkpoint=folder / "saved", checkpoint_every=0
    )


if __name__ == "__main__":
    globals()[sys.argv[1]](Path(sys.argv[2]))
