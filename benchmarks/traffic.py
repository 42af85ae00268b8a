"""The finite-volume operator's memory traffic at 256³, against an array copy."""

import numpy as np

import homogen as hg
from harness import show, timed
from homogen.effective.loads import load_case
from homogen.effective.task import check_task
from homogen.plugin import in_parallel, kernel


@kernel
def _copy(source, target, start, stop):
    for at in range(np.uint64(start), np.uint64(stop)):
        target[at] = source[at]


def run(options):
    composite, rows = hg.Composite(hg.Blobs(shape=(256,) * 3), {0: 1.0, 1: 10.0}), []
    for tol in (1e-4, 1e-9):
        task = check_task(composite, "through", "x", tol, None, None)
        problem = load_case(task.job.domain, composite, "through", 0)
        system = task.method.prepare(task.job).system(problem, (1, 0, 0))
        v, out = system.initial(), system.zeros()
        ours, _ = timed(lambda s=system, v=v, out=out: s.apply(v, out), 10)
        copies = [
            timed(lambda v=v, out=out: in_parallel(_copy, v.size, v, out, work=v.size), 10)[0],
            timed(
                lambda v=v, out=out: in_parallel(
                    lambda a, b: np.copyto(out[a:b], v[a:b]), v.size, work=v.size
                ),
                10,
            )[0],
        ]
        # The operator reads the vector and the resistances, and writes one vector.
        rate = 3 * v.itemsize * 256**3 / ours
        loop, memcpy = (2 * v.nbytes / seconds for seconds in copies)
        rows.append([v.dtype.name, rate / 1e9, loop / 1e9, memcpy / 1e9, rate / max(loop, memcpy)])
    show(
        __doc__,
        ["type", "operator GB/s", "copy loop GB/s", "memcpy GB/s", "share of the faster"],
        rows,
    )
