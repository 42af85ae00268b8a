"""One axis's series, with what a Robin end needs."""

from collections.abc import Callable
from functools import cached_property, lru_cache

import numpy as np

from homogen.plugin import Array, Modes, Transform
from homogen_sinecosine.derivative import free_nodes, wavenumbers


class Axis:
    """Weights are shares of the length. Only a `complete` one has the alternating mode."""

    def __init__(self, modes: Modes, length: float, complete: bool) -> None:
        self.modes, self.length, self.free = modes, length, free_nodes(modes)
        self.weights = modes.weights / modes.cells
        self.squares = (modes.angles * modes.cells / length) ** 2
        """The eigenvalues for k = 1."""
        if not complete:
            self.squares[(wavenumbers(modes, length) == 0) & (modes.angles != 0)] = np.inf
        self.robin_modes: Callable[..., tuple[Array, Array]] = lru_cache(1)(self._robin_modes)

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
    def tail(self) -> Array:
        """At each node, what the series lacks of a T whose outward slope at a free end is 1.

        It starts at that end. Cosines are flat there, so they miss about a fifth of a cell.
        """
        assert self.modes.fixed is not None
        cells, share = self.modes.cells, np.linspace(0, 1, self.modes.cells + 1)
        axis = Axis(Modes(cells, (False, any(self.modes.fixed)), on_nodes=True), 1.0, True)
        transform, series = axis._transform, np.zeros(cells + 1)
        transform.spectrum[...] = axis.ends[0][0] / np.where(axis.squares, axis.squares, np.inf)
        series[axis.free] = transform.backward(transform.spectrum) / axis.scale
        tail = (1 - share if any(self.modes.fixed) else (1 - share) ** 2 / 2) - series
        return (tail - tail[-1]) * self.length

    def _robin_modes(self, lower: float, upper: float) -> tuple[Array, Array]:
        """Eigenvalues, and vectors that are orthonormal in the weights, for h / k at the ends."""
        assert self.modes.fixed is not None
        phases = np.outer(np.arange(self.modes.cells + 1)[self.free], self.modes.angles)
        series = np.sin(phases) if self.modes.fixed[0] else np.cos(phases)
        series /= np.sqrt(self.weights @ series**2)
        films = series[[0, -1]] * np.sqrt(np.array([[lower], [upper]]) / self.length)
        mixes = np.linalg.eigh(np.diag(self.squares) + films.T @ films)[1]
        # A sum of squares keeps the digits of the least eigenvalue, however small h is.
        return self.squares @ mixes**2 + ((films @ mixes) ** 2).sum(axis=0), series @ mixes
