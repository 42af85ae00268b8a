"""Every linear strategy on small dense operators."""

import numpy as np
import pytest

import homogen as hg
from homogen.linalg.solvers.energy_error import RemainingEnergy
from homogen.plugin import Control, Operator, ThreadedOperator, current_registry

SOLVERS = [
    entry.kind
    for entry in current_registry().entries("solvers")
    if "linear" in entry.cls.needs and entry.cls.needs <= {"linear", "symmetric", "self-adjoint"}
]


class Dense(Operator):
    def __init__(self, matrix, rhs):
        self.matrix, self.rhs, self.calls = matrix, rhs, 0

    def zeros(self):
        return np.zeros(len(self.rhs))

    def residual(self, x, out):
        self.apply(x, out)
        out[:] = self.rhs - out

    def apply(self, v, out):
        self.calls += 1
        out[:] = self.matrix @ v


class ThreadedDense(ThreadedOperator, Dense):
    pass


def symmetric(rng, size, condition):
    basis = np.linalg.qr(rng.normal(size=(size, size)))[0]
    return basis * np.geomspace(1, condition, size) @ basis.T


@pytest.mark.parametrize("kind", SOLVERS)
@pytest.mark.parametrize("dense", [Dense, ThreadedDense])
def test_solves_and_keeps_a_true_record(kind, dense, rng):
    operator = dense(symmetric(rng, 120, 300), rng.normal(size=120))
    seen = []
    control = Control(1e-10, observer=lambda iteration, error, x: seen.append(error))
    outcome = hg.solver(kind).solve(operator, operator.zeros(), control)
    record = outcome.convergence
    assert outcome.x == pytest.approx(np.linalg.solve(operator.matrix, operator.rhs), abs=1e-9)
    assert (record.status, record.solver) == ("converged", kind)
    assert record.history == tuple(seen)
    assert record.applications == operator.calls


@pytest.mark.parametrize("kind", SOLVERS)
def test_stops_at_the_limit(kind, rng):
    operator = Dense(symmetric(rng, 50, 1e4), rng.normal(size=50))
    record = (
        hg.solver(kind, max_iter=3).solve(operator, operator.zeros(), Control(1e-9)).convergence
    )
    assert (record.status, record.iterations) == ("max-iterations", 3)


@pytest.mark.parametrize("kind", SOLVERS)
def test_zero_load_gives_zero(kind):
    operator = Dense(np.eye(3), np.zeros(3))
    outcome = hg.solver(kind).solve(operator, operator.zeros(), Control(1e-9))
    assert outcome.convergence.converged
    assert not outcome.x.any()


@pytest.mark.parametrize("kind", SOLVERS)
def test_unsolvable_system_is_not_called_converged(kind):
    operator = Dense(np.diag([1.0, 2.0, 0.0]), np.ones(3))
    assert (
        not hg.solver(kind).solve(operator, operator.zeros(), Control(1e-9)).convergence.converged
    )


def test_lgmres_beats_plain_restarts(rng):
    operator = Dense(
        symmetric(rng, 200, 1e3) + np.triu(rng.normal(size=(200, 200))) / 20, np.ones(200)
    )
    plain, augmented = (
        hg.solver(kind, restart=8, max_iter=9000).solve(operator, operator.zeros(), Control(1e-9))
        for kind in ("gmres", "lgmres")
    )
    assert augmented.x == pytest.approx(plain.x, abs=1e-6)
    assert augmented.convergence.applications < plain.convergence.applications / 2


def test_energy_estimate_bounds_the_true_error(rng):
    matrix, rhs = symmetric(rng, 80, 100), rng.normal(size=80)
    error, residual, direction = np.linalg.solve(matrix, rhs), rhs.copy(), rhs.copy()
    estimate = RemainingEnergy(least_eigenvalue=0.9)
    for _ in range(40):
        rho, image = residual @ residual, matrix @ direction
        step = rho / (direction @ image)
        error, residual = error - step * direction, residual - step * image
        direction = residual + (residual @ residual) / rho * direction
        assert 1 <= estimate.after(step, rho) / (error @ matrix @ error) < 100


def test_cg_returns_its_best_iterate_when_it_drifts(rng):
    # A chain with no ground and a slight net source, as rounding leaves one.
    steps = np.diff(np.eye(60), axis=0)
    matrix = steps.T @ steps + 30 * np.eye(60) - 0.5
    operator = Dense(matrix, matrix @ rng.normal(size=60) + 1e-5)
    outcome = hg.solver("cg").solve(operator, operator.zeros(), Control(1e-14))
    assert not outcome.convergence.converged
    assert np.abs(operator.rhs - matrix @ outcome.x).max() < 1e-4
