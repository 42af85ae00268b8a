"""DBFFT with a capacity or a reaction that varies, and with a jump."""

import numpy as np
import pytest

import homogen as hg

BOX = hg.Box((0, 1), (0, 2))
FACES = {"x": hg.Periodic(jump=3), "y": hg.Periodic()}
WAVE = "sin(2*pi*x) * cos(pi*y)"
GRIDS = [("continuous", (8, 6), 1e-5), ("continuous", (9, 7), 1e-5), ("willot", (32, 31), 2e-2)]


def wave(solution):
    x, y = np.ix_(*solution.coordinates)
    return x, np.sin(2 * np.pi * x) * np.cos(np.pi * y)


@pytest.mark.parametrize(("frequencies", "cells", "error"), GRIDS)
def test_a_reaction_that_varies(frequencies, cells, error):
    source = f"10 * pi^2 * {WAVE} + 50 * (1 + cos(pi*y)) * (300 + 3*x + {WAVE} - T)"
    method = hg.discretization("dbfft", cells=cells, frequencies=frequencies)
    solution = hg.solve(hg.Problem(BOX, 2.0, source=source, boundary=FACES), method)
    x, shape = wave(solution)
    assert solution.temperature == pytest.approx(300 + 3 * x + shape, abs=error)
    assert solution.convergence.solver == "cg"


@pytest.mark.parametrize(("frequencies", "cells", "error"), GRIDS)
def test_a_capacity_that_varies(frequencies, cells, error):
    capacity = "(2 + cos(pi*y))"
    source = f"10 * pi^2 * cos(t) * {WAVE} + {capacity} * (1 - sin(t) * {WAVE})"
    method = hg.discretization("dbfft", cells=cells, frequencies=frequencies)
    problem = hg.Problem(BOX, 2.0, source=source, boundary=FACES)
    history = hg.evolve(problem, [0.3, 1], method, capacity=capacity, initial=f"3*x + {WAVE}")
    for time, solution in zip(history.times, history, strict=True):
        x, shape = wave(solution)
        assert solution.temperature == pytest.approx(time + 3 * x + np.cos(time) * shape, abs=error)
    assert history.stored == pytest.approx(history.generated, abs=1e-11)


@pytest.mark.parametrize("kind", ["dbfft", "sine-cosine"])
@pytest.mark.parametrize("empty", [1e6, 0])
def test_phases_share_their_heat(kind, empty):
    box = hg.Box((0, 4e-6), (0, 4e-6))
    labels = np.zeros((8, 8), np.uint8)
    labels[1:4, 2:5] = 1
    cell = hg.Composite(hg.Image(labels), {0: 1.0, 1: 20.0})
    problem = hg.Problem(box, cell, boundary=dict.fromkeys("xy", hg.Periodic()))
    options = {"capacity": {0: 2e6, 1: empty}, "initial": {0: 300, 1: 400}, "tol": 1e-4}
    history = hg.evolve(problem, 1e-3, kind, **options)
    mixed = 300 + 100 * 9 * empty / (55 * 2e6 + 9 * empty)
    assert history[0].temperature == pytest.approx(mixed, abs=1e-3)
