"""Conduction, as the driver sees it."""

from collections.abc import Mapping
from dataclasses import replace
from typing import Any, ClassVar, Literal

from homogen.conduction.effective.bounds import bounding_drivers, bracket, extrapolate
from homogen.conduction.effective.loadings import LOADINGS, Boundary, CellLoading
from homogen.conduction.effective.result import Result
from homogen.conduction.effective.sample import hint_at_core, of_sample
from homogen.conduction.length_note import note_length_unit
from homogen.conduction.materials.composite import Composite, reacting
from homogen.conduction.materials.phases import Interfaces, Materials
from homogen.conduction.materials.voxelize import check_features, choose_cells, image_on
from homogen.conduction.problem import FEATURES
from homogen.conduction.study.extension import ConductionStudy
from homogen.core.arrays import shape_text
from homogen.core.errors import UnsupportedError, note
from homogen.core.numbers import Axes, Count
from homogen.driver.discretization import Discretization
from homogen.driver.driver import Driver
from homogen.driver.physics import Physics
from homogen.geometry.image import Image
from homogen.geometry.sample import sample_axes
from homogen.geometry.slab import SharedImage


class Conduction(Physics):
    """Heat, current or solute: the effective conductivity and the tortuosity."""

    kind: Literal["conduction"] = "conduction"
    features: ClassVar[Mapping[str, str]] = FEATURES
    requests: ClassVar[frozenset[str]] = frozenset({"axes", "bounds", "diagonal", "phases"})
    takes_outside: ClassVar[bool] = True
    study = ConductionStudy()

    materials: Materials
    interfaces: Interfaces = ()
    bounds: bool = False
    refine: Count = 1
    phases: bool = False
    """Whether to record what each phase contributes."""
    axes: Axes | None = None
    """By default all; for an image with an outside, those that the sample runs along."""
    boundary: Boundary = "through"
    diagonal: bool = False
    """Whether to solve for K's diagonal only, which takes fewer iterations."""

    def loading(self) -> CellLoading:
        composite = Composite(self.microstructure, self.materials, interfaces=self.interfaces)
        if composite.nonlinear:
            raise UnsupportedError(
                "an effective conductivity needs k that does not depend on T; "
                "give k at one temperature, or solve a Problem"
            )
        if reacting(composite):
            raise UnsupportedError(
                "a material with a reaction on an interface has no effective conductivity; "
                "leave the reaction out, or solve a Problem"
            )
        shared, domain = isinstance(self.microstructure, SharedImage), self.microstructure.domain
        if shared and (composite.interfaces or not composite.tabular):
            raise UnsupportedError(
                "under MPI each phase needs one constant k, and no interface resistance"
            )
        axes = sample_axes(composite.microstructure, self.axes, self.boundary)
        return LOADINGS[self.boundary](composite.placed(domain), axes, self.diagonal)

    def check(self, driver: Driver) -> tuple[Any, Any]:
        loading = self.loading()
        if self.bounds:
            bounding_drivers(driver, loading)
        return driver.choose(loading)

    def solve(self, driver: Driver) -> Result:
        loading = self.loading()
        note_length_unit(loading.material)
        if image := _with_outside(loading.material):
            return of_sample(self._of_box(loading, driver), loading.material, image)
        if self.boundary != "periodic":
            hint_at_core(loading.material)
        return self._of_box(loading, driver)

    def _of_box(self, whole: CellLoading, driver: Driver) -> Result:
        loading = whole
        if self.bounds or self.refine > 1:
            whole, driver = _on_voxels(loading, driver)
            loading = _split(whole, self.refine)
            _note_staircase(driver.choose(loading)[0], self.bounds, self.refine)
        bounding = bounding_drivers(driver, loading) if self.bounds else []
        solved = driver.run(loading)
        if image := _with_outside(whole.material):
            solved = replace(solved, fractions=solved.fractions or image.label_counts.fractions)
        result = whole.result(replace(solved, microstructure=whole.microstructure))
        if self.boundary == "through" and "off-diagonal" in loading.features:
            note(
                "the insulated sides of the boundary through hold back a flux that runs askew; "
                "for the material's own tensor use through-periodic or periodic"
            )
        if not self.bounds:
            return result
        bounds, convergence = bracket(bounding, loading, solved)
        coarse = bounds and self.refine > 1 and bracket(bounding, whole)[0]
        return replace(
            result,
            bounds=bounds,
            extrapolated=extrapolate(coarse, bounds, self.boundary) if bounds and coarse else None,
            convergence=result.convergence | convergence,
        )

    def record(self, result: Result) -> dict[str, Any]:
        return result.to_dict(self.phases)


def _with_outside(composite: Composite) -> Image | None:
    image = composite.microstructure
    return image if isinstance(image, Image) and image.outside is not None else None


def _on_voxels(loading: CellLoading, driver: Driver) -> tuple[CellLoading, Driver]:
    """With the geometry fixed as an image, which can be split or bracketed."""
    method, composite, domain = driver.choose(loading)[0], loading.material, loading.domain
    if isinstance(loading.microstructure, SharedImage):
        return loading, driver
    option = method.resolution_option if method.regular else None
    shape = choose_cells(getattr(method, option) if option else None, composite, domain)
    check_features(composite, domain, shape)
    if loading.microstructure.voxels is None:
        note(f"the shape is taken as {shape_text(shape)} voxels")
    if option and getattr(method, option):
        driver = replace(driver, discretization=method.replace(**{option: None}))
    return loading.on(image_on(composite, domain, shape)), driver


def _note_staircase(method: Discretization, bounds: bool, refine: int) -> None:
    """Both options are about the voxels as cubes, which such a method is meant to look past."""
    if not method.smooths:
        return
    if refine > 1:
        note(
            f"refine splits the voxels and keeps their steps, so {method.kind}'s K moves from the "
            "smooth material's towards the staircase's; for the material's K, leave refine out",
            warn=True,
        )
    if bounds:
        note(
            f"the bounds are those of the voxels' staircase; {method.kind} aims at the smooth "
            "material, whose K may lie outside them"
        )


def _split(loading: CellLoading, factor: int) -> CellLoading:
    """With each voxel in `factor` parts per axis."""
    if isinstance(loading.microstructure, SharedImage):
        return loading.on(loading.microstructure.split(factor))
    shape = [factor * n for n in loading.material.voxels or ()]
    return loading.on(image_on(loading.material, loading.domain, shape))
