"""A permeability, and what is known about it."""

import math
from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from functools import partial
from typing import Any

import numpy as np

from homogen import InputError
from homogen.plugin import (
    AXES,
    METRES,
    Array,
    GridData,
    PhysicsResult,
    Table,
    known_to,
    parse_axes,
    principal_axes,
    principal_table,
    rounded,
    rounded_tensor,
    status_table,
    tensor_rows,
)

MILLIDARCY = 1e-3 * 1e-7 / 101325
"""In m². One darcy passes 1 cm/s of a fluid of 1 cP under 1 atm/cm."""
_WHOLE_PERCENT = 0.005


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class FlowResult(PhysicsResult):
    """The permeability, and what is known about it. Tables are keyed by axis name.

    Fields are those of a fluid of unit viscosity, under a unit pressure drop per length. Under
    MPI each rank has its own slab of them.
    """

    permeability: Array
    """In the square of the spacing's unit. Column j is the mean velocity over the sample, solid
    included, under the load along j. Entries not solved are NaN."""
    boundary: str
    """The boundary that it was found under."""
    pore: tuple[int, ...]
    """The labels that hold the fluid."""
    porosity: float
    """Their share of the sample's voxels."""
    percolates: dict[str, bool]
    """Whether any fluid crosses the sample."""
    connected_fraction: dict[str, float]
    """The porosity that flows: the share of the sample in clusters of pores that carry flow."""
    hydraulic_tortuosity: dict[str, float | None]
    """The mean speed over the mean velocity along the load; None for a blocked axis."""
    throat_share: dict[str, float | None]
    """The share of the dissipation in passages under four voxels wide; None for a blocked axis."""
    outside: int | None = None
    """The label that is not sample, if there is one."""
    sample_share: float | None = None
    """With an `outside`, the part of the box that the sample fills."""
    _solutions: Mapping[str, Any] = field(default_factory=dict)
    _sleeve: tuple[int, ...] = ()

    @property
    def axes(self) -> str:
        """The axes whose columns are solved."""
        return "".join(self.percolates)

    @property
    def square_metres(self) -> Array | None:
        """The permeability in m², or None if the length unit is not known."""
        return self.permeability * METRES[self.unit] ** 2 if self.unit else None

    @property
    def millidarcy(self) -> Array | None:
        """The permeability in millidarcy, or None if the length unit is not known."""
        return None if (area := self.square_metres) is None else area / MILLIDARCY

    @property
    def _is_full_tensor(self) -> bool:
        return self.boundary == "periodic" and bool(np.isfinite(self.permeability).all())

    def _principal(self) -> tuple[Array, Array]:
        if not self._is_full_tensor:
            raise InputError(
                "principal values need the full tensor; solve every axis with boundary periodic"
            )
        return principal_axes(self.permeability)

    @property
    def principal_values(self) -> Array:
        """Greatest first. They need the boundary `periodic`, and every axis."""
        return self._principal()[0]

    @property
    def principal_directions(self) -> Array:
        """One unit vector per row, in the order of `principal_values`."""
        return self._principal()[1]

    def _solution(self, axis: str | int | None) -> Any:
        if not self._solutions:
            raise InputError("the fields were not kept; call with fields=True")
        names = tuple(self.axes) if axis is None else parse_axes(axis, len(self.shape))
        if len(names) > 1 or names[0] not in self._solutions:
            raise InputError(f"name one load that was solved: {' or '.join(self.axes)}")
        return self._solutions[names[0]]

    def _unsleeved(self, values: Array) -> Array:
        return values[tuple(slice(layers, -layers or None) for layers in self._sleeve)]

    def velocity(self, axis: str | int | None = None) -> Array:
        """The velocity at the voxels' centres. It is zero in the solid.

        Args:
            axis: The load. It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z, component].
        """
        return self._unsleeved(self._solution(axis).velocity())

    def face_velocities(self, axis: str | int | None = None) -> tuple[Array, ...]:
        """The velocities through the voxels' faces, which conserve mass.

        Args:
            axis: The load. It may be left out if only one was solved.

        Returns:
            One array per component, with one layer more than the image along that component.
        """
        return tuple(map(self._unsleeved, self._solution(axis).face_velocities()))

    def pressure(self, axis: str | int | None = None) -> Array:
        """The pressure in the voxels. On average it falls by 1 per length along the load.

        Args:
            axis: The load. It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z]. The solid, and pores that carry no flow, hold the mean.
            Along a blocked axis it is all 0.
        """
        return self._unsleeved(self._solution(axis).pressure())

    def grid_data(self) -> GridData | None:
        """The fields of all loads for a writer, or None if they were not kept."""
        if not self._solutions:
            return None
        first = self._solution(self.axes[0])
        image, slab = first.image, first.slab
        arrays: dict[str, Callable[[], Array]] = {"phase": lambda: self._unsleeved(image.labels)}
        for axis in self.axes:
            suffix = f"_{axis}" if len(self.axes) > 1 else ""
            arrays["pressure" + suffix] = partial(self.pressure, axis)
            arrays["velocity" + suffix] = partial(self.velocity, axis)
        pairs = zip(image.planes(), self._sleeve, strict=True)
        nodes = tuple(x[layers : x.size - layers] for x, layers in pairs)
        shown = next((i for i, axis in enumerate(self.axes) if self.percolates[axis]), 0)
        pictured = ("phase", *list(arrays)[1 + 2 * shown : 3 + 2 * shown])
        return GridData(nodes, True, arrays, image.sources, slab, pictured, self.unit)

    def values(self) -> dict[str, Any]:
        """The entries of the JSON record that belong to flow."""
        names = "permeability square_metres millidarcy porosity percolates connected_fraction"
        names += " hydraulic_tortuosity throat_share boundary pore outside sample_share"
        names += " principal_values principal_directions" * self._is_full_tensor
        return {name: getattr(self, name) for name in names.split()}

    def tables(self, record: Mapping[str, Any]) -> list[Table]:
        """The result as people read it.

        Args:
            record: What `to_dict` gave.

        Returns:
            The status, the permeability, and what is known of each load.
        """
        axes, unit = list(record["percolates"]), record.get("unit")
        name = f"permeability ({unit}^2)" if unit else "permeability"
        rows = tensor_rows(name, rounded_tensor(record, "permeability"), axes)
        if record["boundary"] != "periodic":
            # The mirror leaves nothing off the diagonal.
            rows = [[name, *_diagonal(record, "permeability")]]
        for key, title in {"square_metres": "in m^2", "millidarcy": "in millidarcy"}.items():
            if key in record and (unit != "m" or key == "millidarcy"):
                along = " (diagonal)" * (record["boundary"] == "periodic")
                rows.append([title + along, *_diagonal(record, key)])
        rows.append(["percolates", *(record["percolates"][axis] or "blocked" for axis in axes)])
        rows.append(["connected fraction", *record["connected_fraction"].values()])
        rows += _from_fields(record)
        rows.append(["iterations", *(record["convergence"][axis]["iterations"] for axis in axes)])
        status = status_table(record)
        return [
            Table([], [*status.rows, ["porosity", record["porosity"]]]),
            Table(["load along", *axes], rows),
            *([principal_table(record)] if "principal_values" in record else []),
        ]


def _diagonal(record: Mapping[str, Any], key: str) -> list[Any]:
    tensor = rounded_tensor(record, key)
    return [tensor[i][i] for i in map(AXES.index, record["percolates"])]


def _from_fields(record: Mapping[str, Any]) -> list[list[Any]]:
    """The rows that come from the velocity, whose error is the root of the permeability's."""
    rows: list[list[Any]] = [["hydraulic tortuosity"], ["throat share"]]
    for axis in record["percolates"]:
        error = math.sqrt(known_to(record, axis))
        # A mean over the pores has about a fifth of that error, once the solve is well under way.
        error *= min(0.2 + error, 1)
        rows[0].append(rounded(record["hydraulic_tortuosity"][axis], error))
        rows[1].append(rounded(record["throat_share"][axis], max(error, _WHOLE_PERCENT), 1))
    return rows
