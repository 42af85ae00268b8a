"""The periodic grid, with k at the centres of its cells, and vector calculus on it."""

import math
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from homogen import Problem
from homogen.plugin import (
    Array,
    Job,
    Sampler,
    Space,
    System,
    Transform,
    choose_cells,
    copy_planes,
    in_parallel,
    mesh,
    require_memory,
)
from homogen_periodic import symbols


class FourierSpace(Space):
    """Spectra are normalised so that mode zero is the mean."""

    def __init__(
        self, options: Any, job: Job, make: Callable[["FourierSpace", Problem], System]
    ) -> None:
        self._make, box = make, job.domain
        self.shape = cells = choose_cells(options.cells, job.material, box)
        vectors = 26 if options.kind == "moulinec-suquet" else 16
        require_memory(options.kind, cells, 8 * (vectors + 20 * job.material.tensorial))
        self.ndim, self.size = len(cells), math.prod(cells)
        self.centres = box.centres(cells)
        edges = box.edges(cells) if options.sampling == "laminate" else None
        weights = [np.full(n, 1 / n) for n in cells]
        self.sampler = Sampler(job.material, box, self.centres, weights, edges)
        self.medium = self.sampler.medium
        self._symbols = symbols.make_symbols(cells, box.lengths, options.frequencies == "willot")
        self._shape_3d = (1,) * (3 - self.ndim) + cells
        self._transform = Transform(
            self._shape_3d, [None] * (3 - self.ndim) + ["fft"] * self.ndim, backend=options.backend
        )
        self.vectors = np.empty((self.ndim, *cells))
        """Scratch space for a gradient or a flux."""

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        return self._make(self, problem)

    def zeros(self) -> Array:
        """A new spectrum."""
        return np.zeros(self._transform.spectrum_shape, complex)

    def _run(self, function: Any, *arguments: Any) -> None:
        in_parallel(function, self._shape_3d[0], self._symbols, *arguments, work=self.size)

    def _copy(self, source: Array, target: Array) -> None:
        copy_planes(source.reshape(self._shape_3d), target.reshape(self._shape_3d))

    def _forward(self, values: Array) -> Array:
        self._copy(values, self._transform.field)
        return self._transform.forward()

    def gradient(self, spectrum: Array, out: Array, mean: Array | None = None) -> Array:
        """The gradient at the cells, component first."""
        for component, axis in enumerate(range(3 - self.ndim, 3)):
            self._run(symbols.differentiate, axis, 1.0, spectrum, self._transform.spectrum)
            self._transform.spectrum[0, 0, 0] = 0.0 if mean is None else mean[component]
            self._copy(self._transform.backward(self._transform.spectrum), out[component])
        return out

    def adjoint(self, vectors: Array, scale: float, out: Array) -> Array:
        """The spectrum of −scale × the divergence."""
        out.fill(0)
        for component, axis in enumerate(range(3 - self.ndim, 3)):
            spectrum = self._forward(vectors[component])
            self._run(symbols.add_adjoint, axis, scale / self.size, spectrum, out)
        return out

    def divide(self, spectrum: Array, stiffness: Array | float, out: Array) -> Array:
        """Solve −∇·(stiffness ∇u) = spectrum for a uniform, diagonal stiffness."""
        weights = np.zeros(3)
        weights[3 - self.ndim :] = stiffness
        self._run(symbols.divide, weights, spectrum, out)
        return out

    def _means(self) -> Array:
        return np.asarray(math.prod(mesh(self._symbols[3:])))

    def values(self, spectrum: Array) -> Array:
        """A scalar at the cells."""
        self._transform.spectrum[...] = spectrum * self._means()
        return self._transform.backward(self._transform.spectrum).reshape(self.shape).copy()

    def load(self, values: Array) -> Array:
        """The adjoint of `values`."""
        return self._forward(np.broadcast_to(values, self.shape)) * self._means().conj() / self.size
