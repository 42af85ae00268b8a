"""The time of a step of `evolve`, over that of one steady solve whose set-up is done."""

import time

import numpy as np
from scipy import ndimage

import homogen as hg
from harness import show, timed
from homogen.plugin import Control, Job, Solver

SIDE, TOL = 48, 1e-6
FACES = {"x-": hg.Dirichlet(0.5), "x+": hg.Dirichlet(-0.5)}
SAMPLES = {
    "porous": ({0: 0.0, 1: 1.0}, {1: 1.0}),
    "composite": ({0: 1.0, 1: 100.0}, {0: 2.0, 1: 1.0}),
}


def image(side):
    noise = ndimage.gaussian_filter(np.random.default_rng(0).normal(size=(side,) * 3), 2.0)
    return hg.Image(noise < np.quantile(noise, 0.4), spacing=1 / side)


def warm_solve(problem, kind):
    """Its seconds and iterations."""
    job = Job(problem.domain, problem.material, problem.features(), TOL)
    system, solver = hg.discretization(kind).prepare(job).system(problem), Solver.of("cg")
    seconds, outcome = timed(lambda: solver.solve(system, system.initial(), Control(TOL)))
    return seconds, outcome.convergence.iterations


def step(problem, kind, capacity):
    """The mean seconds and iterations of one, with the set-up, and their number."""
    started = time.perf_counter()
    history = hg.evolve(problem, [0.01, 0.1], kind, capacity=capacity, initial=-0.5, tol=TOL)
    seconds = time.perf_counter() - started
    return seconds / history.steps, history.convergence.iterations / history.steps, history.steps


def run(options):
    rows = []
    for name, (k, capacity) in SAMPLES.items():
        small, large = (
            hg.Problem(one.domain, hg.Composite(one, k), boundary=FACES)
            for one in (image(12), image(SIDE))
        )
        for kind in ("finite-volume", "cut-cell", "finite-element"):
            step(small, kind, capacity)
            steady, stepped = warm_solve(large, kind), step(large, kind, capacity)
            rows.append([name, kind, *steady, *stepped, stepped[0] / steady[0]])
    header = ["image", "method", "solve, s", "iterations", "step, s", "iterations", "steps"]
    show(f"{SIDE}³ voxels, tol {TOL:g}; a step has five stages", [*header, "step / solve"], rows)
