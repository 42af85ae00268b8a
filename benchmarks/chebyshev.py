"""The paper's nonlinear problem at tol 1e-10, and its sphere at contrast 10."""

import time
from functools import partial

import numpy as np

import homogen as hg
from harness import in_own_process, show, timed
from paper import problems

PAPERS_SECONDS_AT_256 = 5246
RECIPE = {"derivative": "transform", "preconditioner": "none", "sampling": "nodes"}


def solve(degree, solver=None, tol=1e-10, **options):
    problem, exact = problems.nonlinear()
    method = hg.discretization("chebyshev", degree=degree, **options)
    started = time.perf_counter()
    solution = hg.solve(problem, method, solver=solver, tol=tol, allow_partial=True)
    seconds = time.perf_counter() - started
    return (
        seconds,
        solution.convergence.applications,
        problems.worst(solution, exact),
        solution.convergence.status,
    )


def warm_solve(degree, solver):
    solve(8, solver)
    return solve(degree, solver)


def against_the_recipe():
    newton = hg.solver("newton", linear="lgmres")
    refined = hg.solver("refinement", every_level=True, inner=newton)
    solve(8, refined, **RECIPE)
    rows = []
    for degree in (16, 32, 64):
        ours, (_, *record) = timed(partial(solve, degree, "refinement"))
        rows.append([degree, "homogen", ours, *record, 1.0])
        theirs = solve(degree, refined, **RECIPE)
        rows.append([degree, "paper's recipe", *theirs, theirs[0] / ours])
    header = ["degree", "solver", "seconds", "applications", "error", "status", "time / ours"]
    show("Nonlinear problem, both with refinement", header, rows)


def scaling():
    degrees, rows = (32, 64, 128, 256), []
    for name, solver in (("cold start", None), ("refinement", "refinement")):
        runs = [in_own_process(warm_solve, degree, solver) for degree in degrees]
        rows += [
            [name, d, *run[:3], peak / 1e9] for d, (run, peak) in zip(degrees, runs, strict=True)
        ]
        times = [run[0] for run, _ in runs]
        slope = np.polyfit(np.log(degrees), np.log(times), 1)[0]
        print(
            f"{name}: slope {slope:.2f}; {PAPERS_SECONDS_AT_256 / times[-1]:.0f} x the paper at 256"
        )
    show(
        "Nonlinear problem by degree",
        ["start", "degree", "seconds", "applications", "error", "peak GB"],
        rows,
    )


def sphere():
    rows = []
    for degree in (32, 64, 96, 128):
        result = problems.inclusion(
            problems.CENTRED, 10, hg.discretization("chebyshev", degree=degree)
        )
        error = abs(result.conductivity[0, 0] / problems.maxwell(10) - 1)
        rows.append([degree, result.convergence["x"].applications, error, result.seconds])
    show("Sphere, contrast 10", ["degree", "applications", "from Maxwell", "seconds"], rows)


def run(options):
    against_the_recipe()
    scaling()
    sphere()
