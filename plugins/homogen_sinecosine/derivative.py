"""The derivative of a sine, cosine or Fourier series along one axis."""

from typing import Any

import numpy as np

from homogen.plugin import Array, Modes, Transform, along, spread


def free_nodes(modes: Modes) -> slice:
    """The nodes at which the modes do not all vanish."""
    start = 0 if modes.fixed is None else int(modes.fixed[0])
    return slice(start, start + modes.count)


def dual(modes: Modes) -> Modes:
    """The modes of the derivative: sines become cosines, and cosines sines."""
    fixed = None if modes.fixed is None else (not modes.fixed[0], not modes.fixed[1])
    return Modes(modes.cells, fixed, on_nodes=True)


def alternates(modes: Modes) -> bool:
    """Whether one of the modes changes its sign from node to node."""
    return modes.fixed == (False, False) or (modes.fixed is None and modes.cells % 2 == 0)


def wavenumbers(modes: Modes, length: float) -> Array:
    """Zero for the mode that alternates from node to node, whose derivative vanishes at each."""
    alternating = np.isclose(np.abs(modes.angles), np.pi, rtol=1e-12)
    return np.where(alternating, 0.0, modes.angles) * modes.cells / length


class Derivative:
    """From a series's values at every node to its derivative's.

    The derivative of the dual modes is minus this one's adjoint under the trapezoidal rule.
    """

    def __init__(
        self, modes: Modes, length: float, shape: tuple[int, ...], axis: int, backend: Any
    ) -> None:
        def transform(count: int, kind: str) -> Transform:
            kinds = [kind if a == axis else None for a in range(len(shape))]
            return Transform((*shape[:axis], count, *shape[axis + 1 :]), kinds, backend=backend)

        self._modes, self._dual = modes, dual(modes)
        self._from, self._to = (along(axis, free_nodes(m)) for m in (modes, self._dual))
        self._first, self._last = along(axis, 0), along(axis, -1)
        self._analysis = transform(modes.count, modes.kind)
        rates = wavenumbers(modes, length) / self._analysis.scale
        if modes.fixed is None:
            self._rates = spread(1j * rates[: modes.cells // 2 + 1], axis, len(shape))
            return
        self._synthesis = transform(self._dual.count, self._dual.inverse_kind)
        # A cosine series on two free ends has a first and a last mode that no sine matches.
        self._source, self._target = (
            along(axis, slice(1, -1) if m.kind == "dct1" else slice(None))
            for m in (modes, self._dual)
        )
        sign = 1 if modes.fixed[0] else -1
        self._rates = spread(sign * rates, axis, len(shape))[self._source]

    def __call__(self, values: Array, out: Array) -> None:
        self._analysis.field[...] = values[self._from]
        spectrum = self._analysis.forward()
        if self._modes.fixed is None:
            spectrum *= self._rates
            out[...] = self._analysis.backward(spectrum)
            return
        self._synthesis.field[self._first] = self._synthesis.field[self._last] = 0.0
        np.multiply(spectrum[self._source], self._rates, out=self._synthesis.field[self._target])
        out[self._first] = out[self._last] = 0.0
        out[self._to] = self._synthesis.forward()
