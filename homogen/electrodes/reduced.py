"""The Galerkin model of (A + iωS) w = s on a few real vectors."""

from dataclasses import dataclass

import numpy as np

from homogen.core.arrays import Array
from homogen.electrodes import kernels
from homogen.electrodes.pores import PoreSpace

# The relative error of an entry of the small matrices.
_ROUNDING = 1e-15
# Combinations of the vectors with less of their energy than this are rounding.
_DEPENDENT = 1e-14


@dataclass(frozen=True)
class Response:
    """What the model gives at one frequency, in the network's units."""

    weights: Array
    """Those of the vectors in w."""
    impedance: complex
    scale: float
    """The change in s·w that would change the impedance by its real part."""
    rounding: float
    """The error that rounding leaves in the impedance, relative to its real part."""


class ReducedModel:
    """Its first vector is 1, so the whole capacitance is there at any size."""

    def __init__(self, space: PoreSpace) -> None:
        self._space = space
        self._basis = np.empty((0, space.slots.size), space.dtype)
        self._matrices = np.empty((2, 0, 0))
        """A and S between the vectors. They are float64, since the vectors nearly cancel."""
        self._real, self._imag, self._outflow = (space.slots.zeros(float) for _ in range(3))
        self.add(space.ones())

    def __len__(self) -> int:
        return len(self._basis)

    def add(self, vector: Array) -> None:
        space, size = self._space, len(self) + 1
        space.require(space.dtype.itemsize * vector.size / space.layout.points)
        # In place: a copy would double the memory.
        self._basis.resize((size, vector.size), refcheck=False)
        self._basis[-1] = vector
        self._real[...] = self._basis[-1]
        space.outflow(self._real, self._outflow)

        def project(start: int, stop: int) -> Array:
            sums = np.zeros((2, size))
            kernels.project(self._basis, space.areas, self._real, self._outflow, sums, start, stop)
            return sums

        self._matrices = np.pad(self._matrices, [(0, 0), (0, 1), (0, 1)])
        sums = space.communicator.sum(np.sum(space.over_slots(project), axis=0))
        self._matrices[:, -1] = self._matrices[:, :, -1] = sums

    @property
    def least_rate(self) -> float:
        """About the inverse of the longest time constant."""
        stiffness, mass = np.diagonal(self._matrices, axis1=1, axis2=2)
        return float(np.min(stiffness[mass > 0] / mass[mass > 0]))

    def response(self, omega: float) -> Response:
        stiffness, mass = self._matrices
        energy, source = stiffness + omega * mass, mass[0]
        scales = 1 / np.sqrt(np.where(energy.diagonal() > 0, energy.diagonal(), np.inf))
        sizes, modes = np.linalg.eigh(energy * np.outer(scales, scales))
        kept = sizes > _DEPENDENT
        modes = scales[:, None] * modes[:, kept] / np.sqrt(sizes[kept])
        matrix = modes.T @ (stiffness + 1j * omega * mass) @ modes
        weights = modes @ np.linalg.solve(matrix, source @ modes)
        total, moment = source[0], source @ weights
        charged = total - 1j * omega * moment
        # The capacitor stands apart, so that the real part keeps its digits at any frequency.
        impedance = moment / (total * charged) + complex(0, -1 / (omega * total))
        scale = abs(impedance.real) * abs(charged) ** 2
        terms = np.abs(weights) @ np.abs(energy) @ np.abs(weights)
        return Response(weights, impedance, scale, _ROUNDING * terms / scale if scale else np.inf)

    def residual(self, omega: float, response: Response) -> tuple[Array, Array]:
        """The real and imaginary parts of s − (A + iωS) w, on the whole network."""
        space, real, imag = self._space, self._real, self._imag
        space.over_slots(kernels.expand, self._basis, response.weights, real, imag)
        parts = space.slots.zeros(space.dtype), space.slots.zeros(space.dtype)
        terms = (real, 1.0, -omega, imag), (imag, 0.0, omega, real)
        for (own, *rest), out in zip(terms, parts, strict=True):
            space.outflow(own, self._outflow)
            space.over_slots(kernels.imbalance, space.areas, *rest, self._outflow, out)
        return parts
