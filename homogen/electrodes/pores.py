"""The pores that reach the separator, as a network with a capacitance in each voxel."""

from collections.abc import Sequence
from functools import cached_property
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array
from homogen.core.errors import InputError, UnsupportedError
from homogen.driver.discretization import Job
from homogen.electrodes.sample import Layer
from homogen.geometry.clusters import Clusters
from homogen.geometry.image import Image
from homogen.geometry.labels import listing
from homogen.geometry.slab import Slab
from homogen.grids.compact.network import CompactNetwork
from homogen.grids.compact.numbering import LONGEST_ROW
from homogen.grids.heap import release_memory
from homogen.grids.layout import Layout, memory_order
from homogen.grids.multigrid.cycle import Multigrid
from homogen.grids.network import Network, Uniform
from homogen.grids.sharing import by_unknowns
from homogen.runtime.memory import require_memory

# Below this tolerance, and with longer voxels, float32 loses too much.
_SINGLE_TOL, _SINGLE_STRETCH = 1e-8, 30.0
# Unless the voxels are cubes, float32 rounds the areas.
_ROUNDED_AREAS_TOL = 5e-7
# About the size of the reduced model for four decades of frequency.
_USUAL_VECTORS = 15


def _among(labels: Array, chosen: Sequence[int]) -> Array:
    mask = labels == chosen[0]
    for label in chosen[1:]:
        mask |= labels == label
    return mask


class PoreSpace:
    """A: the conductances among the pores and to the separator. S: their areas of active faces.

    Both are relative to those of the greatest face of a voxel.
    """

    def __init__(self, job: Job, name: str, may_round: bool) -> None:
        layer: Layer = job.material
        self.layer, self._name, self.shape = layer, name, layer.image.shape
        self.own_part: tuple[Image, Slab | None]
        """This rank's voxels, and under MPI where they lie."""
        if isinstance(layer.image, Image):
            self.own_part = layer.image, None
            slab = Slab.of(self.shape, memory_order(self.shape, layer.image.labels))
        else:
            shared = by_unknowns(layer.image, layer.pore)
            self.own_part, slab = (shared.local, shared.slab), shared.slab
        self.layout = Layout(slab.local_shape, slab, [False] * len(self.shape))
        self.communicator = slab.communicator
        self._slopes = min(layer.spacing) / np.array(layer.spacing)
        # A spectrum's first solve has a small share of the tolerance.
        rounded = self._slopes.min() < 1 and not layer.spectrum
        least = _ROUNDED_AREAS_TOL if rounded else _SINGLE_TOL
        single = may_round and job.single_precision and job.tol >= least
        single = single and self._slopes.min() * _SINGLE_STRETCH >= 1
        self.dtype = np.dtype(np.float32 if single else np.float64)
        """That of all vectors but the solutions."""
        self._check_size()
        self._assemble(self._connected())
        self.areas = self._areas()
        self.capacitance = self.communicator.sum(float(self.areas.sum(dtype=float)))
        """The sum of S."""
        if not self.capacitance:
            raise InputError(
                f"the pores that reach the separator share no face with the active "
                f"{listing(layer.active)}, so nothing takes up charge; check both labels"
            )
        steps = layer.thickness / min(layer.spacing)
        self.resistance = steps**2 / (layer.porosity * layer.voxels)
        """From face to face, if all the pores were straight."""

    def _check_size(self) -> None:
        if self.shape[self.layout.order[-1]] > LONGEST_ROW:
            raise UnsupportedError(f"an electrode may be at most {LONGEST_ROW} voxels long")
        local = self.own_part[0]
        share = sum(local.fractions.get(label, 0.0) for label in self.layer.pore)
        share, real = share * local.sample_share, self.dtype.itemsize
        if self.communicator.max(share * self.layout.points) >= 2**30:
            raise UnsupportedError("one process takes under 2³⁰ pore voxels; use MPI")
        # Per pore: neighbours, places, the diagonal and the areas; the coarse levels; the solve.
        per_pore = 16 + 2 * real + 12 + real + 16 + 3 * real
        per_pore += self.layer.spectrum * (24 + (_USUAL_VECTORS + 4) * real)
        self.require(3 + max(6 + 40 * share, share * per_pore))

    def require(self, bytes_a_voxel: float) -> None:
        """Refuse what would not fit in memory."""
        require_memory(self._name, self.layout.shape, bytes_a_voxel * self.communicator.on_node)

    def _connected(self) -> Array:
        """The mask of the pores that reach the separator."""
        layer, (local, slab) = self.layer, self.own_part
        clusters = Clusters(_among(local.labels, layer.pore), self.layout.periodic, slab=slab)
        reached = np.zeros(clusters.count)
        if self.layout.slab.touches(layer.axis, layer.side):
            owners = clusters.on_face(layer.axis, layer.side)
            reached[owners[owners >= 0]] = 1
        reached = self.communicator.max(reached)
        if not reached.any():
            raise InputError(
                f"no pore ({listing(layer.pore)}) reaches the separator, at the "
                f"{('low', 'high')[layer.side]} end of {AXES[layer.axis]}; check the label, the "
                "axis and the separator's end, or crop what covers that face"
            )
        self.unknowns = int(clusters.sizes[reached > 0].sum())
        return clusters.paint(reached.astype(np.uint8), 0)

    def _assemble(self, connected: Array) -> None:
        layout, layer = self.layout, self.layer
        mask = layout.vector(connected, np.uint8)
        if layout.slab.touches(layer.axis, layer.side):
            layout.ghosts(mask, layer.axis, layer.side)[...] = 2
        layout.wrap(mask)
        weights = tuple(self._slopes**2)
        network = Network(layout, (mask,), weights, None, Uniform((), weights, 0, 1), None, 1, True)
        mixed = self.dtype == np.float32
        self.network = CompactNetwork(network, mixed)
        self.slots = self.network.slots
        self.cycle = Multigrid(network.single if mixed else network, self.network)

    def _areas(self) -> Array:
        layout, areas = self.layout, self.slots.zeros(self.dtype)
        active = _among(self.own_part[0].labels, self.layer.active).view(np.uint8)
        layout.wrap(active := layout.vector(active, np.uint8))
        strides = (*layout.geometry[3:5], 1)
        for area in np.unique(self._slopes):
            faces = layout.zeros(np.uint8)
            for axis in np.flatnonzero(self._slopes == area):
                stride = strides[layout.slot_of(int(axis))]
                faces[stride:] += active[:-stride]
                faces[:-stride] += active[stride:]
            self.slots.collect(faces, counts := self.slots.zeros(np.uint8))
            areas += counts * self.dtype.type(area)
        release_memory(layout.points)
        return areas

    @property
    def active_area(self) -> float:
        """That of the connected pores, per volume of the sample."""
        return self.capacitance / (self.layer.voxels * min(self.layer.spacing))

    @cached_property
    def _coarse_areas(self) -> list[Array]:
        walls = np.flatnonzero(self.areas)
        first = np.bincount(self.slots.parent[walls], self.areas[walls], self.network.coarse.size)
        return [a.astype(self.dtype) for a in self.cycle.summed_from_nodes(first, in_bulk=True)]

    def shift_cycle(self, shift: float) -> None:
        """Make `cycle` the preconditioner of A + shift × S."""
        self.network.reground(self.areas, shift)
        self.cycle.reground([self.dtype.type(shift) * areas for areas in self._coarse_areas])

    def over_slots(self, function: Any, *arguments: Any) -> list[Any]:
        return self.slots.run(function, self.slots.size, *arguments)

    def outflow(self, u: Array, out: Array) -> float:
        """out = A u. Returns this rank's part of u·out."""
        self.slots.wrap(u)
        product = self.network.apply(u, out)
        self.slots.clear(u)
        return product

    def ones(self) -> Array:
        ramps = [np.full(n, float(axis == 0)) for axis, n in enumerate(self.layout.shape)]
        return self.slots.ramp(ramps, self.dtype)
