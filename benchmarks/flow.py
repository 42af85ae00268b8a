"""Permeability along x to 1e-4: time, memory and iterations, and against poromics."""

import contextlib
import io
import json
import tempfile
from pathlib import Path

import numpy as np

import homogen as hg
from flow_cases import solve
from harness import Skipped, data_file, in_own_process, run_peer, show, timed, timed_in_turn
from homogen.cli.main import main
from memory import SIDE, save_mirrored
from plain_flow import BOUNDARIES

IMAGES = {
    "Berea": ("berea_100_to_300.npz", None, 1, (64, 128, 200)),
    "electrode": ("electrode.tiff", None, 0, (64, 128, 200)),
    "FiberForm": ("100_fiberform.tif", 90, 0, (64, 80, 100)),
}


def pores(name):
    file, threshold, pore, _ = IMAGES[name]
    return (np.asarray(hg.read(data_file(file), threshold=threshold)) == pore).view(np.uint8)


def crop(pore, side):
    return pore[:side, :side, :side].copy("K")


def along_x(pore, boundary="through", tol=1e-4):
    return solve(pore, boundary, axes="x", tol=tol)


def against_tortuosity(rock):
    flow, conduction = timed_in_turn(
        [lambda: along_x(rock), lambda: hg.homogenize(rock, {0: 0.0, 1: 1.0}, axes="x", tol=1e-4)],
        repeats=2,
    )
    header = ["permeability, seconds", "tortuosity, seconds", "ratio"]
    show("Berea 200³ along x, to 1e-4", header, [[flow, conduction, flow / conduction]])


def command(words):
    with contextlib.redirect_stdout(printed := io.StringIO()):
        status = main(["permeability", *words, "--pore", "1", "--axis", "x", "--json"])
    return None if status else json.loads(printed.getvalue())


def peak_memory(rock, sides):
    rows = []
    with tempfile.TemporaryDirectory() as folder:
        path = str(Path(folder) / "rock.npy")
        for side in sides:
            save_mirrored(rock, side, path)
            # The compiler's memory is not the solve's.
            in_own_process(command, [path, "--crop", ":100,:100,:100"])
            record, peak = in_own_process(command, [path])
            if record is None:
                raise Skipped(f"Berea at {side}³ was not solved")
            rows.append([f"{side}³", record["permeability"][0][0], peak / 1e9, peak / side**3])
    title = "The peak memory of the whole `homogen permeability` process, on Berea mirrored"
    show(title, ["size", "K xx", "peak GB", "bytes a voxel"], rows)


def iterations():
    rows = []
    for name, (*_, sides) in IMAGES.items():
        pore = pores(name)
        for side in sides:
            part, counts = crop(pore, side), []
            for boundary in BOUNDARIES[:: len(BOUNDARIES) - 1]:
                result = along_x(part, boundary)
                counts += [result.permeability[0, 0], result.convergence["x"].iterations]
            rows.append([name, " x ".join(map(str, part.shape)), *counts])
    header = ["image", "crop", "through: K xx", "iterations", "periodic: K xx", "iterations"]
    show("Iterations to 1e-4", header, rows)


def against_poromics(part, python):
    ((theirs, their_value),) = run_peer(python, "poromics", [part])
    ours, result = timed(lambda: along_x(part))
    rows = [
        ["homogen", ours, result.permeability[0, 0], f"{theirs / ours:.0f} x poromics"],
        ["poromics", theirs, their_value, ""],
    ]
    show("A 64³ crop of Berea, both warm", ["solver", "seconds", "K xx", "speed"], rows)


def run(options):
    rock = pores("Berea")
    against_tortuosity(rock)
    peak_memory(rock, [options.rock_side] if options.rock_side else [200, SIDE])
    iterations()
    try:
        against_poromics(crop(rock, 64), options.peer_python)
    except Skipped as reason:
        print(f"skipped: {reason}")
