"""Grow a reduced model until it gives the impedance at every frequency to the tolerance."""

import math
import time
from dataclasses import replace

import numpy as np

from homogen.core.arrays import Array
from homogen.driver.driver import Driver
from homogen.electrodes.equations import Shifted
from homogen.electrodes.loading import SPECTRUM, Correction
from homogen.electrodes.pores import PoreSpace
from homogen.electrodes.reduced import ReducedModel
from homogen.linalg.solvers.convergence import Convergence, Status

SOLVE_SHARE = 0.02
"""The share of the tolerance that one vector's own error may take."""
# The error varies slowly with the frequency, since all poles lie on the negative real axis.
_CHECK_RATIO = 3.3
# A solve cuts the energy of its error at least, and at most, to these shares.
_LOOSEST, _TIGHTEST = 0.03, 1e-10
# Before any shift, the error rises about as this power of the frequency.
_RISE = 1.5
_MOST_VECTORS = 150


def checked_frequencies(omegas: Array) -> list[float]:
    """Both ends, and so many others that each one left out lies between two close ones."""
    ordered = np.unique(omegas).tolist()
    kept = ordered[:1]
    for omega, following in zip(ordered[1:], [*ordered[2:], math.inf], strict=False):
        if following > _CHECK_RATIO * kept[-1]:
            kept.append(omega)
    return kept


class Sweep:
    """Visits the frequency that the model serves worst: it passes, or gives the model a vector."""

    def __init__(self, space: PoreSpace, slow: Array, driver: Driver) -> None:
        """`slow` is the solution in the limit of low frequency."""
        self._space, self._driver, self._model = space, driver, ReducedModel(space)
        self._model.add(slow)
        self._rate = self._model.least_rate
        self._shifts, self._applications = [0.0], 0

    def run(self, omegas: Array) -> tuple[Array, Convergence]:
        """The impedances, in the network's units."""
        driver, started = self._driver, time.perf_counter()
        pending, errors, history = checked_frequencies(omegas), {}, []
        status: Status = "converged"
        while pending and status == "converged":
            omega = max(pending, key=self._remoteness)
            errors[omega], status = self._visit(omega)
            history.append(errors[omega])
            if errors[omega] <= driver.tol:
                pending.remove(omega)
            if driver.progress:
                driver.progress(SPECTRUM, len(history), errors[omega])
        impedance = np.array([self._model.response(omega).impedance for omega in omegas])
        work = len(history), self._applications, tuple(history), time.perf_counter() - started
        error = max(errors.values())
        return impedance, Convergence(driver.solver.kind, status, driver.tol, error, *work)

    def _remoteness(self, omega: float) -> float:
        """A guess of the error's logarithm, up to a constant, from the shifts so far."""
        shifts, own = np.add(self._shifts, self._rate), omega + self._rate
        # A real shift leaves an error even at its own frequency.
        cuts = np.hypot(own - shifts, 0.3 * shifts) / (own + shifts)
        return float(np.log(cuts).sum()) + _RISE * math.log(own)

    def _visit(self, omega: float) -> tuple[float, Status]:
        """The bound on the error before the visit, and whether the sweep may go on."""
        tol, response = self._driver.tol, self._model.response(omega)
        if not response.rounding < tol:
            return response.rounding, "stagnated"
        self._space.shift_cycle(omega)
        energy, equations = _aim(self._space, omega, *self._model.residual(omega, response))
        self._applications += 2
        # |r·(A + iωS)⁻¹ r| is at most √2 times r's energy under the inverse of A + ωS.
        error = math.sqrt(2) * energy / equations.least_eigenvalue / response.scale
        if error <= tol:
            return error, "converged"
        if len(self._model) >= _MOST_VECTORS or not math.isfinite(error):
            return error, "stagnated"
        share = min(max(SOLVE_SHARE * tol * response.scale / energy, _TIGHTEST), _LOOSEST)
        return error, self._extend(equations, share)

    def _extend(self, equations: Shifted, share: float) -> Status:
        loading = Correction(equations, len(self._model))
        solved = replace(self._driver, tol=math.sqrt(share), progress=None).run(loading)
        record = solved.convergence[SPECTRUM]
        self._applications += record.applications
        if record.converged:
            self._model.add(loading.result(solved))
            self._shifts.append(equations.shift)
        return record.status


def _aim(space: PoreSpace, omega: float, real: Array, imag: Array) -> tuple[float, Shifted]:
    """A residual's energy, and the equations whose source is its main real direction."""
    cycled, other = np.zeros_like(real), np.zeros_like(imag)
    first, second = space.cycle.apply(real, cycled), space.cycle.apply(imag, other)
    equations = Shifted(space, omega, real, cycled)
    if (energy := abs(first + second)) > 0:
        angle = math.atan2(2 * equations.dot(imag, cycled), first - second) / 2
        a, b = math.cos(angle) / math.sqrt(energy), math.sin(angle) / math.sqrt(energy)
        equations.combine(b, imag, a, real)
        equations.combine(b, other, a, cycled)
    return energy, equations
