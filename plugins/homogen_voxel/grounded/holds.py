"""What holds the level of each cluster, and how the heat of fixed nodes divides among faces."""

from functools import cached_property

import numpy as np

from homogen.plugin import Array
from homogen_voxel.grounded.grounds import Grounds
from homogen_voxel.grounded.groups import Groups


class Holds:
    """All stages with the same grounds share one."""

    def __init__(self, grounds: Grounds, groups: Groups) -> None:
        self.grounds, self._groups, self._terms = grounds, groups, grounds.terms

    @cached_property
    def pull(self) -> Array:
        """What each fixed node gets more, if all free ones rise by one."""
        layout, pinned = self._terms.body.layout, self._terms.pinned
        fixed, out = layout.zeros(float), layout.zeros(float)
        fixed[pinned] = 1
        layout.wrap(fixed)
        self.grounds.multiply(fixed, out, 1.0)
        return out[pinned] - self.grounds.diagonal[pinned]

    @cached_property
    def of_groups(self) -> Array:
        """What each group loses more, if its free unknowns rise by one."""
        pinned, holds = self._terms.pinned, self.grounds.diagonal
        if pinned.size:
            holds = holds.copy()
            holds[pinned] = self.pull
        return self._groups.sums(holds)

    @cached_property
    def _pins(self) -> tuple[Array, Array, Array, Array]:
        """Where each face's pins start; and each pin's area, inner pin and node."""
        pins = self._terms.pins.values()
        starts = np.cumsum([0, *(face.places.size for face in pins)])[:-1]
        areas = np.concatenate([face.areas for face in pins])
        inner = np.concatenate([*map(np.add, starts, (face.inner for face in pins))])
        return starts, areas, inner, np.unique(self._terms.pinned, return_inverse=True)[1]

    def through_faces(self, outflows: Array) -> Array:
        """Where faces share a node, each gets the flux that it has nearby; the rest is by area."""
        starts, areas, inner, node = self._pins
        whole = np.bincount(node, areas)[node]
        flows = (outflows / whole)[inner] * areas
        flows += (outflows - np.bincount(node, flows)[node]) * areas / whole
        return np.add.reduceat(flows, starts)
