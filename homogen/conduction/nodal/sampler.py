"""From a material to its conductivity on a grid."""

import math
from collections.abc import Callable, Sequence
from functools import cached_property, partial

import numpy as np

from homogen.conduction.field import PhaseParts
from homogen.conduction.materials.composite import Composite
from homogen.conduction.materials.material import Material
from homogen.conduction.nodal.inclusions import Inclusions
from homogen.conduction.nodal.laminate import in_layers, laminate
from homogen.conduction.nodal.medium import Medium
from homogen.core.arrays import Array, Points, mesh
from homogen.core.errors import UnsupportedError, note
from homogen.core.registry import current_registry
from homogen.core.value import differentiate
from homogen.geometry.box import Box
from homogen.geometry.cuts import Cuts, find_cuts

_SLAB = 2**16
_SHARP_CONTRAST = 20.0


class Sampler:
    """A material on one grid of nodes.

    Args:
        material: What fills the box.
        domain: The box.
        nodes: One ascending array per axis.
        weights: Quadrature weights per axis, each summing to 1.
        edges: The boundaries of the nodes' cells, per axis. With them, a cell that an interface
            cuts conducts as a laminate (Kabel, Merkert and Schneider, 2015).
    """

    def __init__(
        self,
        material: Material,
        domain: Box,
        nodes: Sequence[Array],
        weights: Sequence[Array],
        edges: Sequence[Array] | None = None,
    ) -> None:
        self.nodes, self.weights = tuple(nodes), tuple(weights)
        self.shape = tuple(x.size for x in nodes)
        self._material, self._points = material, mesh(nodes)
        self._cuts = None
        if edges is not None and isinstance(material, Composite):
            sizes, phases = None, np.sort(material.microstructure.phases)
            if material.tabular:
                sizes = material.table(phases.tolist(), domain.ndim).reshape(phases.size, -1).max(1)
            cuts = find_cuts(material.microstructure, domain, edges, sizes)
            self._cuts = cuts if cuts.cells.size else None
            # A node on a face may lie on an interface; the middle of its cell does not.
            self._labels = material.microstructure.label_at(
                mesh([(x[1:] + x[:-1]) / 2 + 1e-9 * np.diff(x) for x in edges])
            )
            self._inclusions = Inclusions(cuts, self._labels, self.shape)

    def _at_nodes(self, temperature: Array | None, slope: bool = False) -> Array:
        material = self._material
        if self._cuts is not None and isinstance(material, Composite):
            labels = np.broadcast_to(self._labels, self.shape)
            return material.of_phases(labels, self._points, temperature, slope)
        if slope and temperature is not None:
            return self._slope(temperature)
        return material.sample(self._points, temperature)

    def _slope(self, temperature: Array) -> Array:
        """dk/dT slab by slab, as differences hold half a dozen temporaries."""
        material, (first, *others) = self._material, self._points
        if material.tensorial or isinstance(material, Composite):
            return material.slope(self._points, temperature)
        slope, step = np.empty(self.shape), max(1, _SLAB // math.prod(self.shape[1:]))
        for start in range(0, len(slope), step):
            slab = slice(start, start + step)
            slope[slab] = material.slope((first[slab], *others), temperature[slab])
        return slope

    def _places(self, cuts: Cuts) -> tuple[Array, Points]:
        """The cell and the node of each layer in the cut cells."""
        cells = cuts.cells.repeat(np.diff(cuts.starts))
        index = np.unravel_index(cells, self.shape)
        return cells, tuple(x[i] for x, i in zip(self.nodes, index, strict=True))

    def average(self, quantity: Callable[[Points, Array | None], Array]) -> Array:
        """Average a quantity over the phases of each node's cell.

        Args:
            quantity: A function of points and of the label to take at each. The labels are None
                where the cells do not matter.

        Returns:
            A new array, with one value per node.
        """
        values = np.empty(self.shape)
        values[...] = quantity(self._points, self._labels if self._cuts else None)
        if cuts := self._cuts:
            parts = cuts.shares * quantity(self._places(cuts)[1], cuts.labels)
            values.flat[cuts.cells] = np.add.reduceat(parts, cuts.starts[:-1])
        return values

    def _layers(self, cuts: Cuts, temperature: Array | None = None) -> tuple[Array, Array]:
        """The cell and the k of each layer in the cut cells."""
        assert isinstance(self._material, Composite)
        cells, points = self._places(cuts)
        local = None if temperature is None else temperature.flat[cells]
        return cells, self._inclusions.limit(self._material.of_phases(cuts.labels, points, local))

    def _laminates(self, cuts: Cuts, temperature: Array | None) -> Array:
        """The tensors of the cut cells."""
        with np.errstate(divide="ignore", invalid="ignore"):
            return laminate(cuts, self._layers(cuts, temperature)[1])

    def _assemble(self, values: Array, laminates: Array | None) -> Medium:
        cells = self._cuts.cells if self._cuts else None
        if not self._material.tensorial:
            return Medium(np.broadcast_to(values, self.shape), cells, laminates)
        tensor = (len(self.shape),) * 2
        k, nodes = np.empty(self.shape), np.arange(np.prod(self.shape))
        values = np.broadcast_to(values, self.shape + tensor)
        if laminates is None and not any(values.strides[:-2]):
            return Medium(k, nodes, values[(0,) * len(self.shape)][None])
        tensors = values.reshape(-1, *tensor).copy()
        if laminates is not None:
            tensors[cells] = laminates
        return Medium(k, nodes, tensors)

    def medium_at(self, temperature: Array | None) -> Medium:
        """Sample the conductivity.

        Args:
            temperature: T at the nodes, or None if k does not depend on it.

        Returns:
            k at the nodes.

        Raises:
            UnsupportedError: k vanishes somewhere, or its contrast is above 1e15.
        """
        laminates = self._laminates(self._cuts, temperature) if self._cuts else None
        finite = laminates is None or np.isfinite(laminates).all()
        medium = self._assemble(self._at_nodes(temperature), laminates)
        if not (finite and medium.extremes[0] > 1e-15 * medium.extremes[1]):
            methods = current_registry().entries("discretizations", "conduction")
            able = " or ".join(entry.kind for entry in methods if "insulator" in entry.cls.supports)
            raise UnsupportedError(
                "a spectral method cannot take k = 0, or a contrast above 1e15; "
                + (f"use {able}" if able else "no installed method takes this problem")
            )
        least, greatest = medium.extremes
        if self._cuts and self._material.voxels and greatest > _SHARP_CONTRAST * least:
            note(
                "this grid does not follow the voxels, so at this contrast thin features can put K "
                "off by tens of percent; compare a finer grid, or a voxel method with bounds"
            )
        return medium

    @cached_property
    def medium(self) -> Medium:
        """The conductivity of a material that does not depend on T."""
        return self.medium_at(None)

    def slope_at(self, temperature: Array) -> Medium:
        """Differentiate the conductivity by T.

        Args:
            temperature: T at the nodes.

        Returns:
            dk/dT, in the form of a medium.
        """
        cuts = self._cuts
        laminates = differentiate(partial(self._laminates, cuts), temperature) if cuts else None
        return self._assemble(self._at_nodes(temperature, slope=True), laminates)

    def parts(self, composite: Composite, gradient: Array) -> PhaseParts:
        """Split the box by phase.

        Args:
            composite: The material.
            gradient: ∇T at the nodes, with its component first.

        Returns:
            Whole cells, and the layers of cut ones.
        """
        ndim, volumes = len(self.shape), np.asarray(math.prod(mesh(self.weights))).ravel()
        flux = self.medium.conduct(gradient.copy()).reshape(ndim, -1).T
        gradient = gradient.reshape(ndim, -1).T
        labels = self._labels if self._cuts else composite.microstructure.label_at(self._points)
        labels = np.broadcast_to(labels, self.shape).ravel()
        columns: list[Array] = [labels, volumes, gradient, flux]
        if cuts := self._cuts:
            cells, k = self._layers(cuts)
            vectors = in_layers(cuts, k, gradient[cells], flux[cells])
            layers = (cuts.labels, volumes[cells] * cuts.shares, *vectors)
            columns = [
                np.concatenate([np.delete(whole, cuts.cells, 0), cut])
                for whole, cut in zip(columns, layers, strict=True)
            ]
        labels, volumes, gradient, flux = columns
        return PhaseParts(labels, volumes, gradient, flux, -np.einsum("pi,pi->p", flux, gradient))
