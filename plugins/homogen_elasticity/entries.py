"""From an image and its materials to the tables of a `Solid`."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np

from homogen import InputError
from homogen.plugin import Array, Slab, require_memory
from homogen_elasticity import voigt
from homogen_elasticity.materials import ElasticMaterial
from homogen_elasticity.sample import Boundary, Solid
from homogen_elasticity.voigt import IN_PLANE, OUT_OF_PLANE

Plane = Literal["strain", "stress"]
_ROUNDING = 1e-13
# The tables, their copies on the way, and a method's own.
_BYTES_AN_ENTRY = 1600


@dataclass(frozen=True, eq=False)
class Entries:
    """A solid, and what the result needs to know of its entries besides."""

    solid: Solid
    plane: Plane | None
    labels: tuple[int, ...]
    phase: Array
    """For each entry, the place of its label in `labels`."""
    across: Array | None
    """In plane strain, indexed [entry, 3, 4]: σzz, σyz and σxz per strain and per degree."""

    def stress(self, entry: Array | slice, strain: Array, heat: Array | float) -> Array:
        """From rows of strain in some entries, and their rise of temperature."""
        if self.solid.expansion is not None:
            strain = strain - np.asarray(heat)[..., None] * self.solid.expansion[entry]
        return np.einsum("eij,ej->ei", self.solid.stiffness[entry], strain)

    def full_stress(self, entry: Array, strain: Array, heat: float) -> Array:
        """The same with all six components, in 2D too."""
        if self.plane is None:
            return self.stress(entry, strain, heat)
        stress = np.zeros((len(strain), 6))
        stress[:, IN_PLANE] = self.stress(entry, strain, heat)
        if self.across is not None:
            causes = np.column_stack([strain, np.full(len(strain), heat)])
            stress[:, OUT_OF_PLANE] = np.einsum("eij,ej->ei", self.across[entry], causes)
        return stress


def _distinct(rows: Array) -> tuple[Array, Array]:
    """The distinct rows, and the place of each row among them."""
    # A grain's voxels come in runs, and sorting is slow.
    starts = np.ones(len(rows), bool)
    starts[1:] = (rows[1:] != rows[:-1]).any(axis=1)
    heads = np.ascontiguousarray(rows[starts], float)
    keys = heads.view(np.dtype((np.void, heads.itemsize * heads.shape[1]))).ravel()
    _, first, places = np.unique(keys, return_index=True, return_inverse=True)
    return heads[first], places[np.cumsum(starts) - 1]


def _phase_index(image: Any, labels: tuple[int, ...]) -> Array:
    counts = getattr(image, "local", image).label_counts
    used = np.flatnonzero(counts.counts)
    place = {label: place for place, label in enumerate(labels)}
    lookup = np.zeros(counts.counts.size, np.min_scalar_type(len(labels)))
    lookup[used] = [place[label] for label in counts.by_label]
    if (lookup[used] == used).all():
        return counts.index
    index = np.empty_like(counts.index, lookup.dtype)
    lookup.take(counts.index.ravel("K"), out=index.ravel("K"), mode="clip")
    return index


def _per_voxel(
    image: Any, slab: Slab, material: ElasticMaterial, inside: Array
) -> tuple[Array, Array, Array]:
    """The distinct pairs of phase and orientation on all ranks, and the pair of each voxel."""
    assert material.voxels
    cells = image.domain.cell_of(slab.centres(image.domain), material.voxels)
    where = np.nonzero(inside >= 0)
    values = material.orientation[tuple(cell[at] for cell, at in zip(cells, where, strict=True))]
    own, places = _distinct(np.column_stack([inside[where], values]))
    # A method looks up its neighbours' voxels too, so all ranks need the same tables.
    parts = slab.communicator.gather(own)
    rows, before = np.concatenate(parts), sum(map(len, parts[: slab.communicator.rank]))
    return rows[:, 0].astype(int), rows[:, 1:], places + before


def _in_plane(stiffness: Array, strain: Array, plane: Plane) -> tuple[Array, Array, Array | None]:
    """The 3 × 3 stiffnesses, the free strains, and `Entries.across`."""
    own, coupling = (stiffness[:, rows][:, :, IN_PLANE] for rows in (IN_PLANE, OUT_OF_PLANE))
    void = np.eye(3) * (stiffness[:, :1, :1] == 0)
    if plane == "stress":
        rest = stiffness[:, OUT_OF_PLANE][:, :, OUT_OF_PLANE] + void
        own = own - coupling.swapaxes(1, 2) @ np.linalg.solve(rest, coupling)
        return (own + own.swapaxes(1, 2)) / 2, strain[:, IN_PLANE], None
    # The expansion that is held back out of the plane pushes within it.
    thermal = stiffness @ strain[:, :, None]
    free = np.linalg.solve(own + void, thermal[:, IN_PLANE])[:, :, 0]
    return own, free, np.concatenate([coupling, -thermal[:, OUT_OF_PLANE]], axis=2)


def _plane_moduli(moduli: Array, plane: Plane) -> Array:
    """Both reductions keep the order of stiffnesses, so brackets stay brackets."""
    bulk, shear = moduli[..., 0], moduli[..., 1]
    if plane == "strain":
        return np.stack([bulk + shear / 3, shear], axis=-1)
    share = np.divide(shear, 3 * bulk + 4 * shear, out=np.zeros_like(bulk), where=shear > 0)
    return np.stack([9 * bulk * share, shear], axis=-1)


def _moduli(matrix: Array) -> Array:
    mean = voigt.voigt_moduli(matrix)
    if np.abs(matrix - voigt.isotropic(*mean)).max() <= _ROUNDING * mean.min() + 1e-15 * mean.max():
        return np.array([mean, mean])
    return voigt.brackets(matrix)


def tabulate(
    image: Any, materials: Mapping[int, ElasticMaterial], boundary: Boundary, plane: Plane | None
) -> Entries:
    """An entry for each label, or for each orientation within it. Every rank must call it."""
    # Here, since listing the physics must not load numba.
    from homogen.grids.layout import memory_order

    labels = tuple(sorted(image.phases))
    index = phases = _phase_index(image, labels)
    slab = getattr(image, "slab", None) or Slab.of(image.shape, memory_order(image.shape, index))
    groups: dict[int, list[int]] = {}
    for place, label in enumerate(labels):
        groups.setdefault(id(materials[label]), []).append(place)

    # Each phase has the entry of its own place; those that are turned per voxel have more.
    blocks, size = [], len(labels)
    for places in groups.values():
        material, entry = materials[labels[places[0]]], np.array(places)
        phase, orientations = entry, material.orientation
        if material.voxels:
            chosen = np.full(len(labels), -1, np.int32)
            chosen[places] = places
            inside = chosen[phases]
            phase, orientations, pairs = _per_voxel(image, slab, material, inside)
            more = np.ones(len(phase), bool)
            more[np.unique(phase, return_index=True)[1]] = False
            entry = np.where(more, size + np.cumsum(more) - 1, phase)
            size += int(more.sum())
            index = index.astype(np.uint32, copy=index is phases)
            index[inside >= 0] = entry[pairs]
        blocks.append((material, entry, phase, orientations))
    if size > len(labels):
        require_memory(
            "turning each voxel", image.shape, _BYTES_AN_ENTRY * size / np.prod(image.shape)
        )

    stiffness, strain = np.empty((size, 6, 6)), np.empty((size, 6))
    moduli, phase_of = np.empty((size, 2, 2)), np.empty(size, int)
    for material, entry, phase, orientations in blocks:
        own = material.matrix, material.free_strain
        moduli[entry], phase_of[entry] = _moduli(own[0]), phase
        if orientations is not None:
            try:
                own = voigt.turned(*own, material.rotations(np.asarray(orientations)))
            except InputError as error:
                raise InputError(f"label {labels[phase[0]]}: {error}") from None
        stiffness[entry], strain[entry] = own
    isotropic, across = bool((moduli[:, 0] == moduli[:, 1]).all()), None
    if plane:
        stiffness, strain, across = _in_plane(stiffness, strain, plane)
        moduli = _plane_moduli(moduli, plane)
    if index is phases:
        by_label = getattr(image, "local", image).label_counts.by_label
        counts = np.array([by_label.get(label, 0) for label in labels])
    else:
        counts = np.bincount(index.ravel("K"), minlength=size)
    heated = any(material.expansion is not None for material in materials.values())
    # A void has no free strain, whatever it was given.
    expansion = strain * (moduli[:, 1, 1:] > 0) if heated else None
    shares = counts / np.prod(image.shape)
    solid = Solid(image, slab, boundary, index, stiffness, moduli, expansion, shares, isotropic)
    return Entries(solid, plane, labels, phase_of, across)
