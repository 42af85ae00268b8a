"""What the two forms share in which every node's row is a balance of heat."""

import math
from dataclasses import replace
from functools import cached_property
from typing import ClassVar

import numpy as np

from homogen import Problem, UnsupportedError
from homogen.plugin import (
    Array,
    Coefficients,
    FaceData,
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
from homogen_chebyshev.system import ChebyshevSystem, Context

# In time, an axis keeps its modes while h / k stays within this factor of theirs.
_DRIFT = 2.0
# The range of h L / k on a patched face beyond which its mean will not do.
_UNEVEN = 30.0
# The most nodes on a line whose matrix is inverted: for each step, or for each of Newton's.
_LINEAR_NODES, _NONLINEAR_NODES = 600, 130


class Balanced(ChebyshevSystem):
    """Rows are means over the box. Dirichlet nodes have none: corrections vanish there."""

    symmetric: ClassVar[bool]

    def __init__(self, problem: Problem, degrees: tuple[int, ...], context: Context) -> None:
        super().__init__(problem, degrees, context)
        if context.patched:
            self.ties_contacts = True
            self.fixed = [key for key in self.fixed if key not in context.patched]
            self.free = [key for key in problem.faces() if key not in self.fixed]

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
            outflow = (face.h * v[layer] - face.g) / (line.weights[0] * line.length)
            out[layer] += outflow * ~face.fixed if self.context.patched else outflow
        out *= self.volumes

    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        self.excess(v, flux, sink, faces, out)
        for axis, side in self.fixed:
            out[along(axis, end(side))] = 0.0
        for axis, side in self.context.patched:
            out[along(axis, end(side))] *= ~faces[axis, side].fixed

    def initial(self) -> Array:
        x = super().initial()
        # A fixed node has no row, so nothing would bring it to a value that moves with T.
        nonlinear = self.context.patched and self.problem.nonlinear_load
        if nonlinear and not np.allclose(self.impose(x.copy()), x, rtol=1e-9, atol=0):
            raise UnsupportedError("chebyshev cannot fix T at a value that depends on T")
        return x

    def solver(self, faces: Faces, stiffness: Array, shift: float) -> ReadyPreconditioner:
        """The solver for a uniform k and rate. It is direct unless a face is patched."""
        k = float(stiffness.mean()) / max(self.problem.domain.lengths)
        uneven = [
            key
            for key in self.context.patched
            if faces[key].fixed.any() or np.ptp(faces[key].h) > _UNEVEN * k
        ]
        if uneven:
            return _Patched(self, faces, stiffness, shift, uneven)
        return _Separable(self, faces, stiffness, shift)

    def _lasting(self, number: int, ends: Ends) -> Ends:
        if (memory := self.context.memory) is None:
            return ends
        key = number, *map(math.isinf, ends)
        pairs = zip(memory.setdefault(key, ends), ends, strict=True)
        if not all(old / _DRIFT <= new <= old * _DRIFT for old, new in pairs):
            memory[key] = ends
        return memory[key]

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


class _Separable(ReadyPreconditioner):
    """The direct solver for a uniform k and rate."""

    def __init__(self, system: Balanced, faces: Faces, stiffness: Array, shift: float) -> None:
        self._stiffness, self._shift, self._work = stiffness, shift, system.work
        self._bases = system.eigenbases(faces, stiffness)

    def apply(self, r: Array, out: Array) -> float:
        out[...] = r
        solve_separable(self._bases, self._stiffness, self._shift, out, self._work)
        return float(np.vdot(r, out))


class _Patched(ReadyPreconditioner):
    """Substructuring: a solve with the patched faces held, and one for those faces' own values.

    The latter has them free. Its load and its answer are damped where a node is tied to the
    surroundings more tightly than to the body, and zero where it is fixed.
    """

    least_eigenvalue = 0.05

    def __init__(
        self,
        system: Balanced,
        faces: Faces,
        stiffness: Array,
        shift: float,
        keys: list[tuple[int, int]],
    ) -> None:
        axes, lengths = system.grid.axes, system.problem.domain.lengths
        self._layers = [(axis, along(axis, end(side))) for axis, side in keys]
        self._couplings = []
        held, free = dict(faces), dict(faces)
        ties, spreading = np.zeros((2, *system.shape))
        for axis, side in keys:
            layer, face, line = along(axis, end(side)), faces[axis, side], axes[axis]
            # A weak h keeps the free problem from being singular.
            weak = np.asarray(stiffness[axis] * lengths[axis] / max(lengths) ** 2)
            held[axis, side] = replace(face, fixed=np.ones((), bool))
            free[axis, side] = FaceData(np.zeros((), bool), weak, face.g)
            volumes = system.volumes[layer]
            areas = volumes / (line.weights[0] * line.length)
            waves = [k / (a.weights * a.length) ** 2 for k, a in zip(stiffness, axes, strict=True)]
            waves[axis] = np.full(1, shift + stiffness[axis] / line.length**2)
            ties[layer] += areas * np.where(face.fixed, np.inf, np.abs(face.h))
            spreading[layer] += areas * np.sqrt(stiffness[axis] * sum(mesh(waves)))
            matrix = -stiffness[axis] * system.divergences[axis][[-side]] @ line.derivative
            column = -stiffness[axis] * system.divergences[axis] @ line.derivative[:, -side]
            column = spread(column * line.weights / line.weights[0], axis, len(axes))
            self._couplings.append((volumes, matrix, column))
        self._places = np.flatnonzero(spreading)
        ties, spreading = ties.flat[self._places], spreading.flat[self._places]
        self._damping = spreading / (spreading + ties)
        self._local = (1 - self._damping) / (spreading + ties)
        self._held = _Separable(system, held, stiffness, shift)
        self._free = _Separable(system, free, stiffness, shift)

    def apply(self, r: Array, out: Array) -> float:
        places, load, values = self._places, r.copy(), np.zeros_like(r)
        pairs = list(zip(self._layers, self._couplings, strict=True))
        self._held.apply(r, out)
        for (axis, layer), (volumes, row, _) in pairs:
            load[layer] -= volumes * contract(row, out, axis)
        left = load.flat[places]
        values.flat[places] = self._damping * left
        self._free.apply(values, out)
        values.flat[places] = self._damping * out.flat[places] + self._local * left
        load[...] = r
        for (_, layer), (volumes, _, column) in pairs:
            load -= column * (volumes * values[layer])
        self._held.apply(load, out)
        out += values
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
