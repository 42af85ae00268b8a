"""Run one Python peer on masks, along their first axis. Prints each one's seconds and K as JSON.

This runs in the peers' own interpreter, so it does not import homogen.
"""

import json
import os
import sys
import time

import numpy as np


def taufactor(mask):
    from taufactor import Solver

    solver = Solver(mask, device="cpu")
    solver.solve(verbose=False)
    return float(np.ravel(solver.D_rel)[0])


def porespy(mask):
    from porespy.simulations import tortuosity_fd

    return float(1 / tortuosity_fd(mask.astype(bool), axis=0).formation_factor)


def poromics(mask, **options):
    """The permeability, by lattice Boltzmann on the CPU."""
    os.environ.update(TI_ARCH="x64", TI_SKIP_VERSION_CHECK="ON")
    from poromics import permeability_lbm

    return float(permeability_lbm(mask, axis=0, voxel_size=1.0, verbose=False, **options).k)


if __name__ == "__main__":
    peer = {"taufactor": taufactor, "porespy": porespy, "poromics": poromics}[sys.argv[1]]
    warm_up = np.zeros((16, 16, 16), np.uint8)
    warm_up[:, 4:9, 4:9] = 1
    peer(warm_up)
    records = []
    for image in np.load(sys.argv[2]).values():
        started = time.perf_counter()
        if peer is poromics:
            # It compiles its kernels on every call. A call that takes no time to solve shows how
            # long that is, and it is taken off.
            poromics(image, n_steps=1)
        ready = time.perf_counter()
        value = peer(image)
        records.append([time.perf_counter() - ready - (ready - started), value])
    print(json.dumps(records))
