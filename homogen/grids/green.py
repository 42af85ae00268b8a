"""The Green operator: the exact solution of a uniform network, by fast transforms."""

from typing import Any

import numpy as np

from homogen.core.arrays import Array, along, end
from homogen.core.errors import UnsupportedError
from homogen.grids.filling import blank
from homogen.grids.network import Network
from homogen.linalg.preconditioner import ReadyPreconditioner
from homogen.linalg.threaded import threaded_dot
from homogen.linalg.transforms.modes import Modes
from homogen.linalg.transforms.spec import TransformBackend
from homogen.linalg.transforms.transform import Transform
from homogen.runtime.kernel import kernel
from homogen.runtime.threads import copy_planes, in_parallel

Triple = tuple[Array, Array, Array]


@kernel
def _divide(
    spectrum: Array, stiffness: Triple, mass: Triple, shifts: tuple[Any, Any], start: int, stop: int
) -> None:
    shift, lumped = shifts
    zero, last, last_mass = spectrum.dtype.type(0), stiffness[2], mass[2]
    for i in range(start, stop):
        for j in range(stiffness[1].size):
            line, base = spectrum[i, j], stiffness[0][i] + stiffness[1][j] + shift
            factor = mass[0][i] * mass[1][j]
            for k in range(last.size):
                value = (base + last[k]) * factor * last_mass[k] + lumped
                line[k] = line[k] / value if value > zero else zero


def _free_points(modes: Modes, points: int) -> slice:
    """A layout may hold the nodes of fixed faces too, which are then not active."""
    if modes.on_nodes and modes.fixed and points > modes.angles.size:
        return slice(int(modes.fixed[0]), points - modes.fixed[1])
    return slice(None)


class Green(ReadyPreconditioner):
    """An eigenvalue is Π mass × (Σ stiffness / mass + shift) over the axes.

    The shift holds the mean of the network's diagonal. `reground` adds to the whole eigenvalue.
    """

    def __init__(self, network: Network, backend: TransformBackend | None) -> None:
        if network.layout.slab.axis is not None:
            raise UnsupportedError("the transform preconditioner is not distributed; use multigrid")
        self._network, self.least_eigenvalue = network, network.uniform.least_eigenvalue
        layout, uniform = network.layout, network.uniform
        self._kinds = layout.stored([modes.kind for modes in uniform.modes], None)
        self._window = tuple(map(_free_points, uniform.modes, layout.shape))
        shape = layout.as_stored(np.broadcast_to(0, layout.shape)[self._window]).shape
        self._transform = Transform(shape, self._kinds, network.dtype, backend)
        scale = self._transform.scale
        masses = [1 - 2 * uniform.mass_coupling * (1 - np.cos(m.angles)) for m in uniform.modes]
        stiffnesses = [
            scale * stiffness * 4 * np.sin(modes.angles / 2) ** 2 / mass
            for modes, stiffness, mass in zip(uniform.modes, uniform.stiffness, masses, strict=True)
        ]
        real = network.dtype.type
        self._shifts = real(scale * (uniform.leak + self._mean_diagonal())), real(0)
        self._eigenvalues = self._stored(stiffnesses, 0.0), self._stored(masses, 1.0)
        # A node on a free face stands for half a cell.
        self._halved = [
            along(layout.slot_of(axis), end(side))
            for axis, modes in enumerate(uniform.modes)
            for side in (0, 1)
            if modes.on_nodes and modes.fixed and not modes.fixed[side]
        ]

    def _mean_diagonal(self) -> float:
        """Also lowers `least_eigenvalue`: where the diagonal is small, only the links are left."""
        network, layout = self._network, self._network.layout
        if network.diagonal is None or not network.diagonal.any():
            return 0.0
        diagonal = layout.interior(network.diagonal)
        mean = float(diagonal.mean(dtype=float))
        self._lower_eigenvalue(mean, float(diagonal.min()))
        return mean

    def _lower_eigenvalue(self, mean: float, least: float) -> None:
        uniform, shape = self._network.uniform, self._network.layout.shape
        slowest = min(s / n**2 for s, n in zip(uniform.stiffness, shape, strict=True))
        self.least_eigenvalue = uniform.least_eigenvalue * ((slowest + least) / (slowest + mean))

    def reground(self, mean: float, least: float) -> None:
        """Take a diagonal with this mean and least value a cell, that the network has got since."""
        self._shifts = self._shifts[0], self._network.dtype.type(self._transform.scale * mean)
        self._lower_eigenvalue(mean, least)

    def _stored(self, by_axis: list[Array], missing: float) -> Triple:
        stored = self._network.layout.stored(by_axis, np.array([missing]))
        first, second, third = (
            values[:n].astype(self._network.dtype)
            for values, n in zip(stored, self._transform.spectrum_shape, strict=True)
        )
        # The kernel sees a complex spectrum as pairs of reals.
        return first, second, np.repeat(third, 2 if "fft" in self._kinds else 1)

    def apply(self, r: Array, out: Array) -> float:
        network, transform, layout = self._network, self._transform, self._network.layout
        copy_planes(layout.as_stored(layout.interior(r)[self._window]), transform.field)
        for layer in self._halved:
            transform.field[layer] *= 2
        spectrum = transform.forward()
        reals = spectrum.view(network.dtype)
        arguments = reals, *self._eigenvalues, self._shifts
        in_parallel(_divide, len(reals), *arguments, work=reals.size // 4)
        target = layout.as_stored(layout.interior(out)[self._window])
        copy_planes(transform.backward(spectrum), target)
        if network.active is not None:
            blank(layout.geometry, network.active, 0.0, out)
        return threaded_dot(r, out)
