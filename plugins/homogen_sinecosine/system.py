"""The weak form with the trapezoidal rule, for T at every node.

Boundary data are lifted line by line: before a derivative is taken, a polynomial that carries the
line's end values and slopes is subtracted, and its exact derivative is added back.
"""

import copy
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property, partial

import numpy as np

from homogen import Problem
from homogen.grids.tempering import tempered
from homogen.plugin import (
    Array,
    Coefficients,
    Faces,
    Field,
    Medium,
    NodalField,
    NodalSystem,
    Operator,
    ReadyPreconditioner,
    Sampler,
    ThreadedOperator,
    along,
    contract,
    cubic,
    end,
    trigonometric,
)
from homogen_sinecosine.direct import Direct
from homogen_sinecosine.robin import (
    Face,
    ambient_without_tails,
    in_series,
    tangent_in_series,
    without_tails,
)
from homogen_sinecosine.series import Series


class SeriesSystem(ThreadedOperator, NodalSystem):
    """One problem, with the series on each axis that its two conditions call for."""

    def __init__(
        self, problem: Problem, sampler: Sampler, series: Series, gradient: Sequence[float] | None
    ) -> None:
        super().__init__(problem, sampler)
        self.series, self._gradient, self._lengths = series, gradient, problem.domain.lengths
        # Lifting a given flux takes the equations slightly off the energy's minimum.
        self.energy_unit = 1.0 if gradient else None
        types = problem.face_types()
        tailed = ("robin", "neumann") if series.slanted else ("robin",)
        self._tails = {key: series.tail(*key) for key in types if types[key] in tailed}
        self._current: Coefficients | None = None
        self._found: dict[Face, Array] = {}
        """k times the outward slope on each face with a tail, in the copy that a field has."""

    def _behind_tails(self, coefficients: Coefficients, x: Array | None) -> Coefficients:
        """With each Robin face as the series feels it."""
        faces = dict(coefficients.faces)
        for (axis, side), (_, tail, _) in self._tails.items():
            layer, face = along(axis, end(side)), faces[axis, side]
            resistance = tail[layer] / coefficients.medium.along(axis)[layer]
            if x is not None and self.problem.condition(axis, side).nonlinear:
                law = partial(self.problem.face_data, axis, side, self.nodes)
                face = tangent_in_series(law, face, x[layer], resistance)
            else:
                face = in_series(face, resistance)
            faces[axis, side] = ambient_without_tails(face, self._tails, axis)
        return replace(coefficients, faces=faces)

    @cached_property
    def coefficients(self) -> Coefficients:
        return self._behind_tails(super().coefficients, None)

    def coefficients_at(self, x: Array) -> Coefficients:
        if self._current or not self.problem.nonlinear:
            return self._current or self.coefficients
        return self._behind_tails(super().coefficients_at(x), x)

    def impose(self, x: Array) -> Array:
        super().impose(x)
        if self._tails:
            layers = [(axis, along(axis, end(side))) for axis, side in self.fixed]
            given = [without_tails(x[layer].copy(), self._tails, axis) for axis, layer in layers]
            for (_, layer), values in zip(layers, given, strict=True):
                x[layer] = values
        return x

    def _inflow(self, axis: int, side: int, faces: Faces) -> Array:
        """The inward flux that a lifting carries through a free face."""
        if (axis, side) in self._tails:
            return self._found.get((axis, side), np.zeros(()))
        return faces[axis, side].g

    def _given_flux(self, axis: int, faces: Faces) -> list[Array]:
        """The flux along an axis on its two faces; a Dirichlet face takes the other's."""
        free = [side for side in (0, 1) if (axis, side) not in self.fixed]
        flux = [(1 - 2 * side) * self._inflow(axis, side, faces) for side in free]
        return flux * (2 // len(flux)) if flux else []

    def _lifting(self, x: Array, axis: int, coefficients: Coefficients) -> tuple[Array, Array]:
        """The polynomial that carries each line's boundary data, and its derivative."""
        fixed, share, length = (
            self.series.modes[axis].fixed,
            self.series.shares[axis],
            self._lengths[axis],
        )
        if fixed is None:
            return self.problem.jumps[axis] * share, np.asarray(self.problem.jumps[axis] / length)
        first, last = (x[along(axis, end(side))] for side in (0, 1))
        if all(fixed):
            return first + (last - first) * share, (last - first) / length
        k = coefficients.medium.along(axis)
        slopes = [
            (2 * side - 1)
            * self._inflow(axis, side, coefficients.faces)
            / k[along(axis, end(side))]
            for side in (0, 1)
        ]
        if fixed[0]:
            return first + slopes[1] * length * share, slopes[1]
        if fixed[1]:
            return last + slopes[0] * length * (share - 1), slopes[0]
        bend = (slopes[1] - slopes[0]) * share
        # Of mean zero, so that neither end of the line is favoured.
        mean = slopes[0] / 3 + slopes[1] / 6
        return ((slopes[0] + bend / 2) * share - mean) * length, slopes[0] + bend

    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        coefficients = self.coefficients_at(v) if loaded else None
        for axis, derivative in enumerate(self.series.of_temperature):
            if coefficients is None:
                derivative(v, out[axis])
                continue
            lifting, slope = self._lifting(v, axis, coefficients)
            derivative(np.subtract(v, lifting, out=self.series.work), out[axis])
            out[axis] += slope

    def divergence(self, axis: int, v: Array, flux: Array, faces: Faces) -> Array:
        """One axis's part of ∇·flux, with what its faces take. It lies in the scratch space."""
        series, rise = self.series, None
        given = [] if series.modes[axis].fixed is None else self._given_flux(axis, faces)
        if any(values.any() for values in given):
            rise = given[1] - given[0]
            flux -= given[0] + rise * series.shares[axis]
        series.of_flux[axis](flux, out := series.work)
        if rise is not None:
            out += rise / self._lengths[axis]
        for side in (0, 1):
            if (axis, side) in self._tails:
                layer, face = along(axis, end(side)), faces[axis, side]
                out[layer] += (face.h * v[layer] - face.g) * (2 / self._tails[axis, side].spacing)
        return out

    def _stiffness_in(self, medium: Medium) -> dict[int, Array]:
        """For each line: that of its alternating mode, with the harmonic mean of k."""
        return {
            axis: (np.pi * self.series.modes[axis].cells / self._lengths[axis]) ** 2
            / contract(self.weights[axis][None], 1 / medium.along(axis), axis)
            for axis in self.series.signs
        }

    @cached_property
    def alternating_stiffness(self) -> dict[int, Array]:
        """If k depends on T, each residual sets it anew."""
        return self._stiffness_in(self.sampler.medium)

    def _alternating(self, axis: int, v: Array) -> Array:
        """What the alternating mode of each line conducts away, per volume."""
        signs = self.series.signs[axis]
        amplitude = contract(self.weights[axis][None] * signs.ravel(), v, axis)
        return self.alternating_stiffness[axis] * amplitude * signs

    def _as_rows(self, values: Array) -> Array:
        values *= self.series.volumes
        for axis, side in self.fixed:
            values[along(axis, end(side))] = 0.0
        return values

    def _columns_in(self, medium: Medium) -> dict[Face, Array]:
        """On each face with a tail: the flux that a unit outward slope drives, component first."""
        columns = {}
        for axis, side in self._tails if self.series.slanted else ():
            slope = np.zeros(self.vectors.shape)
            slope[axis] = 2 * side - 1
            columns[axis, side] = medium.conduct(slope)[along(axis + 1, end(side))].copy()
        return columns

    @cached_property
    def columns(self) -> dict[Face, Array]:
        """If k depends on T, each residual sets them anew."""
        return self._columns_in(self.sampler.medium) if self.series.slanted else {}

    def _drifts(self, flux: Array) -> dict[Face, Array]:
        """The outward slope that would cancel what a slanted k drives through each face."""
        return {
            (axis, side): -flux[axis][along(axis, end(side))] / column[axis]
            for (axis, side), column in self.columns.items()
        }

    def with_slant(self, v: Array, flux: Array, faces: Faces, felt: bool = False) -> Faces:
        """Add to `flux` what the tails drive along their faces.

        Returns the faces with that slope `felt` in their temperature, unless it already is.
        """
        faces = dict(faces)
        for (axis, side), drift in self._drifts(flux).items():
            layer, face = along(axis, end(side)), faces[axis, side]
            tail, column = self._tails[axis, side], self.columns[axis, side]
            g = face.g if felt else face.g - face.h * tail.slanted[layer] * drift
            faces[axis, side] = replace(face, g=g)
            slope = (g - face.h * v[layer]) / np.abs(column[axis])
            slope = drift + slope * tail.slanted[layer] * (2 / tail.spacing)
            for other in range(v.ndim):
                if other != axis:
                    flux[other][layer] += column[other] * slope
        return faces

    @contextmanager
    def as_felt(self, x: Array) -> Iterator[None]:
        """Within it, the faces of `coefficients_at` give the flows of this solution."""
        coefficients = self.coefficients_at(x)
        if self.columns:
            faces = self.with_slant(x, self.flux_of(x), coefficients.faces)
            coefficients = replace(coefficients, faces=faces)
        self._current = coefficients
        try:
            yield
        finally:
            self._current = None

    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        faces = self.with_slant(v, flux, faces)
        out[...] = 0.0 if sink is None else sink
        for axis, component in enumerate(flux):
            out += self.divergence(axis, v, component, faces)
        for axis in self.series.signs:
            out += self._alternating(axis, v)
        self._as_rows(out)

    @contextmanager
    def _at_iterate(self, x: Array, out: Array) -> Iterator[None]:
        """Around a residual. It finds the coefficients once, and spares the liftings' stiffness."""
        self._current = coefficients = self.coefficients_at(x)
        if self.problem.material.nonlinear:
            self.alternating_stiffness = self._stiffness_in(coefficients.medium)
            self.columns = self._columns_in(coefficients.medium)
        try:
            yield
        finally:
            self._current = None
        for axis in self.series.signs:
            if (lifting := self._lifting(x, axis, coefficients)[0]).any():
                out += self._as_rows(self._alternating(axis, self.zeros() + lifting))

    def residual(self, x: Array, out: Array) -> None:
        with self._at_iterate(x, out):
            super().residual(x, out)

    def linearize(self, x: Array, out: Array, tangent: bool) -> Operator:
        with self._at_iterate(x, out):
            return super().linearize(x, out, tangent)

    def energy_of(self, x: Array) -> float | None:
        rate, k = self.coefficients.reaction, self.coefficients.medium.extremes[0]
        if rate is None or (mild := tempered(rate, k, self.problem.domain)) is None:
            return super().energy_of(x)
        dissipated = -np.einsum("i...,i...->...", self.flux_of(x), self.gradient_of(x))
        return float(np.vdot(self.series.volumes, dissipated + mild * x * x))

    def invert(self, coefficients: Coefficients) -> ReadyPreconditioner:
        return Direct(self.series, coefficients)

    def initial(self) -> Array:
        x = self.start(self._gradient)
        if not self._gradient and not self.problem.nonlinear:
            # The lifting holds the alternating modes, which no correction can reach.
            for axis, modes in enumerate(self.series.modes):
                if modes.fixed == (False, False):
                    x += self._lifting(x, axis, self.coefficients)[0]
        return self.impose(x)

    def _with_tails(self, x: Array) -> tuple["SeriesSystem", Array]:
        """A copy to which the Robin faces' fluxes are given, and the whole T."""
        whole, twin = x.copy(), copy.copy(self)
        with self.as_felt(x):
            coefficients = self.coefficients_at(x)
        drifts, twin._found = self._drifts(self.flux_of(x)) if self.columns else {}, {}
        for (axis, side), tail in self._tails.items():
            layer, face = along(axis, end(side)), coefficients.faces[axis, side]
            k, drift = coefficients.medium.along(axis)[layer], drifts.get((axis, side), 0.0)
            slope = (face.g - face.h * x[layer]) / k
            whole += tail.direct * slope + tail.slanted * drift
            twin._found[axis, side] = k * (slope + drift)
        return twin, super().impose(whole)

    def field(self, x: Array) -> Field:
        bases = [
            partial(trigonometric, nodes, length) if tied else partial(cubic, nodes)
            for nodes, length, tied in zip(
                self.nodes, self._lengths, self.problem.periodic, strict=True
            )
        ]
        return NodalField(*(self._with_tails(x) if self._tails else (self, x)), bases)
