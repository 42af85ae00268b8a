"""The Green operator: the exact inverse of a uniform network, by fast transforms."""

from typing import Any

import numpy as np

from homogen.plugin import (
    Array,
    Inverse,
    Transform,
    TransformBackend,
    copy_planes,
    in_parallel,
    kernel,
    threaded_dot,
)
from homogen_voxel.filling import blank
from homogen_voxel.network import Network

Triple = tuple[Array, Array, Array]


@kernel
def _divide(spectrum: Array, eigenvalues: Triple, shift: Any, start: int, stop: int) -> None:
    first, second, third = eigenvalues
    zero = spectrum.dtype.type(0)
    for i in range(start, stop):
        for j in range(second.size):
            line, base = spectrum[i, j], first[i] + second[j] + shift
            for k in range(third.size):
                value = base + third[k]
                line[k] = line[k] / value if value > zero else zero


class Green(Inverse):
    def __init__(self, network: Network, backend: TransformBackend | None) -> None:
        self._network, self.floor = network, network.uniform.floor
        layout, uniform = network.layout, network.uniform
        kinds = layout.stored([modes.kind for modes in uniform.modes], None)
        self._transform = Transform(layout.geometry[:3], kinds, network.dtype, backend)
        scale = self._transform.scale
        by_axis = [
            scale * stiffness * 4 * np.sin(modes.angles / 2) ** 2
            for modes, stiffness in zip(uniform.modes, uniform.stiffness, strict=True)
        ]
        stored = layout.stored(by_axis, np.zeros(1))
        first, second, third = (
            values[:n].astype(network.dtype)
            for values, n in zip(stored, self._transform.spectrum_shape, strict=True)
        )
        # The kernel sees a complex spectrum as pairs of reals.
        self._eigenvalues = (first, second, np.repeat(third, 2 if "fft" in kinds else 1))
        self._shift = network.dtype.type(scale * uniform.leak)

    def apply(self, r: Array, out: Array) -> float:
        network, transform, layout = self._network, self._transform, self._network.layout
        copy_planes(layout.as_stored(layout.interior(r)), transform.field)
        spectrum = transform.forward()
        reals = spectrum.view(network.dtype)
        in_parallel(
            _divide, len(reals), reals, self._eigenvalues, self._shift, work=reals.size // 4
        )
        copy_planes(transform.backward(spectrum), layout.as_stored(layout.interior(out)))
        if network.active is not None:
            blank(layout, network.active, 0.0, out)
        return threaded_dot(r, out)
