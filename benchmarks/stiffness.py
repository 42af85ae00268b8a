"""The yy column of the periodic stiffness, to 1e-4 of its diagonal, against FANS on two ranks."""

import re
import tempfile
from dataclasses import dataclass
from pathlib import Path

import numpy as np

import homogen as hg
from elastic_cases import IRON, solve
from fans import launch_fans, stop_at
from harness import Skipped, data_file, in_own_process, show, timed

WANTED, TIGHT = 1e-4, 1e-7
SOLIDS = {85: (140.0, 0.3), 170: (5.0, 0.3)}
CASES = {
    "cast iron": ("ggg40_100.raw", {"shape": (100, 100, 100)}, IRON),
    "three-phase electrode": ("electrode.tiff", {"spacing": 1}, {0: (1.0, 0.3)} | SOLIDS),
    "electrode, empty pores": ("electrode.tiff", {"spacing": 1}, {0: (0.0, 0.0)} | SOLIDS),
    "FiberForm's fibres": ("100_fiberform.tif", {"threshold": 90}, {0: (0.0, 0.0), 1: (1.0, 0.3)}),
}
"""The file, how to read it, and each label's E and ν."""


def read(title, side):
    name, reading, moduli = CASES[title]
    return np.asarray(hg.read(data_file(name), **reading))[:side, :side, :side].copy("K"), moduli


def along_y(labels, moduli, tol=WANTED, **options):
    return solve(labels, moduli, loads="yy", tol=tol, **options)


def error_of(column, exact):
    return float(np.abs(column - exact).max() / exact[1])


@dataclass
class Run:
    iterations: int
    seconds: float
    iterating: float
    """The seconds that FANS's log gives for its iterations alone."""
    error: float


def run_fans(options, labels, moduli, iterations, exact):
    young, poisson = np.transpose(list(moduli.values()))
    properties = {
        "bulk_modulus": list(young / (3 - 6 * poisson)),
        "shear_modulus": list(young / (2 + 2 * poisson)),
    }
    seconds, mandel, log = launch_fans(
        options,
        labels,
        moduli,
        "LinearElasticIsotropic",
        properties,
        problem_type="mechanical",
        macroscale_loading=[[[0, 1, 0, 0, 0, 0]]],
        **stop_at(1e-14, iterations),
    )
    column = mandel[[0, 1, 2, 5, 4, 3]] / np.sqrt([1, 1, 1, 2, 2, 2])
    iterating = float(re.findall(r"# Total Time \.+ +(\S+)", log)[0])
    return Run(iterations, seconds, iterating, error_of(column, exact))


def crossing(a, b):
    """The iteration at which an error that falls geometrically through two runs meets the aim."""
    rate = np.log(a.error / b.error) / (b.iterations - a.iterations)
    return b.iterations + np.log(b.error / WANTED) / rate if rate > 0 else np.inf


def bracket(fans, longest):
    """The longest run of FANS that misses the aim, and the shortest that meets it, or None.

    FANS prints its stress only at the end, so each count of iterations takes a run. Short runs
    narrow the bracket to one iteration, and long ones to a quarter.
    """
    misses, meets, count = [fans(1)], None, 8
    if misses[0].error <= WANTED:
        return None, misses[0]
    while True:
        if (run := fans(count)).error <= WANTED:
            meets = run
        else:
            misses.append(run)
        low = misses[-1].iterations
        if meets is None:
            most = int(longest * low / run.iterating)
            if most < 1.1 * low:
                return run, None
            count = int(min(max(1.1 * crossing(*misses[-2:]), 1.2 * low + 1), 4 * low, most))
        elif meets.iterations <= max(low + 1, 1.25 * low * (meets.seconds > 15)):
            return misses[-1], meets
        else:
            guess = crossing(misses[-1], meets)
            if meets.seconds > 15:
                guess = min(guess, meets.iterations / 1.24)
            count = int(np.clip(np.ceil(guess), low + 1, meets.iterations - 1))


def ours_at(tol, labels, moduli, exact):
    seconds, result = timed(lambda: along_y(labels, moduli, tol), warm_up=tol == WANTED)
    count, error = result.convergence["yy"].iterations, error_of(result.stiffness[:, 1], exact)
    return [f"homogen, tol {tol:g}", count, error, seconds, None, None, None]


def against_fans(options, title):
    labels, moduli = read(title, options.crop_side)
    exact = along_y(labels, moduli, TIGHT).stiffness[:, 1]
    rows = [ours_at(WANTED, labels, moduli, exact)]
    # FANS is stopped by its true error, so this row does the same. The ratios do not use it.
    for tol in (1e-2, 3e-3, 1e-3, 3e-4):
        if error_of(along_y(labels, moduli, tol).stiffness[:, 1], exact) <= WANTED:
            rows.append(ours_at(tol, labels, moduli, exact))
            break
    ours = rows[0][3]
    # The time to start its ranks is left out.
    launch = min(run_fans(options, labels[:8, :8, :8], moduli, 1, exact).seconds for _ in range(2))

    def fans(iterations):
        run = run_fans(options, labels, moduli, iterations, exact)
        print(
            f"FANS, {iterations} iterations: error {run.error:.2e}, {run.seconds:.1f} s", flush=True
        )
        return run

    misses, meets = bracket(fans, options.fans_seconds)
    if meets and meets.seconds < 15:
        meets = min(meets, fans(meets.iterations), key=lambda run: run.seconds)
    for name, run in [("misses 1e-4: a lower bound", misses), ("meets 1e-4", meets)]:
        if run:
            seconds = run.seconds - launch
            ratios = [seconds / ours, run.iterating, run.iterating / ours]
            rows.append([f"FANS {name}", run.iterations, run.error, seconds, *ratios])
    header = ["solver", "iterations", "error", "seconds", "ratio", "iterating only", "ratio"]
    show(f"{title}, {' x '.join(map(str, labels.shape))}: C22 {exact[1]:.6g}", header, rows)
    if not meets:
        print("FANS was cut off before it met 1e-4, so the ratio is a lower bound.")


def iterations(side):
    rows = []
    for title in list(CASES)[2:]:
        labels, moduli = read(title, side)
        for boundary in ("periodic", "mixed"):
            result = along_y(labels, moduli, boundary=boundary)
            count = result.convergence["yy"].iterations
            rows.append([title, labels.shape[0], boundary, result.stiffness[1, 1], count])
    show("Iterations to 1e-4", ["image", "side", "boundary", "C22", "iterations"], rows)


def solve_file(path, moduli):
    along_y(np.load(path), moduli)


def peak_memory(side):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / "labels.npy"
        for title in list(CASES)[1:3]:
            sizes, peaks = [], []
            # The small crop, which takes the same kernels, shows what Python and they hold.
            for n in (min(40, side // 2), side):
                labels, moduli = read(title, n)
                np.save(path, labels)
                if not peaks:
                    in_own_process(solve_file, path, moduli)
                sizes.append(labels.size)
                peaks.append(in_own_process(solve_file, path, moduli)[1])
            each = (peaks[1] - peaks[0]) / (sizes[1] - sizes[0])
            rows.append([title, side, peaks[1] / 1e9, peaks[1] / sizes[1], each])
    header = ["image", "side", "peak GB", "bytes per voxel", "bytes per added voxel"]
    show("The peak memory of a whole process that solves one load", header, rows)


def run(options):
    iterations(options.crop_side)
    peak_memory(options.crop_side)
    if not options.fans:
        raise Skipped("give --fans, the path of its binary")
    for title in list(CASES)[:3]:
        against_fans(options, title)
