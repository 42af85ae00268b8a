"""Sums over each cluster of unknowns."""

import numpy as np

from homogen.plugin import Array, threaded_dot
from homogen_voxel.grounded.body import NOWHERE, Body


class Groups:
    """The largest is group 0. It mostly holds nearly all, so only the others' places are listed."""

    def __init__(self, body: Body) -> None:
        self._live, self._places, self._owners = body.live.astype(float), NOWHERE, NOWHERE
        self.count, self.clusters = 1, None
        """Each cluster's group, unless links join some."""
        if body.paths is None or not (clusters := body.paths.clusters).count:
            return
        order = np.argsort(np.argsort(-clusters.sizes)).astype(np.int32)
        if (owners := body.owners(clusters.paint(order + 1, 0))) is not None:
            self.count, self.clusters, self._places = order.size, order, np.flatnonzero(owners > 1)
            self._owners = owners[self._places].astype(np.intp) - 1
        self._live[self._places] = 0

    def sums(self, vector: Array) -> Array:
        largest = threaded_dot(self._live, vector)
        if self.count == 1:
            return np.array([largest])
        sums = np.bincount(self._owners, vector[self._places], self.count)
        sums[0] = largest
        return sums

    def spread(self, values: Array) -> Array:
        """A new vector with each group's value."""
        vector = self._live * values[0]
        vector[self._places] = values[self._owners]
        return vector
