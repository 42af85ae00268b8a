"""A porous electrode, as the driver sees it."""

import math
from dataclasses import replace
from typing import Annotated, Any, ClassVar, Literal, Self

import numpy as np
from pydantic import (
    BeforeValidator,
    Field,
    PlainSerializer,
    WrapValidator,
    model_validator,
)

from homogen.core.arrays import AXES, Array
from homogen.core.errors import InputError, UnsupportedError, note
from homogen.core.length import METRES
from homogen.core.numbers import Count, Positive, parse_axes
from homogen.driver.driver import Driver
from homogen.driver.physics import Physics
from homogen.electrodes.loading import SPECTRUM, TORTUOSITY, SlowCharge
from homogen.electrodes.result import ElectrodeResult, Potential
from homogen.electrodes.sample import Layer
from homogen.electrodes.study import ElectrodeStudy
from homogen.geometry.labels import Labels, listed, listing
from homogen.geometry.sample import note_core, require_labels, sample_axes
from homogen.geometry.sampling import as_image

_SWEEP_POINTS, _SWEEP_DECADES = 30, 4
_OMEGA_RANGE = 1e-15, 1e15
# Where the current enters fewer voxels deep than this, the grid puts the impedance off by over 1 %.
_LEAST_DEPTH = 3.5


def _one_axis(axis: Any) -> str:
    if len(names := parse_axes(axis, 3)) > 1:
        raise ValueError("an electrode has one axis, which leads away from the separator")
    return names[0]


def _auto_or_values(frequencies: Any, handler: Any) -> Any:
    if not isinstance(frequencies, str):
        return handler(listed(frequencies))
    if frequencies != "auto":
        raise ValueError(f"must be numbers or 'auto', not {frequencies!r}")
    return frequencies


Axis = Annotated[str, BeforeValidator(_one_axis, json_schema_input_type=str | int)]
Frequencies = Annotated[
    tuple[Positive, ...],
    Field(min_length=1),
    WrapValidator(_auto_or_values, json_schema_input_type=Literal["auto"] | float | list[float]),
    PlainSerializer(lambda value: value),
]


class Electrode(Physics):
    """A porous electrode that charges its double layer: its tortuosity and its impedance."""

    kind: Literal["electrode"] = "electrode"
    requests: ClassVar[frozenset[str]] = frozenset({"frequencies", "conductivity", "capacitance"})
    takes_outside: ClassVar[bool] = True
    study = ElectrodeStudy()

    pore: Labels
    """The label that holds the electrolyte, or several."""
    active: Labels
    """The label whose faces to the pores carry a double layer, or several."""
    axis: Axis | None = None
    """The one that leads away from the separator. By default the last."""
    separator: Literal["low", "high"] = "low"
    """The separator's end of the axis."""
    frequencies: Frequencies | None = None
    """ωRC; or in Hz, with a conductivity and a capacitance. "auto" is a sweep of 30."""
    conductivity: Positive | None = None
    """The electrolyte's, in S/m."""
    capacitance: Positive | None = None
    """The double layer's, in F/m²."""
    refine: Count = 1
    """Split each voxel into this many parts per axis."""

    @model_validator(mode="after")
    def _consistent(self) -> Self:
        if both := sorted(set(self.pore) & set(self.active)):
            raise InputError(f"{listing(both)} cannot be both pore and active")
        if (self.conductivity is None) != (self.capacitance is None):
            raise InputError(
                "for Hz and ohm m^2, give both the conductivity and the capacitance; "
                "for dimensionless results, give neither"
            )
        return self

    def loading(self) -> SlowCharge:
        geometry = self.microstructure
        if geometry.domain.ndim < 2:
            raise UnsupportedError("an electrode needs a 2D or 3D sample, and this one is 1D")
        if self.conductivity and not getattr(geometry, "unit", None):
            raise InputError(
                "Hz and ohm m^2 need the length unit of the voxels; give an image with a unit, "
                "as with --spacing 0.4 --unit um"
            )
        return SlowCharge(self._layer(geometry))

    def _layer(self, image: Any) -> Layer:
        pore, active = tuple(map(int, self.pore)), tuple(map(int, self.active))
        require_labels(image, pore, "pore")
        require_labels(image, active, "active")
        axes = sample_axes(self.microstructure, self.axis, "through", "electrode tortuosity")
        side, spectrum = int(self.separator == "high"), self.frequencies is not None
        return Layer(image, pore, active, AXES.index(axes[-1]), side, spectrum)

    def solve(self, driver: Driver) -> ElectrodeResult:
        from homogen.electrodes.spectrum import SOLVE_SHARE

        geometry, (method, solver) = self.microstructure, self.check(driver)
        option = method.resolution_option
        image = as_image(geometry, getattr(method, option) if option else None, self.refine)
        if lost := sorted({*self.pore, *self.active} - set(image.phases)):
            raise InputError(f"the grid is so coarse that it misses {listing(lost)}; add cells")
        note_core(geometry, lambda label: label not in self.pore)
        driver = replace(driver, discretization=method, solver=solver)
        loading = SlowCharge(layer := self._layer(image))
        # The solution is the reduced model's first vector.
        tol = max(SOLVE_SHARE * driver.tol, 1e-15) if layer.spectrum else driver.tol
        solved = replace(driver, tol=tol).run(loading)
        space, moment, x = loading.result(solved)
        # Potentials per current, over the resistance of straight pores.
        factor = 1 / (space.capacitance * space.resistance)
        own: dict[str, Any] = {"tol": driver.tol, "shape": geometry.voxels or solved.shape}
        own["spacing"] = getattr(geometry, "spacing", None) if geometry.voxels else None
        result = ElectrodeResult(
            **solved.common | own | self._about(space),
            electrode_tortuosity=3 * factor * moment / space.capacitance,
            _potential=Potential(space.slots, x, factor, *space.own_part)
            if driver.keep_fields
            else None,
        )
        wanted = layer.spectrum and solved.convergence[TORTUOSITY].converged
        return self._with_spectrum(result, space, x, driver) if wanted else result

    def _about(self, space: Any) -> dict[str, Any]:
        layer: Layer = space.layer
        about = {
            "axis": AXES[layer.axis],
            "separator": self.separator,
            "pore": layer.pore,
            "active": layer.active,
            "porosity": layer.porosity,
            "connected_fraction": min(space.unknowns / layer.voxels, layer.porosity),
            "active_area": space.active_area,
            "_sources": getattr(self.microstructure, "sources", ()),
        }
        if (outside := getattr(layer.image, "outside", None)) is not None:
            about |= {"outside": outside, "sample_share": layer.voxels / math.prod(space.shape)}
        if self.conductivity and self.capacitance:
            thickness = layer.thickness * METRES[str(getattr(self.microstructure, "unit", ""))]
            about["straight_resistance"] = thickness / (self.conductivity * layer.porosity)
            about["areal_capacitance"] = self.capacitance * space.active_area * layer.thickness
        return about

    def _with_spectrum(
        self, result: ElectrodeResult, space: Any, slow: Array, driver: Driver
    ) -> ElectrodeResult:
        from homogen.electrodes.spectrum import Sweep

        resistance, capacitance = result.straight_resistance, result.areal_capacitance
        per_frequency = 2 * math.pi * resistance * capacitance if resistance and capacitance else 1
        tortuosity = result.electrode_tortuosity
        frequencies = np.array(self.frequencies)
        if isinstance(self.frequencies, str):
            frequencies = _default_sweep(per_frequency * tortuosity)
        omegas = per_frequency * frequencies
        _check_range(omegas)
        _note_depth(frequencies, omegas * tortuosity, space.shape[space.layer.axis])
        sweep = Sweep(space, slow, driver)
        impedance, record = sweep.run(omegas / (space.resistance * space.capacitance))
        return replace(
            result,
            frequencies=frequencies,
            impedance=impedance * ((resistance or 1.0) / space.resistance),
            convergence=result.convergence | {SPECTRUM: record},
        )


def _default_sweep(time_constant: float) -> Array:
    """Whole decades, from the capacitor's upright line to well along the one at 45°."""
    first = math.floor(math.log10(0.7 / time_constant))
    return np.logspace(first, first + _SWEEP_DECADES, _SWEEP_POINTS)


def _check_range(omegas: Array) -> None:
    for omega in (omegas.min(), omegas.max()):
        if not _OMEGA_RANGE[0] <= omega <= _OMEGA_RANGE[1]:
            raise InputError(
                f"a frequency is {omega:.3g} times the electrode's own 1 / RC, which is beyond "
                "what floating point can tell; check the frequencies and the units"
            )


def _note_depth(frequencies: Array, omegas: Array, layers: int) -> None:
    if (shallow := np.sqrt(omegas) * _LEAST_DEPTH > layers).any():
        note(
            f"from the frequency {frequencies[shallow].min():.3g} on, the current enters only a "
            "few voxels deep, so the impedance there depends on the grid; see with refine how much"
        )
