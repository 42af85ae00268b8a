"""The direct solver for uniform k, a uniform reaction, and a uniform h on each face."""

import math
from collections.abc import Sequence

import numpy as np

from homogen.plugin import (
    Array,
    Coefficients,
    ReadyPreconditioner,
    Transform,
    contract,
    mesh,
    spread,
    threaded_dot,
)
from homogen_sinecosine.axis import Axis
from homogen_sinecosine.series import Series


def _typical(h: Array, conductance: float) -> tuple[float, float]:
    """One h for a face, and about the least eigenvalue that this leaves."""
    least, greatest = float(np.abs(h).min()), float(np.abs(h).max())
    if least == greatest:
        return least, 1.0
    ratio = math.sqrt((greatest + conductance) / (least + conductance))
    typical = least + (greatest - least) / (1 + ratio)
    return typical, min(1 / ratio, float(np.abs(h).mean()) / typical)


class Direct(ReadyPreconditioner):
    """The longest axis with a Robin end keeps its fast transform, and each line is corrected for h.

    Any other such axis takes its own eigenvectors.
    """

    def __init__(self, series: Series, coefficients: Coefficients) -> None:
        axes, transforms, backend = series.axes, series.transforms, series.backend
        least, greatest = coefficients.medium.extremes
        stiffness = math.sqrt(least) * math.sqrt(greatest) * coefficients.medium.anisotropy
        self.least_eigenvalue = least / stiffness.max()
        films = self._films(axes, coefficients, stiffness)
        self._allow_for_reaction(axes, coefficients, stiffness)
        cooled = sorted(np.flatnonzero(films.any(axis=1)), key=lambda a: axes[a].modes.count)
        self._line = int(cooled.pop()) if cooled else None

        squares, self._vectors = [axis.squares for axis in axes], {}
        for a in map(int, cooled):
            squares[a], self._vectors[a] = axes[a].robin_modes(*films[a] / stiffness[a])
        kinds = tuple(None if a in cooled else axis.modes.kind for a, axis in enumerate(axes))
        if kinds not in transforms:
            transforms[kinds] = Transform([a.modes.count for a in axes], kinds, backend=backend)
        self._transform, self._free = transforms[kinds], tuple(axis.free for axis in axes)
        weights = [x.weights if kind else np.ones(1) for x, kind in zip(axes, kinds, strict=True)]
        self._volumes = math.prod(mesh(weights))

        parts = zip(stiffness, squares, self._transform.spectrum_shape, strict=True)
        eigenvalues = sum(mesh([k * values[:n] for k, values, n in parts])) + coefficients.leak
        if (line := self._line) is not None:
            # The correction needs a solution without h, even where only h sets the level.
            floor = min(films[line].sum() / axes[line].length, stiffness[line] * axes[line].slowest)
            eigenvalues = np.maximum(eigenvalues, 1e-3 * floor)
        self._factors = 1 / np.where(eigenvalues == 0, np.inf, eigenvalues * self._transform.scale)
        if line is not None:
            self._prepare_line(line, axes[line], films[line])

    def _films(self, axes: Sequence[Axis], coefficients: Coefficients, stiffness: Array) -> Array:
        """An h for each axis and side."""
        films, lowest = np.zeros((len(axes), 2)), 1.0
        for (a, side), face in coefficients.faces.items():
            if face.h.any():
                films[a, side], share = _typical(face.h, stiffness[a] / axes[a].length)
                lowest = min(lowest, share)
        self.least_eigenvalue *= lowest
        return films

    def _allow_for_reaction(
        self, axes: Sequence[Axis], coefficients: Coefficients, stiffness: Array
    ) -> None:
        """Where the reaction is below its mean, only conduction is left."""
        if coefficients.reaction is not None and coefficients.leak:
            slowest = min(k * axis.slowest for k, axis in zip(stiffness, axes, strict=True))
            weakest = max(float(coefficients.reaction.min()), 0.0)
            self.least_eigenvalue *= min((slowest + weakest) / (slowest + coefficients.leak), 1.0)

    def _prepare_line(self, a: int, axis: Axis, films: Array) -> None:
        """Woodbury's formula, for the two ends of each line."""
        loads, self._sums = axis.ends
        scale = self._transform.scale / axis.scale / axis.length
        self._responses = [
            self._factors * spread(scale * h * load, a, self._factors.ndim)
            for h, load in zip(films, loads, strict=True)
        ]
        (p, r), (q, s) = (self._at_ends(response, a) for response in self._responses)
        determinant = (1 + p) * (1 + s) - q * r
        self._inverse = np.array([[1 + s, -q], [-r, 1 + p]]) / determinant

    def _at_ends(self, spectrum: Array, a: int) -> list[Array]:
        return np.split(contract(self._sums, np.ascontiguousarray(spectrum), a), 2, a)

    def apply(self, r: Array, out: Array) -> float:
        values = r[self._free]
        for a, vectors in self._vectors.items():
            values = contract(vectors.T, np.ascontiguousarray(values), a)
        np.divide(values, self._volumes, out=self._transform.field)
        spectrum = self._transform.forward()
        spectrum *= self._factors
        if self._line is not None:
            lower, upper = self._at_ends(spectrum, self._line)
            for response, (first, second) in zip(self._responses, self._inverse, strict=True):
                spectrum -= response * (first * lower + second * upper)
        values = self._transform.backward(spectrum)
        for a, vectors in self._vectors.items():
            values = contract(vectors, np.ascontiguousarray(values), a)
        out.fill(0.0)
        out[self._free] = values
        return threaded_dot(r, out)
