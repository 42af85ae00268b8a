"""Linear elastic materials. Each is given in its own axes, and in 3D even for a 2D sample."""

import math
from abc import abstractmethod
from collections.abc import Mapping
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import BeforeValidator, Field, field_validator, model_validator

from homogen import InputError
from homogen.plugin import Array, Finite, Model, NonNegative, Positive, Vectors
from homogen_elasticity import rotations, voigt
from homogen_elasticity.sample import PAIRS

# Of the greatest entry: what a result's or a printed table's asymmetry may reach.
_ASYMMETRY = 1e-5
_SINGULAR = 1e-14


def _plain(value: Any) -> Any:
    return value.tolist() if isinstance(value, np.ndarray | np.generic) else value


def _symmetric(matrix: Array) -> Array:
    skew = np.abs(matrix - matrix.T)
    if skew.max() > _ASYMMETRY * np.abs(matrix).max():
        i, j = np.unravel_index(skew.argmax(), skew.shape)
        raise ValueError(
            f"is not symmetric: row {i + 1}, column {j + 1} has {matrix[i, j]:g}, "
            f"but row {j + 1}, column {i + 1} has {matrix[j, i]:g}"
        )
    return (matrix + matrix.T) / 2


def _as_strain(value: Any) -> Any:
    """One number stays; a diagonal or a matrix becomes six Voigt components."""
    value = _plain(value)
    if not isinstance(value, list | tuple):
        return value
    shape = np.array(value, object).shape
    if shape == (3, 3):
        matrix = _symmetric(np.array(value, float))
        return [matrix[a, b] * (1 + (a != b)) for a, b in PAIRS[3]]
    if shape not in ((3,), (6,)):
        raise ValueError("must be one number; xx, yy, zz; six Voigt components; or a 3 x 3 matrix")
    return [*value, 0.0, 0.0, 0.0][:6]


class ElasticMaterial(Model):
    """What every material has: a stiffness, and perhaps a thermal expansion."""

    expansion: Annotated[Finite | tuple[Finite, ...] | None, BeforeValidator(_as_strain)] = None
    """The free strain per degree, in the material's own axes: one number; xx, yy and zz; six Voigt
    components; or a 3 × 3 matrix."""

    @property
    @abstractmethod
    def matrix(self) -> Array:
        """The 6 × 6 stiffness in the material's own axes."""

    @property
    def free_strain(self) -> Array:
        """The expansion's six Voigt components."""
        if isinstance(self.expansion, tuple):
            return np.array(self.expansion)
        return (self.expansion or 0.0) * np.array([1.0, 1, 1, 0, 0, 0])

    @property
    def orientation(self) -> Any:
        """What turns it: None, a tuple, or an array with a vector per voxel."""
        return None

    @property
    def voxels(self) -> tuple[int, ...] | None:
        """The shape of its field of orientations, if it has one."""
        field = self.orientation
        return field.shape[:-1] if isinstance(field, np.ndarray) else None

    def rotations(self, orientations: Array) -> Array:
        """The matrices for some rows of its `orientation`."""
        return rotations.from_euler(orientations)


class Elastic(ElasticMaterial):
    """An isotropic material, from E and ν or from K and G. `Elastic(0, 0)` is a void.

    Examples:
        >>> steel = Elastic(210e9, 0.3, expansion=12e-6)
        >>> Elastic(bulk=5, shear=3).matrix[0].tolist()
        [9.0, 3.0, 3.0, 0.0, 0.0, 0.0]
    """

    kind: Literal["isotropic"] = "isotropic"
    young: NonNegative | None = Field(default=None, kw_only=False)
    """Young's modulus E."""
    poisson: Finite | None = Field(default=None, kw_only=False)
    """Poisson's ratio ν, above −1 and below 0.5."""
    bulk: NonNegative | None = None
    """The bulk modulus K."""
    shear: NonNegative | None = None
    """The shear modulus G."""

    @field_validator("poisson")
    @classmethod
    def _is_stable(cls, poisson: float | None) -> float | None:
        if poisson is not None and not -1 < poisson < 0.5:
            raise ValueError(f"Poisson's ratio must lie above -1 and below 0.5, not {poisson:g}")
        return poisson

    @model_validator(mode="after")
    def _has_one_pair(self) -> Self:
        given = [getattr(self, name) is not None for name in ("young", "poisson", "bulk", "shear")]
        if given not in ([True, True, False, False], [False, False, True, True]):
            raise ValueError("give young and poisson, or else bulk and shear")
        if bool(self.bulk) != bool(self.shear):
            raise ValueError(
                "the stiffness is not positive: bulk and shear must both be above 0, or both 0 "
                "for a void"
            )
        return self

    @property
    def matrix(self) -> Array:
        """The 6 × 6 stiffness."""
        if self.young is None or self.poisson is None:
            return voigt.isotropic(self.bulk or 0.0, self.shear or 0.0)
        young, poisson = self.young, self.poisson
        return voigt.isotropic(young / (3 - 6 * poisson), young / (2 + 2 * poisson))


def _require_positive(matrix: Array, remedy: str = "") -> None:
    values = np.linalg.eigvalsh(matrix)
    if values[0] <= _SINGULAR * values[-1]:
        fault = remedy or f"its least eigenvalue is {values[0]:.3g}"
        raise ValueError(f"the stiffness is not positive definite: {fault}")


class _Crystal(ElasticMaterial):
    euler: Vectors | None = None
    """Bunge's three angles, in radians; an array of three per voxel; or `{path, dataset}` of such
    an array. By default the material's axes are the image's."""

    @field_validator("euler")
    @classmethod
    def _are_angles(cls, euler: Any) -> Any:
        if euler is None:
            return None
        if np.shape(euler)[-1] != 3:
            raise ValueError(f"needs three angles, or three per voxel, not {np.shape(euler)}")
        if (greatest := max(np.max(euler), -np.min(euler))) > 2.001 * math.pi:
            raise ValueError(f"the angles are in radians, but one is {greatest:g}")
        return euler

    @property
    def orientation(self) -> Any:
        """Its `euler`."""
        return self.euler


class Anisotropic(_Crystal):
    """Any symmetric, positive definite stiffness, such as that of an earlier result."""

    kind: Literal["anisotropic"] = "anisotropic"
    stiffness: Annotated[tuple[tuple[Finite, ...], ...], BeforeValidator(_plain)] = Field(
        kw_only=False
    )
    """6 × 6, in the order xx, yy, zz, yz, xz, xy, for engineering shear strains."""

    @field_validator("stiffness")
    @classmethod
    def _is_a_stiffness(cls, rows: tuple[tuple[float, ...], ...]) -> Any:
        if [len(row) for row in rows] != [6] * 6:
            raise ValueError("must be a 6 x 6 matrix, for a 2D sample too")
        _require_positive(_symmetric(np.array(rows)))
        return rows

    @property
    def matrix(self) -> Array:
        """The symmetric part of `stiffness`."""
        return _symmetric(np.array(self.stiffness))


class Cubic(_Crystal):
    """A cubic crystal.

    Examples:
        >>> copper = Cubic(168e9, 121e9, 75e9, euler=(0.3, 1.1, 2.0))
    """

    kind: Literal["cubic"] = "cubic"
    c11: Positive = Field(kw_only=False)
    """The stress along a cube's edge, per strain along it."""
    c12: Finite = Field(kw_only=False)
    """The stress across it."""
    c44: Positive = Field(kw_only=False)
    """The shear modulus in a cube's face."""

    @model_validator(mode="after")
    def _is_stable(self) -> Self:
        _require_positive(self.matrix, "c12 must lie between -c11 / 2 and c11")
        return self

    @property
    def matrix(self) -> Array:
        """The 6 × 6 stiffness along the cube's edges."""
        matrix = np.diag([self.c11 - self.c12] * 3 + [self.c44] * 3)
        matrix[:3, :3] += self.c12
        return matrix


class TransverselyIsotropic(ElasticMaterial):
    """A material with one axis of symmetry, its own z, such as a fibre.

    Its `expansion` may also be two numbers: the axial one, and the radial one.

    Examples:
        >>> carbon = TransverselyIsotropic(230e9, 15e9, 0.2, 0.4, 25e9, direction=(1, 1, 0))
    """

    kind: Literal["transversely-isotropic"] = "transversely-isotropic"
    axial_young: Positive = Field(kw_only=False)
    """Young's modulus along the axis."""
    radial_young: Positive = Field(kw_only=False)
    """That across it."""
    axial_poisson: Finite = Field(kw_only=False)
    """The radial contraction over the axial strain, under an axial stress."""
    radial_poisson: Annotated[Finite, Field(gt=-1, lt=1)] = Field(kw_only=False)
    """Poisson's ratio within the plane across the axis."""
    axial_shear: Positive = Field(kw_only=False)
    """The shear modulus in planes that hold the axis."""
    direction: Vectors
    """The axis: a vector of any length; an array of one per voxel; or `{path, dataset}` of such an
    array. A vector of two components lies in the xy plane."""

    @model_validator(mode="before")
    @classmethod
    def _takes_two_expansions(cls, data: Any) -> Any:
        pair = _plain(data.get("expansion")) if isinstance(data, Mapping) else None
        if isinstance(pair, list | tuple) and len(pair) == 2:
            return {**data, "expansion": [pair[1], pair[1], pair[0]]}
        return data

    @field_validator("direction")
    @classmethod
    def _is_a_direction(cls, direction: Any) -> Any:
        if np.shape(direction)[-1] not in (2, 3):
            raise ValueError(f"needs 2 or 3 components, but its shape is {np.shape(direction)}")
        if not np.any(direction):
            raise ValueError("cannot be zero")
        return direction

    @model_validator(mode="after")
    def _is_stable(self) -> Self:
        limit = "radial_poisson + 2 axial_poisson^2 radial_young / axial_young must be below 1"
        _require_positive(self._compliance, limit)
        xx, yy, _, *shears = self.free_strain
        if xx != yy or any(shears):
            raise ValueError("the expansion must be one number, or two: axial and radial")
        return self

    @property
    def _compliance(self) -> Array:
        axial, radial = 1 / self.axial_young, 1 / self.radial_young
        shears = [1 / self.axial_shear] * 2 + [2 * (1 + self.radial_poisson) * radial]
        matrix = np.diag([radial, radial, axial, *shears])
        matrix[0, 1] = matrix[1, 0] = -self.radial_poisson * radial
        matrix[:2, 2] = matrix[2, :2] = -self.axial_poisson * axial
        return matrix

    @property
    def matrix(self) -> Array:
        """The 6 × 6 stiffness, with the axis along z."""
        inverse = np.linalg.inv(self._compliance)
        return (inverse + inverse.T) / 2

    @property
    def orientation(self) -> Any:
        """Its `direction`."""
        return self.direction

    def rotations(self, orientations: Array) -> Array:
        """The matrices for some rows of its `direction`."""
        if not orientations.any(axis=-1).all():
            raise InputError("the direction is zero in some of its voxels")
        return rotations.from_direction(orientations)


AnyMaterial = Elastic | Anisotropic | Cubic | TransverselyIsotropic
_KINDS: dict[str, type[ElasticMaterial]] = {
    cls.model_fields["kind"].default: cls
    for cls in (Elastic, Anisotropic, Cubic, TransverselyIsotropic)
}


def material_of(value: Any, context: Any = None) -> ElasticMaterial:
    """From a material; a table, whose `kind` is "isotropic" by default; or the pair E, ν."""
    if isinstance(value, ElasticMaterial):
        return value
    if isinstance(value := _plain(value), list | tuple) and len(value) == 2:
        value = {"young": value[0], "poisson": value[1]}
    if not isinstance(value, Mapping):
        raise InputError(
            f"must be an elastic material, such as Elastic(young, poisson), not {value!r:.60}"
        )
    if (kind := str(value.get("kind", "isotropic")).lower()) not in _KINDS:
        raise InputError(f"unknown kind {kind!r}. Valid: {', '.join(_KINDS)}")
    return _KINDS[kind].model_validate(value, context=context)
