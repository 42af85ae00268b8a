"""A material's conductivity on a regular grid of cells."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from homogen.conduction.materials.composite import Composite
from homogen.conduction.materials.material import Material
from homogen.conduction.materials.tensors import diagonals, has_off_diagonal, least_principal
from homogen.core.arrays import Array, mesh
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.sampling import grid_for, note_thin_features, sampled
from homogen.geometry.slab import SharedImage


@dataclass(frozen=True)
class VoxelConductivity:
    """Cell v has k = `table[index[v]]`, or `table[v]` if there is no index."""

    shape: tuple[int, ...]
    """The number of cells per axis; under MPI, those of this rank."""
    table: Array
    """Scalars or tensors: one per row of `index`, or else one per cell."""
    index: Array | None = None
    """Each cell's row of the table."""
    used: Array | None = None
    """The rows of the table that occur."""
    fractions: dict[int, float] | None = None
    """The volume fraction of each label, for a composite."""
    everywhere: Array | None = None
    """Under MPI, the values of all ranks."""

    @property
    def tensorial(self) -> bool:
        """Whether the table holds tensors."""
        return self.table.ndim > (len(self.shape) if self.index is None else 1)

    @property
    def _values(self) -> Array:
        """The distinct values, or else all of them."""
        if self.everywhere is not None:
            return self.everywhere
        return self.table if self.index is None else self.table[self.used]

    def _sizes(self, values: Array) -> Array:
        return diagonals(values).max(axis=-1) if self.tensorial else values

    @property
    def conducts_everywhere(self) -> bool:
        """Whether no cell is an insulator."""
        return bool(self._sizes(self._values).all())

    def extremes(self) -> tuple[float, float, bool]:
        """The range of k.

        Returns:
            The least k above zero, the greatest, and whether k vanishes in some direction. For
            tensors the least is a bound from below, and the greatest is a diagonal entry.
        """
        values = self._values
        least = least_principal(values) if self.tensorial else values
        singular, greatest = not least.all(), float(self._sizes(values).max()) or 1.0
        if singular and self.tensorial:
            least = np.append(least, diagonals(values)[diagonals(values) > 1e-14 * greatest])
        return float(least.min(where=least > 0, initial=greatest)), greatest, singular

    def anisotropy(self) -> Array:
        """For each axis, the typical k along it, relative to the mean over the axes."""
        ndim = len(self.shape)
        along = diagonals(self._values).reshape(-1, ndim) if self.tensorial else np.zeros((0, ndim))
        along = along[along.any(axis=1)]
        if not along.size:
            return np.ones(ndim)
        return np.maximum((along / along.mean(axis=1, keepdims=True)).mean(axis=0), 1e-6)

    def skew(self) -> float:
        """How far the tensors' least principal values lie below their least diagonal entries."""
        if not (self.tensorial and has_off_diagonal(self._values)):
            return 1.0
        diagonal = diagonals(self._values).min(axis=-1)
        ratios = least_principal(self._values)[diagonal > 0] / diagonal[diagonal > 0]
        return max(float(ratios.min(initial=1.0)), 1e-4)

    def along(self, axis: int) -> Array:
        """The conductivity in the direction of an axis.

        Args:
            axis: 0, 1 or 2.

        Returns:
            A table of scalars, with the rows of `table`.
        """
        return self.table[..., axis, axis] if self.tensorial else self.table

    def expand(self, table: Array | None = None) -> Array:
        """Look up every cell.

        Args:
            table: A quantity that is tabulated like k. By default k itself.

        Returns:
            One entry per cell.
        """
        table = self.table if table is None else table
        return table if self.index is None else table[self.index]

    def conducting(self) -> Array:
        """The cells whose k is not zero, in the index's memory order."""
        conducts = self._sizes(self.table) > 0
        if self.index is None or self.used is None:
            return conducts
        # A few comparisons are much faster than a look-up.
        for wanted in (True, False):
            slots = self.used[conducts[self.used] == wanted].tolist()
            if 1 <= len(slots) <= 4:
                mask = self.index == slots[0]
                for slot in slots[1:]:
                    mask |= self.index == slot
                return mask if wanted else np.logical_not(mask, out=mask)
        return conducts[self.index]


def choose_cells(
    cells: int | Sequence[int] | None, material: Material, domain: Box
) -> tuple[int, ...]:
    """The grid for a method's option `cells`. It warns if an image would be resampled.

    Args:
        cells: One count, one per axis, or None.
        material: What fills the box.
        domain: The box.

    Returns:
        The cells per axis: by default an image's own voxels, or else 64.
    """
    return grid_for(cells, material.voxels, domain.ndim)


def check_features(
    material: Material, domain: Box, cells: Sequence[int], widest_gap: float = 1.0
) -> None:
    """Warn of a shape that is thinner than the cells, which may then miss it altogether."""
    if isinstance(material, Composite):
        note_thin_features(material.microstructure, domain, cells, widest_gap)


def image_on(composite: Composite, domain: Box, cells: Sequence[int]) -> Image:
    """A composite's microstructure as an image.

    Args:
        composite: The material.
        domain: The box that it fills.
        cells: The voxels wanted per axis.

    Returns:
        Its own image if that has this shape, or else the labels at the cells' centres.
    """
    return sampled(composite.microstructure, domain, cells)


def voxelize(
    material: Material, domain: Box, cells: Sequence[int], temperature: Array | None = None
) -> VoxelConductivity:
    """Sample k at the centre of each cell.

    Args:
        material: What fills the box.
        domain: The box.
        cells: The cells per axis.
        temperature: T per cell, which a nonlinear material needs.

    Returns:
        A table by label if each phase has one constant k, and else one value per cell.
    """
    shape = tuple(cells)
    if not (isinstance(material, Composite) and material.tabular):
        return VoxelConductivity(shape, material.sample(mesh(domain.centres(cells)), temperature))
    if isinstance(shared := material.microstructure, SharedImage):
        counted, phases = shared.local.label_counts, np.array(shared.phases)
        table, used = material.table(shared.phases, domain.ndim), np.flatnonzero(counted.counts)
        rows = np.searchsorted(phases, counted.labels.astype(phases.dtype))
        local, shape = table.take(rows, axis=0, mode="clip"), shared.local.shape
        return VoxelConductivity(shape, local, counted.index, used, shared.fractions, table)
    counted = image_on(material, domain, cells).label_counts
    used = np.flatnonzero(counted.counts)
    values = material.table([int(label) for label in counted.labels[used]], domain.ndim)
    table = np.zeros((counted.labels.size, *values.shape[1:]))
    table[used] = values
    return VoxelConductivity(shape, table, counted.index, used, counted.fractions)
