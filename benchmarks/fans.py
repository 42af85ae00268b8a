"""A three-phase electrode and FiberForm, periodic, against FANS on two ranks."""

import json
import shlex
import subprocess
import tempfile
import time
from pathlib import Path

import h5py
import numpy as np

import homogen as hg
from harness import Skipped, against, data_file, show, timed

CASES = {
    "three-phase electrode": ("electrode.tiff", None, {0: 0.6, 85: 4.0, 170: 1.0}),
    "FiberForm": ("100_fiberform.tif", 90, {0: 0.0257, 1: 12.0}),
}


def launch_fans(options, labels, phases, model, properties, **settings):
    """The seconds of the whole process, the mean flux or stress, and the log."""
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        with h5py.File(folder / "image.h5", "w") as file:
            file["image"] = np.searchsorted(list(phases), labels.T).astype(np.uint8)
        material = {
            "phases": list(range(len(phases))),
            "matmodel": model,
            "material_properties": properties,
        }
        settings |= {
            "microstructure": {"filepath": "image.h5", "datasetname": "/image", "L": labels.shape},
            "strain_type": "small",
            "materials": [material],
            "FE_type": "HEX8",
            "method": "cg",
            "results": ["stress_average"],
        }
        (folder / "input.json").write_text(json.dumps(settings))
        command = [
            *shlex.split(options.fans_launcher),
            "-n",
            "2",
            Path(options.fans).resolve(),
            "input.json",
            "out.h5",
        ]
        started = time.perf_counter()
        done = subprocess.run(command, cwd=folder, capture_output=True, text=True)
        seconds = time.perf_counter() - started
        if done.returncode:
            raise Skipped(f"FANS failed: {done.stderr[-300:]}")
        with h5py.File(folder / "out.h5") as file:
            name = file.visit(lambda n: n if n.endswith("stress_average") else None)
            return seconds, file[name][:], done.stdout


def stop_at(tolerance, iterations):
    """FANS's settings for a relative residual, and for the most iterations."""
    rule = {"measure": "Linfinity", "type": "relative", "tolerance": tolerance}
    return {"error_parameters": rule, "n_it": iterations}


def run_fans(options, labels, k, tolerance):
    """The seconds of the whole process, and Kzz."""
    seconds, flux, _ = launch_fans(
        options,
        labels,
        k,
        "LinearThermalIsotropic",
        {"conductivity": list(k.values())},
        problem_type="thermal",
        macroscale_loading=[[[0, 0, 1]]],
        **stop_at(tolerance, 1000),
    )
    return seconds, abs(flux[2])


def run(options):
    if not options.fans:
        raise Skipped("give --fans, the path of its binary")
    rows = []
    for title, (name, threshold, k) in CASES.items():
        labels = np.array(hg.read(data_file(name), threshold=threshold).labels)

        def solver(method, diagonal=True, labels=labels, k=k):
            settings = {"boundary": "periodic", "axes": "z", "discretization": method}
            settings["diagonal"] = diagonal
            return lambda wanted: hg.homogenize(labels, k, tol=wanted, **settings).conductivity[
                2, 2
            ]

        exact = {method: solver(method)(1e-7) for method in ("finite-volume", "finite-element")}
        launch = min(run_fans(options, labels[:8, :8, :8], k, 1e-2)[0] for _ in range(2))
        # Its loosest tolerance that gives K to 1e-4. The time to start its ranks is left out.
        for tolerance in (0.9, 0.5, 0.3, 1e-1, 3e-2, 1e-2, 3e-3, 1e-3, 3e-4, 1e-4):
            theirs, value = run_fans(options, labels, k, tolerance)
            if (error := abs(value / exact["finite-element"] - 1)) <= 1e-4:
                break
        again = [run_fans(options, labels, k, tolerance)[0] for _ in range(2 * (theirs < 60))]
        theirs = min([theirs, *again]) - launch
        for method, converged in exact.items():
            for tol, seconds, ours in against(error, solver(method), converged):
                rows.append([title, f"{method}, tol {tol:g}", seconds, ours, theirs / seconds])
                options.bars += [(f"{title}: homogen, {method}", seconds)] * (tol == 1e-4)
            seconds, _ = timed(lambda method=method: solver(method, False)(1e-4))
            rows.append([title, f"{method}, the whole column", seconds, None, theirs / seconds])
        rows.append([title, f"FANS, tolerance {tolerance:g}", theirs, error, None])
        options.bars.append((f"{title}: FANS", theirs))
    show(__doc__, ["image", "solver", "seconds", "solver's error in K", "speed"], rows)
