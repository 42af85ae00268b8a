"""Stages in time."""

from typing import ClassVar

import numpy as np

from homogen.plugin import Array, Faces, Flows, NodalEvolution, NodalSystem, System, along, end
from homogen_sinecosine.system import SeriesSystem


class SeriesEvolution(NodalEvolution):
    shared: ClassVar[tuple[str, ...]] = ("vectors", "alternating_stiffness")

    def settle(self, system: System, x: Array) -> Flows:
        assert isinstance(system, SeriesSystem)
        with system.as_felt(x):
            return super().settle(system, x)

    def fixed_flows(
        self, system: NodalSystem, x: Array, flux: Array, sink: Array, faces: Faces
    ) -> dict[tuple[int, int], float]:
        """From the balance of each line, since a series's own slope at an end is of first order."""
        assert isinstance(system, SeriesSystem)
        system.with_slant(x, flux, faces, felt=True)
        series, held = system.series, sorted({axis for axis, _ in system.fixed})
        means = {axis: float(np.vdot(series.volumes, flux[axis])) for axis in held}
        parts = [system.divergence(a, x, flux[a], faces).copy() for a in range(x.ndim)]
        # Where T is fixed, what a node lacks comes through that face; on an edge, through both.
        lacking, count = -sum(parts, sink), np.zeros(x.shape)
        for axis, side in system.fixed:
            count[along(axis, end(side))] += 1
        for axis, side in system.fixed:
            layer = along(axis, end(side))
            parts[axis][layer] += lacking[layer] / count[layer]
        flows = {}
        for axis, side in system.fixed:
            share = series.shares[axis] if side else 1 - series.shares[axis]
            mean = (2 * side - 1) * means[axis] / series.axes[axis].length
            if (axis, 1 - side) not in system.fixed:
                other = faces[axis, 1 - side]
                outflow = other.h * x[along(axis, end(1 - side))] - other.g
                share, mean = np.ones(1), -np.vdot(self.areas[axis], outflow) / self.volume
            flows[axis, side] = self.volume * float(
                mean + np.vdot(series.volumes, share * parts[axis])
            )
        return flows
