"""One axis's series, with what a Robin end needs."""

from functools import cached_property

import numpy as np

from homogen.plugin import Array, Modes, Transform
from homogen_sinecosine.derivative import Derivative, dual, free_nodes, wavenumbers


class Axis:
    """Weights are shares of the length. Only a `complete` one has the alternating mode."""

    def __init__(self, modes: Modes, length: float, complete: bool) -> None:
        self.modes, self.length, self.free = modes, length, free_nodes(modes)
        self.weights = modes.weights / modes.cells
        self.squares = (modes.angles * modes.cells / length) ** 2
        """The eigenvalues for k = 1."""
        if not complete:
            self.squares[(wavenumbers(modes, length) == 0) & (modes.angles != 0)] = np.inf
        self._latest: dict[tuple[float, float], tuple[Array, Array]] = {}

    @property
    def slowest(self) -> float:
        """The least eigenvalue that is not zero, for k = 1."""
        return float(self.squares[self.squares > 0].min())

    @cached_property
    def _transform(self) -> Transform:
        return Transform([self.modes.count], [self.modes.kind], backend="scipy")

    @property
    def scale(self) -> float:
        """What a transform and its inverse multiply by."""
        return self._transform.scale

    @cached_property
    def ends(self) -> tuple[Array, Array]:
        """For each end: the spectrum of a unit load there, and the weights of T there."""
        loads, sums = np.zeros((2, 2, self.modes.count))
        norms = np.ones(self.modes.count)
        if self.modes.kind == "dct1":
            norms[[0, -1]] = 0.5
        for side, node in enumerate((0, -1)):
            self._transform.field[...] = 0.0
            self._transform.field[node] = 1 / self.weights[node]
            loads[side] = self._transform.forward()
            sums[side] = norms * loads[side]
            sums[side] *= self.scale / self.weights[node] / (sums[side] @ loads[side])
        return loads, sums

    @cached_property
    def tails(self) -> tuple[Array, Array]:
        """At each node, what the series lacks of a T whose outward slope at a free end is 1.

        They start at that end. Cosines are flat there, so they miss part of a cell: a fifth if a
        flux through the face gives the slope, and more if the flux of a slanted k does.
        """
        assert self.modes.fixed is not None
        cells, held = self.modes.cells, any(self.modes.fixed)
        axis = Axis(Modes(cells, (False, held), on_nodes=True), 1.0, True)
        left, bend = np.linspace(1, 0, cells + 1), np.empty(cells + 1)
        exact, flux = (left, np.ones(cells + 1)) if held else (left**2 / 2, left)
        Derivative(dual(axis.modes), 1.0, (cells + 1,), 0, "scipy")(flux, bend)
        load = np.where(left == 1, 2.0 * cells, 0.0)
        first, second = (exact - axis._solve(source) for source in (load, bend))
        return (first - first[-1]) * self.length, (second - second[-1]) * self.length

    def _solve(self, source: Array) -> Array:
        """T at every node, for k = 1."""
        transform, temperature = self._transform, np.zeros(source.shape)
        transform.field[...] = source[self.free]
        spectrum = transform.forward()
        spectrum /= np.where(self.squares, self.squares, np.inf) * self.scale
        temperature[self.free] = transform.backward(spectrum)
        return temperature

    def robin_modes(self, lower: float, upper: float) -> tuple[Array, Array]:
        """Eigenvalues, and vectors that are orthonormal in the weights, for h / k at the ends."""
        if (lower, upper) not in self._latest:
            self._latest = {(lower, upper): self._diagonalize(lower, upper)}
        return self._latest[lower, upper]

    def _diagonalize(self, lower: float, upper: float) -> tuple[Array, Array]:
        assert self.modes.fixed is not None
        phases = np.outer(np.arange(self.modes.cells + 1)[self.free], self.modes.angles)
        series = np.sin(phases) if self.modes.fixed[0] else np.cos(phases)
        series /= np.sqrt(self.weights @ series**2)
        films = series[[0, -1]] * np.sqrt(np.array([[lower], [upper]]) / self.length)
        mixes = np.linalg.eigh(np.diag(self.squares) + films.T @ films)[1]
        # A sum of squares keeps the digits of the least eigenvalue, however small h is.
        return self.squares @ mixes**2 + ((films @ mixes) ** 2).sum(axis=0), series @ mixes
