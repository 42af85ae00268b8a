"""The weak form with the trapezoidal rule, for T at every node.

Boundary data are lifted line by line: before a derivative is taken, a polynomial that carries the
line's end values and slopes is subtracted, and its exact derivative is added back.
"""

import math
from collections.abc import Sequence
from functools import cached_property, partial
from typing import Any

import numpy as np

from homogen import Box, Problem, UnsupportedError
from homogen.plugin import (
    Array,
    Coefficients,
    Faces,
    Field,
    Job,
    Modes,
    NodalField,
    NodalSystem,
    ReadyPreconditioner,
    Sampler,
    Space,
    System,
    ThreadedOperator,
    along,
    choose_cells,
    cubic,
    end,
    mesh,
    note,
    require_memory,
    trigonometric,
)
from homogen_sinecosine.derivative import Derivative, dual
from homogen_sinecosine.direct import Direct


def _has_flux(problem: Problem, nodes: Sequence[Array]) -> bool:
    types = problem.face_types()
    return any(problem.face_data(*key, nodes).g.any() for key in types if types[key] == "neumann")


class SeriesSpace(Space):
    """A regular grid of nodes, with the material sampled once for each periodicity."""

    def __init__(self, options: Any, job: Job) -> None:
        self.options, self._job = options, job
        cells = choose_cells(options.cells, job.material, job.domain)
        # A sine needs a node between its two ends.
        self.cells = tuple(max(n, 2) for n in cells)
        self.shape = tuple(n + 1 for n in self.cells)
        require_memory("sine-cosine", self.shape, 8 * (28 + 20 * job.material.tensorial))
        self._samplers: dict[tuple[bool, ...], Sampler] = {}

    def sampler(self, periodic: tuple[bool, ...]) -> Sampler:
        if periodic not in self._samplers:
            box, nodes, weights, edges = self._job.domain, [], [], []
            lines = zip(box.edges(self.cells), box.centres(self.cells), periodic, strict=True)
            for x, mid, tied in lines:
                bounds = np.append(2 * x[0] - mid[0], mid) if tied else np.r_[x[0], mid, x[-1]]
                nodes.append(x[:-1] if tied else x)
                weights.append(np.diff(bounds) / (x[-1] - x[0]))
                edges.append(bounds)
            cut = edges if self.options.sampling == "laminate" else None
            self._samplers[periodic] = Sampler(self._job.material, box, nodes, weights, cut)
        return self._samplers[periodic]

    def face_grid(self, box: Box) -> Sequence[Array]:
        return box.edges(self.cells)

    def system(self, problem: Problem, gradient: Sequence[float] | None = None) -> System:
        nodes = self.sampler(problem.periodic).nodes
        if "off-diagonal" in self._job.features and _has_flux(problem, nodes):
            # The lifting would need the slope along the face, which is unknown.
            raise UnsupportedError(
                "sine-cosine cannot meet a given flux where k has off-diagonal terms; "
                "use chebyshev or finite-element"
            )
        if self._job.homogenization and gradient is None:
            k = self.sampler(problem.periodic).medium.k
            if any(np.ptp(k[along(axis, end(side))]) for axis, side in problem.faces()):
                note(
                    "k varies over a face with a given flux, so sine-cosine's shares and dK/dk "
                    "can be off by tens of percent; for those use chebyshev or finite-volume"
                )
        return SeriesSystem(self, problem, gradient)


class SeriesSystem(ThreadedOperator, NodalSystem):
    """One problem, with the series on each axis that its two conditions call for."""

    def __init__(
        self, space: SeriesSpace, problem: Problem, gradient: Sequence[float] | None
    ) -> None:
        super().__init__(problem, space.sampler(problem.periodic))
        self._gradient, self._backend = gradient, space.options.backend
        self._lengths = problem.domain.lengths
        self._modes = [
            Modes(n, None if tied else ((a, 0) in self.fixed, (a, 1) in self.fixed), on_nodes=True)
            for a, (n, tied) in enumerate(zip(space.cells, problem.periodic, strict=True))
        ]
        # Lifting a given flux takes the equations slightly off the energy's minimum.
        self.energy_unit = 1.0 if gradient else None
        self._work = np.empty(self.shape)
        self._volumes = math.prod(mesh(self.weights))
        lines = zip(mesh(self.nodes), problem.domain.lower, self._lengths, strict=True)
        self._shares = [(x - lower) / length for x, lower, length in lines]

    def _derivatives(self, modes: Sequence[Modes]) -> list[Derivative]:
        lengths, backend = self._lengths, self._backend
        return [Derivative(m, lengths[a], self.shape, a, backend) for a, m in enumerate(modes)]

    @cached_property
    def _of_temperature(self) -> list[Derivative]:
        return self._derivatives(self._modes)

    @cached_property
    def _of_flux(self) -> list[Derivative]:
        return self._derivatives([dual(modes) for modes in self._modes])

    def _given_flux(self, axis: int, faces: Faces) -> list[Array]:
        """The flux along an axis on its two faces; a Dirichlet face takes the other's."""
        free = [side for side in (0, 1) if (axis, side) not in self.fixed]
        flux = [(1 - 2 * side) * faces[axis, side].g for side in free]
        return flux * (2 // len(flux)) if flux else []

    def _lifting(self, x: Array, axis: int, coefficients: Coefficients) -> tuple[Array, Array]:
        """The polynomial that carries each line's boundary data, and its derivative."""
        fixed, share, length = self._modes[axis].fixed, self._shares[axis], self._lengths[axis]
        if fixed is None:
            return self.problem.jumps[axis] * share, np.asarray(self.problem.jumps[axis] / length)
        first, last = (x[along(axis, end(side))] for side in (0, 1))
        if all(fixed):
            return first + (last - first) * share, (last - first) / length
        k = coefficients.medium.along(axis)
        slopes = [
            (2 * side - 1) * coefficients.faces[axis, side].g / k[along(axis, end(side))]
            for side in (0, 1)
        ]
        if fixed[0]:
            return first + slopes[1] * length * share, slopes[1]
        if fixed[1]:
            return last + slopes[0] * length * (share - 1), slopes[0]
        bend = (slopes[1] - slopes[0]) * share
        # Of mean zero, so that neither end of the line is favoured.
        mean = slopes[0] / 3 + slopes[1] / 6
        return ((slopes[0] + bend / 2) * share - mean) * length, slopes[0] + bend

    def differentiate(self, v: Array, out: Array, loaded: bool) -> None:
        coefficients = self.coefficients_at(v) if loaded else None
        for axis, derivative in enumerate(self._of_temperature):
            if coefficients is None:
                derivative(v, out[axis])
                continue
            lifting, slope = self._lifting(v, axis, coefficients)
            derivative(np.subtract(v, lifting, out=self._work), out[axis])
            out[axis] += slope

    def balance(self, v: Array, flux: Array, sink: Array | None, faces: Faces, out: Array) -> None:
        out[...] = 0.0 if sink is None else sink
        for axis, derivative in enumerate(self._of_flux):
            given = [] if self.problem.periodic[axis] else self._given_flux(axis, faces)
            if any(values.any() for values in given):
                flux[axis] -= given[0] + (given[1] - given[0]) * self._shares[axis]
                out += (given[1] - given[0]) / self._lengths[axis]
            derivative(flux[axis], self._work)
            out += self._work
        out *= self._volumes
        for axis, side in self.fixed:
            out[along(axis, end(side))] = 0.0

    def invert(self, coefficients: Coefficients) -> ReadyPreconditioner:
        medium, leak = coefficients.medium, coefficients.leak
        return Direct(self._modes, self.problem.domain, medium, leak, self._backend)

    def initial(self) -> Array:
        x = self.start(self._gradient)
        if not self._gradient and not self.problem.nonlinear:
            # The lifting holds the alternating modes, which no correction can reach.
            for axis, modes in enumerate(self._modes):
                if modes.fixed == (False, False):
                    x += self._lifting(x, axis, self.coefficients)[0]
        return self.impose(x)

    def field(self, x: Array) -> Field:
        bases = [
            partial(trigonometric, nodes, length) if tied else partial(cubic, nodes)
            for nodes, length, tied in zip(
                self.nodes, self._lengths, self.problem.periodic, strict=True
            )
        ]
        return NodalField(self, x, bases)
