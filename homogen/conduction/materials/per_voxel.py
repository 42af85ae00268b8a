"""Materials that are given voxel by voxel."""

from collections.abc import Mapping
from functools import cached_property
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PrivateAttr,
)

from homogen.conduction.materials.material import Material
from homogen.core.arrays import Array, Points, shape_of
from homogen.core.errors import InputError, note
from homogen.core.numbers import Finite, NonNegative
from homogen.core.value import locate
from homogen.geometry.box import Box
from homogen.geometry.image import Image
from homogen.geometry.microstructure import Resolved
from homogen.geometry.vectors import Vectors


def _direction(value: Any) -> Any:
    array = np.asarray(value)
    if array.ndim > 1 and array.shape[-1] != array.ndim - 1:
        raise ValueError(
            f"must be a vector, or have the image's shape and one more axis, not {array.shape}"
        )
    if not array.any():
        raise ValueError("cannot be zero")
    return value


class _OnVoxels(Material):
    _box: Box | None = PrivateAttr(None)

    def placed(self, domain: Box) -> Self:
        """A copy whose voxels fill the box. See `Material.placed`."""
        if self.voxels and len(self.voxels) != domain.ndim:
            raise InputError(
                f"the {self.kind} material is {len(self.voxels)}D, but the box is {domain.ndim}D"
            )
        copy = self.model_copy()
        copy._box = domain
        return copy

    def _voxel_of(self, points: Points) -> Points:
        assert self.voxels
        return (self._box or Box(*[(0, n) for n in self.voxels])).cell_of(points, self.voxels)


class Fibre(_OnVoxels):
    """One k along a direction, and another across it.

    With the unit direction d, k = radial I + (axial − radial) d dᵀ.

    Examples:
        >>> Fibre(10, 2, direction=(1, 1)).constant(ndim=2).round(6).tolist()
        [[6.0, 4.0], [4.0, 6.0]]
    """

    kind: Literal["fibre"] = "fibre"
    axial: NonNegative = Field(kw_only=False)
    """k along the direction."""
    radial: NonNegative = Field(kw_only=False)
    """k across it."""
    direction: Annotated[Vectors, AfterValidator(_direction)] = Field(kw_only=False)
    """A vector of any length; an array of one per voxel; or `{path, dataset}` of such an array."""

    @property
    def tensorial(self) -> bool:
        """Always true."""
        return True

    @property
    def uniform(self) -> bool:
        """Whether there is one direction for all voxels."""
        return isinstance(self.direction, tuple)

    @property
    def voxels(self) -> tuple[int, ...] | None:
        """The shape of the field of directions, if there is one."""
        return None if self.uniform else tuple(self.direction.shape[:-1])

    def at(self, points: Points, temperature: Array | None = None) -> Array:
        """The tensor at the points. See `Material.at`."""
        ndim = len(points)
        direction = np.array(
            self.direction if self.uniform else self.direction[self._voxel_of(points)], float
        )
        if direction.shape[-1] != ndim:
            raise InputError(f"a fibre's direction needs {ndim} components in {ndim}D")
        length = np.linalg.norm(direction, axis=-1, keepdims=True)
        if not length.all():
            where = locate(length[..., 0] == 0, points)
            raise InputError(f"the fibre's direction is zero at {where}")
        direction /= length
        along = direction[..., :, None] * direction[..., None, :]
        return (self.axial - self.radial) * along + self.radial * np.eye(ndim)

    def sample(self, points: Points, temperature: Array | None = None) -> Array:
        """One tensor per point. See `Material.sample`."""
        # It is symmetric and semi-definite as it is built, and checking each voxel is slow.
        return np.broadcast_to(self.at(points), (*shape_of(points), len(points), len(points)))


def _as_pairs(curve: Any) -> Any:
    pairs = curve.items() if isinstance(curve, Mapping) else curve
    return sorted(pairs, key=lambda pair: float(pair[0]))


class Graded(_OnVoxels):
    """k from an image's grey values: linear between the curve's points, and level beyond them.

    Examples:
        >>> import numpy as np
        >>> import homogen as hg
        >>> grey = np.array([[0, 50, 100]], np.uint8)
        >>> result = hg.homogenize(grey, hg.Graded({0: 1.0, 100: 5.0}), axes="x")
        >>> print(f"{result.conductivity[0, 0]:.3f}")  # The mean of 1, 3 and 5.
        3.000
    """

    kind: Literal["graded"] = "graded"
    curve: Annotated[
        tuple[tuple[Finite, NonNegative], ...], Field(min_length=2), BeforeValidator(_as_pairs)
    ] = Field(kw_only=False)
    """Pairs of grey value and k."""
    image: Resolved | None = None
    """The grey values. By default the image of the composite that holds this material."""

    @property
    def _grey(self) -> Image:
        if not isinstance(self.image, Image):
            raise InputError("a graded material needs a grey image")
        return self.image

    @property
    def voxels(self) -> tuple[int, ...]:
        """The shape of the grey image."""
        return self._grey.shape

    def features(self, ndim: int) -> frozenset[str]:
        """Several phases, and an insulator if the curve reaches 0. See `Material.features`."""
        insulator = [] if all(k for _, k in self.curve) else ["insulator"]
        return frozenset(["composite", *insulator])

    def given(self, image: Image) -> Self:
        """With the composite's image, unless it has its own. See `Material.given`."""
        return self if self.image else self.replace(image=image)

    @cached_property
    def _range(self) -> tuple[Any, Any]:
        """Kept, because every load case places the material again."""
        return self._grey.labels.min(), self._grey.labels.max()

    def placed(self, domain: Box) -> Self:
        """As `Material.placed`. It warns if all grey values lie beyond the curve."""
        least, greatest = self._range
        if least > self.curve[-1][0] or greatest < self.curve[0][0]:
            note(f"the grey values, {least:g} to {greatest:g}, lie beyond the curve", warn=True)
        return super().placed(domain)

    def at(self, points: Points, temperature: Array | None = None) -> Array:
        """The curve at the grey value of each point's voxel. See `Material.at`."""
        grey, k = np.transpose(self.curve)
        return np.interp(self._grey.labels[self._voxel_of(points)], grey, k)
