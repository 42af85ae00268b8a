"""Time and memory a voxel by size: finite volumes on blobs of 50 %, one direction, tol 1e-6."""

import math
import tempfile
import time
from pathlib import Path

import numpy as np

import homogen as hg
from harness import in_own_process, show

SHAPES = [(200,) * 3, (256,) * 3, (251, 301, 301), (512,) * 3]
MATERIALS = {"pores": {0: 0.0, 1: 1.0}, "contrast 100": {0: 1.0, 1: 100.0}}


def save_blobs(shape, folder):
    """Tiles of one periodic image, so that every size has the same texture."""
    tile = hg.Blobs(shape=(128,) * 3, periodic=True).resolve().labels
    np.save(path := Path(folder) / "blobs.npy", tile[np.ix_(*(np.arange(n) % 128 for n in shape))])
    return path


def solve(path, k):
    image, times = hg.read(path), []
    for _ in range(2):
        started = time.perf_counter()
        result = hg.homogenize(image, k, axes="x", fields=False)
        times.append(time.perf_counter() - started)
    return min(times), result.convergence["x"].iterations


def run(options):
    rows = []
    for shape in SHAPES:
        with tempfile.TemporaryDirectory() as folder:
            path, voxels = save_blobs(shape, folder), math.prod(shape)
            for name, k in MATERIALS.items():
                (seconds, iterations), peak = in_own_process(solve, path, k)
                rows.append(
                    [
                        name,
                        "x".join(map(str, shape)),
                        iterations,
                        seconds,
                        seconds / voxels * 1e9,
                        peak / voxels,
                    ]
                )
    show(
        __doc__,
        ["case", "shape", "iterations", "seconds", "ns a voxel", "peak bytes a voxel"],
        sorted(rows, key=lambda row: row[0]),
    )
