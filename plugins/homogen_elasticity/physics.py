"""Linear elasticity, as the driver sees it."""

from collections.abc import Mapping
from typing import Annotated, Any, ClassVar, Literal

import numpy as np
from pydantic import BeforeValidator, Field

from homogen import InputError, UnsupportedError
from homogen.plugin import (
    Count,
    Driver,
    Microstructure,
    Physics,
    as_image,
    by_phase,
    listing,
    note,
    note_unmatched_faces,
    parse_by_label,
)
from homogen_elasticity.entries import Entries, Plane, tabulate
from homogen_elasticity.fields import THERMAL
from homogen_elasticity.loading import MeanStrain
from homogen_elasticity.materials import AnyMaterial, Elastic, ElasticMaterial, material_of
from homogen_elasticity.options import FiniteElement
from homogen_elasticity.result import ElasticResult
from homogen_elasticity.sample import Boundary
from homogen_elasticity.study import ElasticStudy
from homogen_elasticity.voigt import NAMES

_SEAM = (
    "under the boundary periodic, the phases are cut there and the stiffness may come out too "
    "low; for a scan, use mixed"
)
# (λ + μ) / μ = 1 / (1 − 2 ν), at just under ν = 0.49.
_LOCKING = 49.9


def _materials(table: Any, info: Any) -> Any:
    table = {"other": table} if isinstance(table, ElasticMaterial) else table
    example = "{0: Elastic(young, poisson)}"
    return parse_by_label(table, lambda value: material_of(value, info.context), example)


def _load_names(loads: Any) -> Any:
    """From names, which commas may part. The two axes of a shear may come in either order."""
    loads = loads.tolist() if isinstance(loads, np.ndarray) else loads
    names = []
    for text in loads if isinstance(loads, list | tuple | set | frozenset) else [loads]:
        for word in str(text).lower().replace(",", " ").split():
            name = word if word == THERMAL else "".join(sorted(word))
            if name not in (*NAMES[3], THERMAL):
                raise ValueError(f"unknown load {word!r}. Valid: {', '.join(NAMES[3])}, {THERMAL}")
            names.append(name)
    return [name for name in (*NAMES[3], THERMAL) if name in names]


Loads = Annotated[
    tuple[str, ...],
    Field(min_length=1),
    BeforeValidator(_load_names, json_schema_input_type=str | list[str]),
]


class Elasticity(Physics):
    """Small strains of a linear elastic solid: the stiffness and the thermal expansion."""

    kind: Literal["elasticity"] = "elasticity"
    default_tol: ClassVar[float] = 1e-6
    features: ClassVar[Mapping[str, str]] = {
        "periodic": "the boundary periodic",
        "dirichlet": "the boundary dirichlet",
        "mixed": "the boundary mixed",
        "void": "a void",
        "anisotropic": "an anisotropic material",
    }
    requests: ClassVar[frozenset[str]] = frozenset({"loads"})
    study = ElasticStudy()

    materials: Annotated[
        dict[int | str, AnyMaterial],
        BeforeValidator(
            _materials, json_schema_input_type=dict[str, AnyMaterial | tuple[float, float]]
        ),
    ]
    """The material of each label. The key "other" covers the rest."""
    loads: Loads | None = None
    """Some of xx, yy, zz, yz, xz, xy and thermal. By default all."""
    boundary: Boundary = "periodic"
    """What lies beyond the faces of the box."""
    plane: Plane | None = None
    """For a 2D sample: plane "strain", which is the default, or plane "stress"."""
    refine: Count = 1
    """Split each voxel into this many parts per axis."""

    def _phases(self) -> dict[int, ElasticMaterial]:
        geometry = self.microstructure
        if geometry.domain.ndim < 2:
            raise UnsupportedError("a stiffness needs a 2D or 3D sample, and this one is 1D")
        if self.plane and geometry.domain.ndim == 3:
            raise InputError(f"plane {self.plane} is for a 2D sample, and this one is 3D")
        if getattr(geometry, "outside", None) is not None:
            raise InputError("elasticity takes no outside; crop to a box within the sample")
        phases: dict[int, ElasticMaterial] = by_phase(geometry, self.materials, "stiffness")
        if all(map(_is_void, phases.values())):
            raise InputError("every voxel is a void, so nothing carries a load")
        for label, material in phases.items():
            _require_same_voxels(geometry, label, material.voxels)
        return phases

    def _loads(self, phases: Mapping[int, ElasticMaterial]) -> tuple[str, ...]:
        names = NAMES[self.microstructure.domain.ndim]
        loads = self.loads or names
        if wrong := [load for load in loads if load not in (*names, THERMAL)]:
            raise InputError(f"a 2D sample has no load {wrong[0]}; it has {', '.join(names)}")
        heated = any(material.expansion is not None for material in phases.values())
        if THERMAL in loads and not heated:
            raise InputError("the load thermal needs a phase that has an expansion")
        return (
            (*loads, THERMAL) if heated and THERMAL not in loads and self._inverts(loads) else loads
        )

    def _inverts(self, loads: tuple[str, ...]) -> bool:
        """Whether these loads give the compliance that an expansion needs."""
        ndim = self.microstructure.domain.ndim
        return set(NAMES[ndim][: ndim if self.boundary == "mixed" else None]) <= set(loads)

    def _features(self, phases: Mapping[int, ElasticMaterial]) -> frozenset[str]:
        found = {
            "void": any(map(_is_void, phases.values())),
            "anisotropic": not all(isinstance(one, Elastic) for one in phases.values()),
        }
        return frozenset([self.boundary, *filter(found.get, found)])

    def loading(self) -> MeanStrain:
        phases = self._phases()
        return MeanStrain(self.microstructure, self._loads(phases), self._features(phases))

    def solve(self, driver: Driver) -> ElasticResult:
        geometry, phases = self.microstructure, self._phases()
        loads, features = self._loads(phases), self._features(phases)
        method = driver.choose(MeanStrain(geometry, loads, features))[0]
        cells = getattr(method, method.resolution_option) if method.resolution_option else None
        if cells is None and not geometry.voxels:
            cells = next(filter(None, (material.voxels for material in phases.values())), None)
        image = as_image(geometry, cells, self.refine)
        if all(_is_void(phases[label]) for label in image.phases):
            raise InputError("the grid is so coarse that it misses the solid; give it more cells")
        plane = (self.plane or "strain") if geometry.domain.ndim == 2 else None
        entries = tabulate(image, phases, self.boundary, plane)
        if self.boundary == "periodic" and geometry.voxels:
            note_unmatched_faces(geometry, _SEAM)
        if isinstance(method, FiniteElement):
            _note_locking(entries)
        _note_expansions(phases, loads, self._inverts(loads))
        loading = MeanStrain(image, loads, features, entries)
        return loading.result(driver.run(loading), geometry)


def _is_void(material: ElasticMaterial) -> bool:
    return isinstance(material, Elastic) and not (material.young or material.shear)


def _require_same_voxels(geometry: Microstructure, label: int, voxels: Any) -> None:
    if voxels and (len(voxels) != geometry.domain.ndim or voxels != (geometry.voxels or voxels)):
        has = geometry.voxels or f"{geometry.domain.ndim} axes"
        raise InputError(f"label {label}'s material has {voxels} voxels, but the sample has {has}")


def _note_locking(entries: Entries) -> None:
    # With the greatest shear modulus, a stiff fibre is not taken for an incompressible one.
    bulk, shear = entries.solid.moduli[:, 1].T
    locked = bulk + (entries.plane is None) * shear / 3 > _LOCKING * shear
    if labels := [entries.labels[place] for place in np.unique(entries.phase[locked])]:
        note(
            f"Poisson's ratio is near 0.5 in {listing(labels)}, which locks the elements: the "
            "stiffness may come out too high; see with refine how much",
            warn=True,
        )


def _note_expansions(
    phases: Mapping[int, ElasticMaterial], loads: tuple[str, ...], inverts: bool
) -> None:
    given = {label: m.expansion is not None for label, m in phases.items() if not _is_void(m)}
    if not inverts and any(given.values()):
        note("the expansion is not solved: it needs every load, or under mixed the normal ones")
    if THERMAL in loads and (lacking := [label for label in given if not given[label]]):
        note(f"no expansion is given for {listing(lacking)}, so it is taken as 0")
