"""The series that suit one set of faces, with the transforms that their systems share."""

import math
from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from homogen import Box
from homogen.plugin import Array, Modes, Sampler, Transform, mesh, spread
from homogen_sinecosine.axis import Axis
from homogen_sinecosine.derivative import Derivative, alternates, dual
from homogen_sinecosine.robin import Tail


class Series:
    """The mode that alternates from node to node has no derivative at any of them.

    It is left out, unless the series is `complete`: then it gets a stiffness of its own. Storage,
    reactions and Robin faces all feed it, and without one it would never decay.
    """

    def __init__(
        self,
        modes: Sequence[Modes],
        box: Box,
        sampler: Sampler,
        complete: bool,
        slanted: bool,
        backend: Any,
    ) -> None:
        self.modes, self.backend, self._shape = modes, backend, sampler.shape
        self.slanted = slanted
        """Whether k has off-diagonal terms that its free faces allow for. Each then has a tail."""
        self.axes = [Axis(m, size, complete) for m, size in zip(modes, box.lengths, strict=True)]
        self.volumes = math.prod(mesh(sampler.weights))
        lines = zip(mesh(sampler.nodes), box.lower, box.lengths, strict=True)
        self.shares = [(x - lower) / length for x, lower, length in lines]
        self.transforms: dict[Any, Transform] = {}
        """Those of the direct solvers."""
        self.signs = {
            a: spread((-1.0) ** np.arange(self._shape[a]), a, len(modes))
            for a, m in enumerate(modes)
            if complete and alternates(m)
        }
        """The alternating mode of each axis that keeps one."""

    @cached_property
    def work(self) -> Array:
        return np.empty(self._shape)

    def _derivatives(self, modes: Sequence[Modes]) -> list[Derivative]:
        pairs = enumerate(zip(modes, self.axes, strict=True))
        return [Derivative(m, axis.length, self._shape, a, self.backend) for a, (m, axis) in pairs]

    @cached_property
    def of_temperature(self) -> list[Derivative]:
        return self._derivatives(self.modes)

    @cached_property
    def of_flux(self) -> list[Derivative]:
        return self._derivatives([dual(modes) for modes in self.modes])

    def tail(self, axis: int, side: int) -> Tail:
        """That of a free face."""
        own = self.axes[axis]
        shapes = (spread(shape[:: 1 - 2 * side], axis, len(self.axes)) for shape in own.tails)
        return Tail(own.length / own.modes.cells, *shapes)
