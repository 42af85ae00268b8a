"""An electrode's tortuosity and impedance."""

import csv
from collections.abc import Mapping
from dataclasses import dataclass
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from homogen.core.arrays import Array
from homogen.core.errors import InputError
from homogen.core.path import with_home
from homogen.core.tables import Table, known_to, rounded
from homogen.driver.export import GridData, check_writable
from homogen.driver.result import PhysicsResult, status_table
from homogen.geometry.image import Image
from homogen.geometry.slab import Slab
from homogen.runtime.files import atomic

if TYPE_CHECKING:
    from matplotlib.figure import Figure

_HEADERS = {
    False: ["omega R C", "Re Z / R", "Im Z / R"],
    True: ["frequency (Hz)", "Re Z (ohm m^2)", "Im Z (ohm m^2)"],
}
_SCALES = [
    ["R", "thickness / (conductivity x porosity x area): that of straight pores"],
    ["C", "the capacitance of all active faces on the connected pores"],
]


@dataclass(frozen=True)
class Potential:
    """The solution on the slots of the pores, and the voxels that it belongs to."""

    slots: Any
    x: Array
    factor: float
    image: Image
    slab: Slab | None

    def dense(self) -> Array:
        return self.factor * self.slots.layout.interior(self.slots.spread(self.x))


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElectrodeResult(PhysicsResult):
    """An electrode's tortuosity, and its impedance if frequencies were given.

    R is the resistance that the pores would have from face to face if they were straight, and C
    the capacitance of all active faces on the pores that reach the separator.
    """

    electrode_tortuosity: float
    """3 Re Z / R in the limit of low frequency."""
    frequencies: Array | None = None
    """ωRC; or in Hz, if the conductivity and the capacitance were given."""
    impedance: Array | None = None
    """Complex, one per frequency: Z / R; or in Ω m², Z times the sample's cross-section."""
    axis: str
    """The one that leads away from the separator."""
    separator: str
    """Its end of the axis: "low" or "high"."""
    pore: tuple[int, ...]
    """The labels that hold the electrolyte."""
    active: tuple[int, ...]
    """The labels whose faces carry a double layer."""
    porosity: float
    """The pores' share of the sample, closed ones included."""
    connected_fraction: float
    """The share of the sample in pores that reach the separator."""
    active_area: float
    """The area of those pores' active faces, per volume of the sample, in 1 / spacing."""
    straight_resistance: float | None = None
    """R times the cross-section, in Ω m², if the conductivity was given."""
    areal_capacitance: float | None = None
    """C per cross-section, in F/m², if the capacitance was given."""
    outside: int | None = None
    """The label that is not sample, if there is one."""
    sample_share: float | None = None
    """With an `outside`, the part of the box that the sample fills."""
    _potential: Potential | None = None
    _sources: tuple[Path, ...] = ()

    @property
    def macmullin_number(self) -> float:
        """The electrode tortuosity over the porosity."""
        return self.electrode_tortuosity / self.porosity

    @property
    def ionic_resistance(self) -> float | None:
        """3 Re Z at low frequency, in Ω m², if the conductivity was given."""
        resistance = self.straight_resistance
        return resistance and self.electrode_tortuosity * resistance

    def potential(self) -> Array:
        """How far the electrolyte's potential lies below the separator's, under slow charging.

        Returns:
            An array indexed [x, y, z], in units of R × the current; under MPI, this rank's slab.
            It is 0 in the solid and in closed pores. Its mean over the active faces is a third of
            the tortuosity.
        """
        if self._potential is None:
            raise InputError("the fields were not kept; call with fields=True")
        return self._potential.dense()

    def grid_data(self) -> GridData | None:
        """The labels and `potential` for a writer, or None if the field was not kept."""
        if self._potential is None:
            return None
        image, slab = self._potential.image, self._potential.slab
        arrays = {"phase": lambda: image.labels, "potential_drop": self.potential}
        return GridData(image.planes(), True, arrays, self._sources, slab, unit=self.unit)

    def values(self) -> dict[str, Any]:
        """The entries of the JSON record that belong to an electrode."""
        names = "electrode_tortuosity macmullin_number ionic_resistance straight_resistance"
        names += " areal_capacitance porosity connected_fraction active_area axis separator pore"
        names += " active outside sample_share"
        values = {name: getattr(self, name) for name in names.split()}
        if self.impedance is None:
            return values | {"frequencies": np.nan, "impedance": np.nan}
        pairs = np.stack([self.impedance.real, self.impedance.imag], axis=1)
        return values | {"frequencies": self.frequencies, "impedance": pairs}

    def _spectrum(self) -> Table:
        if self.frequencies is None or self.impedance is None:
            raise InputError('there is no spectrum; call with frequencies="auto", or with values')
        rows = np.stack([self.frequencies, self.impedance.real, self.impedance.imag], axis=1)
        return Table(_HEADERS[self.straight_resistance is not None], rows.tolist())

    def write_csv(self, path: str | PathLike[str]) -> None:
        """Write the frequency, Re Z and Im Z, under one line that names them and their units.

        Args:
            path: The file. It is written whole or not at all.
        """
        table, path = self._spectrum(), with_home(path)
        check_writable(path, self._sources)
        first, *others = table.header
        if self.straight_resistance is None:
            first += " (R: resistance of straight pores; C: capacitance of all active faces)"
        with atomic(path) as scratch, scratch.open("w", newline="", encoding="utf-8") as file:
            csv.writer(file).writerows([[first, *others], *table.rows])

    def nyquist(self) -> "Figure":
        """A matplotlib figure of the spectrum, beside the transmission line of equal tortuosity."""
        from homogen.electrodes.nyquist import draw_nyquist

        self._spectrum()
        return draw_nyquist({"this electrode": self.to_dict()})

    def tables(self, record: Mapping[str, Any]) -> list[Table]:
        """The result as people read it.

        Args:
            record: What `to_dict` gave.

        Returns:
            The status, the tortuosity with what it refers to, and any spectrum.
        """
        unit = record.get("unit")
        titles = {
            "electrode_tortuosity": "electrode tortuosity",
            "macmullin_number": "MacMullin number",
            "ionic_resistance": "ionic resistance (ohm m^2)",
            "areal_capacitance": "capacitance (F/m^2)",
            "porosity": "porosity",
            "connected_fraction": "connected fraction",
            "active_area": "active area per volume" + (f" (1/{unit})" if unit else ""),
        }
        shown = with_digits(record)
        rows = [[title, shown[key]] for key, title in titles.items() if key in record]
        rows.append(["separator", f"at the {self.separator} end of {self.axis}"])
        tables = [status_table(record), Table([], rows)]
        if self.impedance is not None:
            spectrum, tol = self._spectrum(), known_to(record)
            # tol refers to the real part.
            rows = [
                [f, rounded(re, tol), rounded(im, tol, max(abs(re), abs(im)))]
                for f, re, im in spectrum.rows
            ]
            tables.append(Table(spectrum.header, rows))
            tables += [Table([], _SCALES)] * (not self.straight_resistance)
        return tables


def with_digits(record: Mapping[str, Any]) -> dict[str, Any]:
    """A copy of a JSON record, in which the tortuosity and its multiples are `rounded`."""
    tol = known_to(record, "tortuosity")
    keys = record.keys() & {"electrode_tortuosity", "macmullin_number", "ionic_resistance"}
    return {**record, **{key: rounded(record[key], tol) for key in keys}}
