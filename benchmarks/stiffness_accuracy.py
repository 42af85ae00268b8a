"""The true error of the stiffness over `tol`, on hard images that the tests do not have."""

from collections import defaultdict

import numpy as np

import hard_solids
from elastic_cases import ROUNDING, preconditioners, solve, twin
from harness import show
from plain_elastic import LOADS

SEEDS, TOLS, TIGHT, LARGE = range(300, 309), (1e-2, 1e-4, 1e-6), 1e-9, (35, 33, 30)


def images():
    """A name, the labels, the moduli, the options, and the stiffness if it is known."""
    for family in hard_solids.FAMILIES:
        for seed in SEEDS:
            # The twin solves the whole mirrored cell.
            labels, moduli, job = hard_solids.draw(family, seed, (1500, 2000, 250)[seed % 3])
            exact = twin(labels, moduli, job["boundary"], job["spacing"]).stiffness
            yield f"{family.__name__} {seed}", labels, moduli, job, exact
    for seed, family in enumerate(hard_solids.POROUS, SEEDS[0]):
        labels = family(np.random.default_rng(seed), LARGE).astype(np.uint8)
        moduli, job = hard_solids.draw_job(family, seed, labels)
        tight = solve(labels, moduli, precision="double", tol=TIGHT, allow_partial=True, **job)
        exact = tight.stiffness if tight.converged else None
        yield f"large {family.__name__} {seed}", labels, moduli, job, exact


def run(options):
    cases, free, wrong, unsolved = defaultdict(list), 0, [], []
    for name, labels, moduli, job, exact in images():
        if exact is None:
            unsolved.append(f"{name} at {TIGHT:g}")
            continue
        load, large = LOADS[labels.ndim].index(job["loads"]), labels.shape == LARGE
        carries = exact[load, load] > ROUNDING * max(young for young, _ in moduli.values())
        free += not carries
        for preconditioner in ["auto"] if large else preconditioners(job["boundary"]):
            for tol in TOLS:
                method = {"preconditioner": preconditioner, "tol": tol, "allow_partial": True}
                result, case = solve(labels, moduli, **method, **job), f"{name}, {preconditioner}"
                if not result.converged:
                    unsolved.append(f"{case} at {tol:g}")
                elif carries:
                    error = np.abs(result.stiffness - exact)[:, load].max() / exact[load, load]
                    steps = result.convergence[job["loads"]].iterations
                    group = "all, large" if large else job["boundary"]
                    cases[group, preconditioner, tol].append((error / tol, steps, name))
                elif result.stiffness[:, load].any():
                    wrong.append(f"{case} at {tol:g}")
    rows = []
    for key, found in cases.items():
        ratios, steps, _ = zip(*found, strict=True)
        errors = [np.median(ratios), max(ratios), sum(ratio > 1 for ratio in ratios)]
        rows.append([*key, len(found), *errors, max(found)[2], int(np.median(steps)), max(steps)])
    header = ["boundary", "preconditioner", "tol", "images", "median", "worst", "above 1"]
    show(__doc__, [*header, "the worst image", "median iterations", "most"], rows)
    print(f"{free} more carry no load. Of those, not given as 0: {'; '.join(wrong) or 'none'}.")
    print(f"Not converged: {'; '.join(unsolved) or 'none'}.")
