"""Where DBFFT spends its time: a sphere of contrast 10 on 128³ cells, set-up included."""

import time
from unittest import mock

import homogen as hg
from harness import show, timed
from homogen.plugin import Transform
from paper import problems


def run(options):
    in_transforms = []

    def clocked(method):
        def wrapper(*arguments):
            started = time.perf_counter()
            value = method(*arguments)
            in_transforms.append(time.perf_counter() - started)
            return value

        return wrapper

    def solve(microstructure):
        in_transforms.clear()
        method = hg.discretization("dbfft", cells=128)
        return problems.inclusion(microstructure, 10, method, "periodic")

    rows = []
    cases = {
        "sphere": problems.CENTRED,
        "blobs": hg.Blobs(shape=(128,) * 3, periodic=True).resolve(),
    }
    with mock.patch.multiple(
        Transform, forward=clocked(Transform.forward), backward=clocked(Transform.backward)
    ):
        for name, microstructure in cases.items():
            _, result = timed(lambda m=microstructure: solve(m))
            record, spent = result.convergence["x"], sum(in_transforms)
            rows.append(
                [
                    name,
                    record.iterations,
                    result.seconds,
                    spent / result.seconds,
                    spent / record.seconds,
                ]
            )
    show(
        "DBFFT at 128³, contrast 10",
        ["case", "iterations", "seconds", "share in transforms", "without set-up"],
        rows,
    )
