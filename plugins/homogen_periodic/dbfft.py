"""DBFFT: −∇·(k (G + ∇u)) + rate × T = f for the spectrum of u, preconditioned by uniform k."""

import math
from functools import cached_property

import numpy as np

from homogen import InputError
from homogen.grids.tempering import tempered
from homogen.plugin import Array, mesh, note
from homogen_periodic.space import FourierSpace
from homogen_periodic.system import PeriodicSystem

_ROUNDING = 1e-14


class Uptake:
    """The heat per volume that a unit rise of T takes out, by a reaction or into storage."""

    def __init__(self, space: FourierSpace, rate: Array) -> None:
        self.rate = rate if np.ptp(rate) else np.asarray(rate.flat[0])
        mean, compliance = float(rate.mean()), space.compliance
        slowest = 1 / (compliance.max() or math.inf) or mean
        self.least_eigenvalue = (slowest + float(rate.min())) / (slowest + mean)
        """Where the rate is below its mean, only conduction is left."""
        # Each transform spreads the rounding of the greatest term over all points.
        if _ROUNDING / self.least_eigenvalue > space.tol:
            note(
                "the capacity or the reaction's rate varies so much that dbfft's rounding may "
                "put T off by more than tol; use a voxel method",
                warn=True,
            )
        diagonal = mean * space.masses + 1 / np.where(compliance > 0, compliance, np.inf)
        self.factors = 1 / np.where(diagonal > 0, diagonal, np.inf)
        """The inverse of the operator with uniform k and the mean rate."""


class Fluctuation(PeriodicSystem):
    energy_unit = 1.0

    @cached_property
    def uptake(self) -> Uptake | None:
        if (rate := self.problem.rate_at(mesh(self.space.centres))) is None:
            return None
        if not rate.any():
            raise InputError(
                "the grid does not resolve the reaction that sets the level of T; refine it"
            )
        return Uptake(self.space, rate)

    @cached_property
    def heating(self) -> Array | None:
        """The spectrum of the source where u = 0."""
        problem, points = self.problem, mesh(self.space.centres)
        if self.uptake:
            return self.space.project(
                problem.source_at(points) - self.uptake.rate * problem.ramp(points)
            )
        return self.space.project(problem.source_at(points)) if problem.has_source else None

    @property
    def least_eigenvalue(self) -> float:
        least = self.space.medium.extremes[0] / float(self.space.stiffness.max())
        return least * self.uptake.least_eigenvalue if self.uptake else least

    def zeros(self) -> Array:
        return self.space.zeros()

    def dot(self, a: Array, b: Array) -> float:
        return self.space.dot(a, b)

    def apply(self, v: Array, out: Array) -> None:
        space = self.space
        space.adjoint(space.medium.conduct(space.gradient(v, space.vectors)), -1.0, out)
        if self.uptake:
            out += space.weigh(self.uptake.rate, v)

    def residual(self, x: Array, out: Array) -> None:
        space = self.space
        space.adjoint(space.medium.conduct(self.gradient(x, space.vectors)), 1.0, out)
        if self.heating is not None:
            out += self.heating
        if self.uptake:
            out -= space.weigh(self.uptake.rate, x)

    def precondition(self, r: Array, out: Array) -> None:
        if self.uptake:
            np.multiply(r, self.uptake.factors, out=out)
        else:
            self.space.divide(r, self.space.stiffness, out)

    def energy_of(self, x: Array) -> float | None:
        energy = super().energy_of(x)
        if energy is None or not self.uptake:
            return energy
        mild = tempered(self.uptake.rate, self.space.medium.extremes[0], self.problem.domain)
        return energy + self.dot(x, self.space.weigh(self.uptake.rate if mild is None else mild, x))

    def fluctuation(self, x: Array) -> Array:
        return x

    def gradient(self, x: Array, out: Array | None = None) -> Array:
        return self.space.gradient(x, out, self.mean_gradient.ravel())
