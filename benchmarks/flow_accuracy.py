"""The true error of the permeability over `tol`, on hard images that the tests do not have."""

from collections import defaultdict

import numpy as np

import hard_pores
from flow_cases import solve
from harness import show

SEEDS, POINTS, TOLS, TIGHT = range(300, 315), 20_000, (1e-2, 1e-4, 1e-6), 1e-9


def run(options):
    cases, blocked, unsolved = defaultdict(list), 0, []
    for family in hard_pores.FAMILIES:
        for seed in SEEDS:
            pore, job = hard_pores.draw(family, seed, POINTS)
            axis, name = job["axes"], f"{family.__name__} {seed}"
            tight = solve(pore, tol=TIGHT, allow_partial=True, **job)
            exact = tight.permeability[:, axis]
            if not tight.converged:
                unsolved.append(f"{name} at {TIGHT:g}")
            elif exact[axis] == 0:
                blocked += 1
            else:
                for tol in TOLS:
                    result = solve(pore, tol=tol, allow_partial=True, **job)
                    unsolved += [f"{name} at {tol:g}"] * (not result.converged)
                    error = np.abs(result.permeability[:, axis] - exact).max() / exact[axis]
                    steps = result.convergence["xyz"[axis]].iterations
                    cases[job["boundary"], tol].append((error / tol, steps, name))
    rows = []
    for key, found in cases.items():
        ratios, steps, _ = zip(*found, strict=True)
        errors = [np.median(ratios), max(ratios), sum(ratio > 1 for ratio in ratios)]
        rows.append([*key, len(found), *errors, max(found)[2], int(np.median(steps)), max(steps)])
    header = ["boundary", "tol", "images", "median", "worst", "above 1", "the worst image"]
    show(__doc__, [*header, "median iterations", "most"], rows)
    print(f"{blocked} more were blocked. Not converged: {', '.join(unsolved) or 'none'}.")
