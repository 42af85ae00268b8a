"""The whole process of `homogen solve` on a 64³ image, against importing its libraries."""

import os
import subprocess
import sys
import tempfile
import time
from functools import partial
from pathlib import Path

from harness import show, timed_in_turn

SAMPLE = Path(__file__).parent.parent / "microstructures/spheres.tif"
SOLVE = [sys.executable, "-m", "homogen", "solve", SAMPLE, "--k", "0=1", "--k", "1=10"]


def run(options):
    start = partial(subprocess.run, check=True, capture_output=True)
    commands = {
        "import numpy, scipy.fft, numba": [sys.executable, "-c", "import numpy, scipy.fft, numba"],
        "solve, three directions": SOLVE,
        "solve, one direction": [*SOLVE, "--axis", "x"],
        "--help": [*SOLVE[:3], "--help"],
    }
    times = timed_in_turn([partial(start, command) for command in commands.values()], 5)
    rows, baseline = list(zip(commands, times, strict=True)), times[0]
    with tempfile.TemporaryDirectory() as folder:
        started = time.perf_counter()
        start(SOLVE, env=os.environ | {"NUMBA_CACHE_DIR": folder})
        rows.append(["the first solve, which compiles", time.perf_counter() - started])
    show(__doc__, ["command", "seconds", "ratio"], [[*row, row[1] / baseline] for row in rows])
