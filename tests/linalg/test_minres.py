"""MINRES on saddle-point systems, against a direct solve."""

import numpy as np
import pytest

import homogen as hg
import plain
from homogen.driver.choice import choose_solver
from homogen.linalg.mixed import MixedOperator
from homogen.linalg.solvers.base import Goal
from homogen.linalg.solvers.lanczos import Lanczos
from homogen.plugin import Control, Operator, ThreadedOperator
from support import blobs

VELOCITIES, PRESSURES = 90, 40


def spread(rng, size, least):
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return basis * np.geomspace(least, 1, size) @ basis.T


class Saddle(MixedOperator):
    """[[A, Bᵀ], [B, 0]], with a rough inverse of A and of the Schur complement.

    `weak` scales one constraint, and 0 makes the matrix singular. The pressure takes up all of each
    load but about the share `free`, as in a tight rock.
    """

    def __init__(self, seed, work=np.float64, weak=1.0, free=1.0):
        rng, self.work, self.vectors = np.random.default_rng(seed), work, 0
        a, b = spread(rng, VELOCITIES, 0.02), rng.normal(size=(PRESSURES, VELOCITIES))
        schur = b @ np.linalg.solve(a, b.T)
        self.inverse = np.zeros((VELOCITIES + PRESSURES,) * 2)
        for block, at in ((a, np.s_[:VELOCITIES]), (schur, np.s_[VELOCITIES:])):
            root = np.linalg.cholesky(np.linalg.inv(block))
            self.inverse[at, at] = root @ spread(rng, len(block), 0.4) @ root.T
        b -= (1 - weak) * b.mean(axis=0)
        self.matrix = np.block([[a, b.T], [b, np.zeros_like(schur)]])
        forces = free * rng.normal(size=(3, VELOCITIES)) + rng.normal(size=(3, PRESSURES)) @ b / 6
        self.loads = np.pad(forces, [(0, 0), (0, PRESSURES)])
        self.rhs = self.loads[0]
        self.exact = np.linalg.lstsq(self.matrix, self.rhs, rcond=1e-13)[0]
        self.measured = []

    def zeros(self):
        return np.zeros(len(self.rhs))

    def work_vector(self):
        self.vectors += 1
        return np.zeros(len(self.rhs), self.work)

    def residual(self, x, out):
        out[:] = self.rhs - self.matrix @ x

    def apply(self, v, out):
        out[:] = self.matrix.astype(self.work) @ v

    def precondition(self, r, out):
        out[:] = self.inverse.astype(self.work) @ r

    def measure(self, x):
        self.measured.append(x.copy())
        values = self.loads @ x
        values[0] += x @ (self.rhs - self.matrix @ x)
        return values

    def solve(self, tol, known_to=None, start=None):
        goal = None
        if known_to is not None:
            goal = Goal(self.measure, 0, -1, len(self.rhs), known_to=known_to)
        x = self.zeros() if start is None else start.copy()
        return hg.solver("minres").solve(self, x, Control(tol, goal))

    def error(self, x):
        error, metric = x - self.exact, np.linalg.inv(self.inverse)
        return np.sqrt(error @ metric @ error / (self.exact @ metric @ self.exact))


class ThreadedSaddle(ThreadedOperator, Saddle):
    pass


PRECISIONS = pytest.mark.parametrize("work", [np.float64, np.float32])


@PRECISIONS
@pytest.mark.parametrize("saddle", [Saddle, ThreadedSaddle])
@pytest.mark.parametrize("tol", [1e-2, 1e-6, 1e-12])
def test_the_solution_meets_the_tolerance(saddle, work, tol):
    operator = saddle(0, work)
    outcome = operator.solve(tol)
    assert outcome.convergence.converged
    assert tol / 300 < operator.error(outcome.x) <= outcome.convergence.error <= tol
    assert operator.vectors == 6


@PRECISIONS
@pytest.mark.parametrize("weak", [1.0, 0.03, 0.0])
@pytest.mark.parametrize("free", [1.0, 0.01])
@pytest.mark.parametrize("known_to", [0.0, np.inf])
@pytest.mark.parametrize("tol", [1e-2, 1e-4, 1e-8])
def test_the_goal_meets_the_tolerance(work, weak, free, known_to, tol):
    for seed in range(2):
        operator = Saddle(seed, work, weak, free)
        outcome = operator.solve(tol, known_to)
        assert outcome.convergence.converged
        assert outcome.measured
        assert np.array_equal(operator.measured[-1], outcome.x)
        assert len(operator.measured) <= 8
        exact = operator.loads @ operator.exact
        errors = np.abs(operator.measure(outcome.x) - exact) / exact[0]
        assert errors[: 3 if known_to else 1].max() <= tol


@PRECISIONS
def test_a_singular_system_with_a_solution(work):
    operator = Saddle(1, work, weak=0.0)
    outcome = operator.solve(1e-12)
    assert outcome.convergence.converged
    error = outcome.x - operator.exact
    assert np.abs(error[:VELOCITIES]).max() < 1e-11 * np.abs(operator.exact).max()
    assert np.ptp(error[VELOCITIES:]) < 1e-11


@PRECISIONS
def test_a_nearly_singular_system(work):
    operator = Saddle(2, work, weak=0.01)
    outcome = operator.solve(1e-8)
    assert outcome.convergence.converged
    assert operator.error(outcome.x) <= 1e-8


@PRECISIONS
def test_a_system_with_no_solution_fails(work):
    operator = Saddle(1, work, weak=0.0)
    operator.rhs[VELOCITIES:] = 0.1
    assert operator.solve(1e-4).convergence.status == "stagnated"


@PRECISIONS
def test_a_tolerance_below_rounding_stagnates_at_the_solution(work):
    operator = Saddle(0, work)
    outcome = operator.solve(1e-17)
    assert outcome.convergence.status == "stagnated"
    assert operator.error(outcome.x) < 1e-13


@PRECISIONS
@pytest.mark.parametrize("known_to", [None, 0.0, np.inf])
@pytest.mark.parametrize("weak", [1.0, 0.0])
def test_warm_starts(work, known_to, weak):
    operator = Saddle(3, work, weak)
    record = operator.solve(1e-8, known_to, operator.exact).convergence
    assert record.converged
    assert record.iterations <= 1
    cold = operator.solve(1e-8, known_to).convergence
    warm = operator.solve(1e-8, known_to, operator.solve(1e-4, known_to).x).convergence
    assert warm.converged
    assert warm.iterations < cold.iterations


@PRECISIONS
def test_a_far_start_does_not_loosen_the_tolerance(work):
    operator = Saddle(3, work)
    outcome = operator.solve(1e-6, start=1e5 * operator.exact[::-1])
    assert outcome.convergence.converged
    assert operator.error(outcome.x) <= 1e-6


@pytest.mark.parametrize("known_to", [None, np.inf])
def test_an_exact_preconditioner_takes_one_step(known_to):
    operator = Saddle(0)
    operator.matrix = np.diag(np.geomspace(1, 9, len(operator.rhs)))
    operator.inverse = np.linalg.inv(operator.matrix)
    outcome = operator.solve(1e-12, known_to)
    assert (outcome.convergence.status, outcome.convergence.iterations) == ("converged", 1)
    assert outcome.x == pytest.approx(operator.inverse @ operator.rhs, rel=1e-13)


class Diagonal(Operator):
    def __init__(self, diagonal, rhs):
        self.diagonal, self.rhs = diagonal, rhs

    def zeros(self):
        return np.zeros_like(self.rhs)

    def residual(self, x, out):
        out[:] = self.rhs - self.diagonal * x

    def apply(self, v, out):
        out[:] = self.diagonal * v


@pytest.mark.parametrize("coherent", [False, True])
def test_other_entries_on_a_large_grid(coherent, rng):
    size = 200_000
    diagonal = rng.uniform(0.4, 1.5, size) * rng.choice([1, 1, -1], size)
    operator = Diagonal(diagonal, rng.normal(size=size))
    other = operator.rhs * np.sign(diagonal) if coherent else rng.normal(size=size)

    def measure(x):
        return np.array([x @ (2 * operator.rhs - diagonal * x), other @ x])

    strict, large = (
        hg.solver("minres").solve(
            operator, operator.zeros(), Control(1e-4, Goal(measure, 0, -1, n))
        )
        for n in (1, size)
    )
    exact = measure(operator.rhs / diagonal)
    assert np.abs(measure(large.x) - exact).max() <= 1e-4 * exact[0]
    assert coherent or large.convergence.iterations < strict.convergence.iterations


@pytest.mark.parametrize(("boundary", "tol"), [("through", 1e-3), ("periodic", 1e-9)])
def test_conduction_on_a_grid_large_enough_for_float32(boundary, tol, rng):
    labels = blobs(rng, (231, 190), 0.4, width=3)
    found = hg.homogenize(labels, {0: 1, 1: 300}, boundary=boundary, tol=tol, solver="minres")
    expected = plain.conductivity("finite-volume", np.where(labels, 300, 1), boundary)
    assert (np.abs(found.conductivity - expected) <= tol * np.diag(expected)).all()


@pytest.mark.parametrize("steps", [1, 7, 70])
def test_lanczos_scalars_match_a_least_squares_solve(steps, rng):
    diagonal, below = rng.normal(size=steps), rng.uniform(0.5, 1, steps)
    run = Lanczos(2.0)
    for column in zip(diagonal, below, strict=True):
        run.extend(*column, eps=1e-16)
    matrix = (np.diag([*diagonal, 0]) + np.diag(below, 1) + np.diag(below, -1))[:, :-1]
    y, square, _, singular = np.linalg.lstsq(matrix, 2 * np.eye(steps + 1)[0], rcond=None)
    assert run.correction == pytest.approx(np.linalg.norm(y))
    assert run.residual == pytest.approx(np.sqrt(square[0]))
    assert run.least_singular_value() == pytest.approx(singular[-1])


def test_an_indefinite_method_takes_minres_and_refuses_cg():
    class Method:
        kind = "saddle"

        def traits(self, features):
            return frozenset({"indefinite"})

    assert choose_solver("minres", Method(), frozenset()).kind == "minres"
    with pytest.raises(hg.UnsupportedError, match=r"positive definite.*use .*minres"):
        choose_solver("cg", Method(), frozenset())
    with pytest.raises(hg.UnsupportedError, match=r"minres needs .* symmetric.*newton"):
        choose_solver("minres", Method(), frozenset({"nonlinear"}))
