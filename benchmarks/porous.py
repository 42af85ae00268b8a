"""The pores of an electrode and of Berea sandstone, against TauFactor and PoreSpy."""

import json
import subprocess
import tempfile
from functools import partial
from pathlib import Path

import numpy as np

import homogen as hg
from harness import Skipped, data_file, show, timed

CASES = [("electrode.tiff", 0, 2), ("berea_100_to_300.npz", 1, 0)]


def run_peer(python, peer, mask):
    if subprocess.run([python, "-c", f"import {peer}"], capture_output=True).returncode:
        raise Skipped(f"{peer} is not installed in {python}")
    with tempfile.TemporaryDirectory() as folder:
        np.save(f"{folder}/mask.npy", np.ascontiguousarray(mask, np.uint8))
        script = Path(__file__).with_name("python_peer.py")
        done = subprocess.run(
            [python, script, peer, f"{folder}/mask.npy"], capture_output=True, text=True
        )
    if done.returncode:
        raise Skipped(f"{peer} failed: {done.stderr.strip().splitlines()[-1:]}")
    record = json.loads(done.stdout.splitlines()[-1])
    return record["seconds"], record["conductivity"]


def run(options):
    rows = []
    for name, pore, axis in CASES:
        labels = np.array(hg.read(data_file(name)).labels)
        ours = partial(hg.homogenize, labels, {pore: 1.0, "other": 0.0}, axes=axis)
        exact = ours(tol=1e-9).conductivity[axis, axis]
        seconds, result = timed(partial(ours, tol=1e-4))
        rows.append(
            [name, "homogen", seconds, abs(result.conductivity[axis, axis] / exact - 1), 1.0]
        )
        for peer in options.python_peers:
            try:
                theirs, value = run_peer(
                    options.peer_python, peer, np.moveaxis(labels == pore, axis, 0)
                )
                rows.append([name, peer, theirs, abs(value / exact - 1), theirs / seconds])
            except Skipped as reason:
                print(f"skipped: {reason}")
    show(__doc__, ["image", "solver", "seconds", "error in K", "time / ours"], rows)
    return rows
