"""What the two forms share in which every node's row is a balance of heat."""

import math
from functools import cached_property
from typing import ClassVar

import numpy as np

from homogen.plugin import (
    Array,
    Coefficients,
    Faces,
    ReadyPreconditioner,
    along,
    contract,
    end,
    mesh,
    spread,
)
from homogen_chebyshev.diagonalization import (
    Eigenbasis,
    Ends,
    conservative_eigenbasis,
    solve_separable,
    weak_eigenbasis,
)
from homogen_chebyshev.system import ChebyshevSystem

# In time, an axis keeps its modes while h / k stays within this factor of theirs.
_DRIFT = 2.0
# The most nodes on a line whose matrix is inverted: for each step, or for each of Newton's.
_LINEAR_NODES, _NONLINEAR_NODES = 600, 130


class Balanced(ChebyshevSystem):
    """Rows are means over the box. Dirichlet nodes have none: corrections vanish there."""

    symmetric: ClassVar[bool]

    @cached_property
    def volumes(self) -> Array:
        return np.asarray(math.prod(mesh(self.weights)))

    @cached_property
    def divergences(self) -> list[Array]:
        return [axis.divergence(self.symmetric) for axis in self.grid.axes]

    def excess(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        """The heat that each node gives off, over the box's volume; but none where T is fixed."""
        contract(self.divergences[0], flux[0], 0, out)
        for axis in range(1, self.grid.ndim):
            out += contract(self.divergences[axis], flux[axis], axis, self.work)
        if sink is not None:
            out += sink
        for axis, side in self.free:
            layer, face, line = along(axis, end(side)), faces[axis, side], self.grid.axes[axis]
            out[layer] += (face.h * v[layer] - face.g) / (line.weights[0] * line.length)
        out *= self.volumes

    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        self.excess(v, flux, sink, faces, out)
        for axis, side in self.fixed:
            out[along(axis, end(side))] = 0.0

    def _lasting(self, number: int, ends: Ends) -> Ends:
        if (memory := self.context.memory) is None:
            return ends
        pairs = zip(memory.setdefault(number, ends), ends, strict=True)
        if not all(old / _DRIFT <= new <= old * _DRIFT for old, new in pairs):
            memory[number] = ends
        return memory[number]

    def eigenbases(self, faces: Faces, stiffness: Array) -> list[Eigenbasis]:
        """The modes of each axis, for a uniform k on each."""
        modes, bases = weak_eigenbasis if self.symmetric else conservative_eigenbasis, []
        for number, axis in enumerate(self.grid.axes):
            k = spread(stiffness[[number]], 0, self.grid.ndim)
            ends = (0.0, 0.0) if axis.periodic else self.ends(number, faces, k)
            bases.append(modes(axis, self._lasting(number, ends)))
        return bases

    def on_a_line(self, coefficients: Coefficients) -> ReadyPreconditioner | None:
        """The inverse itself in 1D, where k or the rate varies and the modes would not do."""
        rate, (least, greatest) = coefficients.reaction, coefficients.medium.extremes
        if self.grid.ndim > 1 or rate is None or (low := rate.min()) < 0 or not rate.any():
            return None
        most = _NONLINEAR_NODES if "nonlinear" in self.context.features else _LINEAR_NODES
        if self.shape[0] > most or (least == greatest and low == rate.max()):
            return None
        return _Line.of(self, coefficients)


class Separable(ReadyPreconditioner):
    """The direct solver for a uniform k and rate."""

    def __init__(self, system: Balanced, faces: Faces, stiffness: Array, shift: float) -> None:
        self._stiffness, self._shift, self._work = stiffness, shift, system.work
        self._bases = system.eigenbases(faces, stiffness)

    def apply(self, r: Array, out: Array) -> float:
        out[...] = r
        solve_separable(self._bases, self._stiffness, self._shift, out, self._work)
        return float(np.vdot(r, out))


class _Line(ReadyPreconditioner):
    least_eigenvalue = 0.9

    def __init__(self, inverse: Array) -> None:
        self._inverse = inverse

    @classmethod
    def of(cls, system: Balanced, coefficients: Coefficients) -> "_Line | None":
        """None if the rate is lost in the rounding of the conduction."""
        axis, k = system.grid.axes[0], coefficients.medium.k
        if coefficients.leak < 1e-14 * k.max() * (axis.degree**2 / axis.length) ** 2:
            return None
        matrix = -(system.divergences[0] * k) @ axis.derivative
        matrix.flat[:: axis.size + 1] += coefficients.reaction
        free = np.ones(axis.size, bool)
        for (_, side), face in coefficients.faces.items():
            matrix[-side, -side] += abs(face.h.item()) / (axis.weights[0] * axis.length)
            free[-side] = not face.fixed.item()
        inverse, block = np.zeros_like(matrix), np.ix_(free, free)
        inverse[block] = np.linalg.inv((matrix * axis.weights[:, None])[block])
        return cls(inverse)

    def apply(self, r: Array, out: Array) -> float:
        return float(r @ np.matmul(self._inverse, r, out=out))
