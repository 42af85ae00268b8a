"""Run the benchmarks. Keep the machine otherwise idle."""

import argparse
import importlib
import sys
from pathlib import Path

from harness import Skipped, draw_bars, machine

BENCHMARKS = [
    "porous",
    "fans",
    "release",
    "true_error",
    "traffic",
    "scaling",
    "memory",
    "iterations",
    "startup",
    "accuracy",
    "ranks",
    "chebyshev",
    "transient",
    "dbfft",
    "flow",
    "flow_accuracy",
    "flow_error",
    "stiffness",
    "stiffness_accuracy",
    "electrode",
]


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "names", nargs="*", metavar="NAME", help=f"of {', '.join(BENCHMARKS)}; default: all"
    )
    parser.add_argument("--peer-python", default=sys.executable, help="a Python that has the peers")
    parser.add_argument(
        "--python-peers", nargs="*", default=["taufactor", "porespy"], metavar="PEER"
    )
    parser.add_argument("--release-python", help="a Python that has another release of homogen")
    parser.add_argument("--fans", help="the path of FANS's binary")
    parser.add_argument(
        "--fans-launcher", default="mpiexec", help="the mpiexec that FANS was built for"
    )
    parser.add_argument(
        "--plot", type=Path, metavar="FILE.png", help="draw the times against peers"
    )
    parser.add_argument(
        "--error-plot", type=Path, metavar="FILE.png", help="draw the true error against time"
    )
    parser.add_argument(
        "--rock-side", type=int, metavar="N", help="memory: only Berea, mirrored to N³ (200 and up)"
    )
    parser.add_argument(
        "--crop-side", type=int, default=128, metavar="N", help="stiffness: crop the images to N³"
    )
    parser.add_argument(
        "--fans-seconds",
        type=float,
        default=300,
        metavar="S",
        help="stiffness: about the longest that one run of FANS may take",
    )
    options = parser.parse_args()
    options.bars = []
    if unknown := set(options.names) - set(BENCHMARKS):
        parser.error(f"unknown benchmark {unknown.pop()!r}")
    sys.path += [str(Path(__file__).parent.parent / folder) for folder in ("examples", "tests")]
    print(machine())
    for name in options.names or BENCHMARKS:
        try:
            importlib.import_module(name).run(options)
        except Skipped as reason:
            print(f"\nskipped {name}: {reason}")
    if options.plot and options.bars:
        draw_bars(options.bars, options.plot)


if __name__ == "__main__":
    main()
