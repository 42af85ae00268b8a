"""A material for each phase of a microstructure."""

from collections.abc import Sequence
from functools import partial
from typing import Literal, Self

import numpy as np
from pydantic import Field, model_validator

from homogen.conduction.materials.material import Material
from homogen.conduction.materials.phases import Interface, Interfaces, Materials
from homogen.conduction.materials.tensors import as_tensors
from homogen.core.arrays import Array, Points, shape_of
from homogen.core.errors import InputError, note
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.label_tables import require_cover, with_signed_labels
from homogen.geometry.labels import OTHER, listing
from homogen.geometry.microstructure import Resolved
from homogen.geometry.signed import signed_label


def reacting(material: Material) -> list[Interface]:
    """The interfaces of a material that have a reaction."""
    interfaces = material.interfaces if isinstance(material, Composite) else ()
    return [interface for interface in interfaces if interface.reaction]


class Composite(Material):
    """A microstructure with a material for each label. The key "other" covers the rest.

    Examples:
        >>> import homogen as hg
        >>> wall = hg.Composite(hg.Layers(), {0: 1.0, "other": 4.0}, interfaces={(0, 1): 0.1})
        >>> wall.table([0, 1], ndim=3).tolist(), wall.resistance(1, 0)
        ([1.0, 4.0], 0.1)
    """

    kind: Literal["composite"] = "composite"
    microstructure: Resolved = Field(kw_only=False)
    """An image or a shape, which gives the label at each position."""
    materials: Materials = Field(kw_only=False)
    """Maps each label, or "other", to a number, a tensor or a `Material`."""
    interfaces: Interfaces = ()
    """A list of `{between, resistance, reaction, equilibrium}`, each with the keys that it needs;
    or a table from pairs of labels to resistances."""

    @model_validator(mode="after")
    def _shares_its_image(self) -> Self:
        image = self.microstructure
        if not isinstance(image, Image):
            return self
        for text in image.notes:
            note(text)
        materials = {label: material.given(image) for label, material in self.materials.items()}
        if list(materials) == [OTHER] and materials[OTHER] is not self.materials[OTHER]:
            # The one material reads grey values, which are then no labels.
            self.__dict__["microstructure"] = image.replace(labels=np.zeros(image.shape, bool))
        if (outside := getattr(self.microstructure, "outside", None)) is not None:
            k = materials.setdefault(outside, Material.of(0.0))
            if not k.uniform or k.nonlinear or k.constant(len(image.shape)).any():
                raise ValueError(f"label {outside} is outside the sample, and takes no k")
        self.__dict__["materials"] = materials
        for label, material in materials.items():
            if material.voxels and material.voxels != image.shape:
                raise ValueError(
                    f"label {label}'s material has {material.voxels} voxels, "
                    f"but the image has {image.shape}"
                )
        return self

    @model_validator(mode="after")
    def _takes_stored_numbers(self) -> Self:
        meant = partial(signed_label, self.microstructure)
        self.__dict__["materials"] = with_signed_labels(self.microstructure, self.materials)
        self.__dict__["interfaces"] = tuple(
            one.model_copy(update={"between": tuple(map(meant, one.between))})
            for one in self.interfaces
        )
        return self

    @model_validator(mode="after")
    def _interfaces_exist(self) -> Self:
        pairs = [frozenset(interface.between) for interface in self.interfaces]
        if len(set(pairs)) < len(pairs):
            raise ValueError("an interface is given twice")
        for pair in pairs:
            if len(pair) == 1 and OTHER not in pair:
                raise ValueError("an interface lies between two different labels")
            if absent := list(pair - {OTHER, *self.microstructure.phases}):
                text = f"an interface names {listing(absent)}, which the microstructure lacks"
                note(text, warn=True)
        return self

    def resistance(self, one: int, other: int) -> float:
        """The interface resistance between two phases.

        Args:
            one: A label.
            other: Another label.

        Returns:
            That of the entry that names more of the two, or 0 if none applies.
        """
        return interface.resistance if (interface := self._between(one, other)) else 0.0

    def reaction(self, one: int, other: int) -> tuple[float, float]:
        """The first-order reaction on the interface between two phases.

        Args:
            one: A label.
            other: Another label.

        Returns:
            The rate and the equilibrium of the entry that names more of the two. Both are 0 if
            none applies, and on the wall between a sample and its outside.
        """
        interface = self._between(one, other)
        if not interface or getattr(self.microstructure, "outside", None) in (one, other):
            return 0.0, 0.0
        return interface.reaction, interface.equilibrium

    def _between(self, one: int, other: int) -> Interface | None:
        for pair in ({one, other}, {min(one, other), OTHER}, {max(one, other), OTHER}, {OTHER}):
            for interface in self.interfaces:
                if set(interface.between) == pair:
                    return interface
        return None

    @model_validator(mode="after")
    def _covers_every_label(self) -> Self:
        rest = self.materials.get(OTHER)
        grey = bool(rest and rest.voxels)
        require_cover(self.microstructure, self.materials, "conductivity", grey)
        return self

    @classmethod
    def _shown_as(cls) -> str:
        return ""

    def material_of(self, label: int) -> Material:
        """The material of a phase.

        Args:
            label: The phase's label.

        Returns:
            The material given for it, or else the one for "other".
        """
        return self.materials[label if label in self.materials else OTHER]

    @property
    def constituents(self) -> dict[int, Material]:
        """The material of each label that occurs."""
        return {label: self.material_of(label) for label in self.microstructure.phases}

    @property
    def tensorial(self) -> bool:
        """Whether any phase has a tensor. Then all phases are given as tensors."""
        return any(material.tensorial for material in self.constituents.values())

    @property
    def nonlinear(self) -> bool:
        """Whether any phase's k depends on T."""
        return any(material.nonlinear for material in self.constituents.values())

    @property
    def tabular(self) -> bool:
        """Whether each phase has one constant k."""
        return all(m.uniform and not m.nonlinear for m in self.constituents.values())

    @property
    def voxels(self) -> tuple[int, ...] | None:
        """The shape of its image, or else of a phase's, if there is one."""
        shapes = [self.microstructure.voxels, *(m.voxels for m in self.materials.values())]
        return next(filter(None, shapes), None)

    def features(self, ndim: int) -> frozenset[str]:
        """Those of all its phases, and its own. See `Material.features`."""
        materials = {id(material): material for material in self.constituents.values()}
        own = ["interface"] if any(interface.resistance for interface in self.interfaces) else []
        own += ["interface-reaction"] if reacting(self) else []
        return frozenset(["composite", *own]).union(*(m.features(ndim) for m in materials.values()))

    def placed(self, domain: Box) -> Self:
        """With its geometry and its phases placed in the box. See `Material.placed`."""
        if (ndim := self.microstructure.domain.ndim) != domain.ndim:
            raise InputError(f"the microstructure is {ndim}D, but the box is {domain.ndim}D")
        materials = {label: material.placed(domain) for label, material in self.materials.items()}
        geometry = self.microstructure.placed(domain)
        return self.model_copy(update={"microstructure": geometry, "materials": materials})

    def table(self, labels: Sequence[int], ndim: int) -> Array:
        """The conductivities of a `tabular` composite.

        Args:
            labels: The phases wanted.
            ndim: The problem's number of axes.

        Returns:
            One scalar or tensor per label.
        """
        tensorial, rows = self.tensorial, {}
        for material in {id(m): m for m in map(self.material_of, labels)}.values():
            k = material.constant(ndim)
            rows[id(material)] = as_tensors(k, ndim) if tensorial and not material.tensorial else k
        return np.array([rows[id(self.material_of(label))] for label in labels])

    def of_phases(
        self, labels: Array, points: Points, temperature: Array | None, slope: bool = False
    ) -> Array:
        """Evaluate k at points whose labels are known.

        Args:
            labels: One per point.
            points: Coordinate arrays that broadcast to the shape of `labels`.
            temperature: T at the points, which a nonlinear phase needs.
            slope: Give dk/dT in place of k.

        Returns:
            One scalar or tensor per point.
        """
        ndim, shape = len(points), labels.shape
        if self.tabular and not slope:
            phases = sorted(self.constituents)
            return self.table(phases, ndim)[np.searchsorted(phases, labels)]
        k = np.zeros(shape + (ndim, ndim) * self.tensorial)
        for label, material in self.constituents.items():
            inside = labels == label
            if not inside.any() or (slope and not material.nonlinear):
                continue
            here = tuple(np.broadcast_to(x, shape)[inside] for x in points)
            T = None if temperature is None else np.broadcast_to(temperature, shape)[inside]
            values = material.slope(here, np.asarray(T)) if slope else material.sample(here, T)
            widen = k.ndim > labels.ndim and not material.tensorial
            k[inside] = as_tensors(np.asarray(values), ndim) if widen else values
        return k

    def _labels(self, points: Points) -> Array:
        return np.broadcast_to(self.microstructure.label_at(points), shape_of(points))

    def at(self, points: Points, temperature: Array | None = None) -> Array:
        """The k of the phase at each point. See `Material.at`."""
        return self.of_phases(self._labels(points), points, temperature)

    def sample(self, points: Points, temperature: Array | None = None) -> Array:
        """One checked value or tensor per point. See `Material.sample`."""
        # Each phase has checked its own values.
        return self.at(points, temperature)

    def slope(self, points: Points, temperature: Array) -> Array:
        """The dk/dT of the phase at each point. See `Material.slope`."""
        return self.of_phases(self._labels(points), points, temperature, slope=True)
