"""A stiffness, and what is known about it."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from itertools import permutations
from typing import Any

from homogen import InputError
from homogen.plugin import AXES, Array, GridData, PhysicsResult, Table, status_table
from homogen_elasticity.digits import phase_stresses, with_digits
from homogen_elasticity.fields import THERMAL, LoadFields
from homogen_elasticity.voigt import NAMES, voigt_moduli

# A polycrystal's grains would fill the screen.
_MOST_PHASES = 8


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class ElasticResult(PhysicsResult):
    """The stiffness and the thermal expansion. What is not solved, or has no value, is NaN.

    Components are in the order xx, yy, zz, yz, xz, xy, or in 2D xx, yy, xy, with engineering shear
    strains. Fields are those of a unit mean strain; for the load "thermal", of a rise of one degree
    with no mean strain. Under MPI each rank has its own slab of them.
    """

    stiffness: Array
    """Column j is the mean stress under unit mean strain j, in the unit of the moduli."""
    compliance: Array
    """Its inverse, in the components whose stress the solid can bear."""
    expansion: Array | None
    """The mean strain per degree under no mean stress; in plane strain, with εzz held at 0. It is
    None without the load "thermal"."""
    thermal_stress: Array | None
    """The mean stress per degree under no mean strain."""
    boundary: str
    """The boundary that it was found under."""
    plane: str | None
    """In 2D, "strain" or "stress"."""
    carries: dict[str, bool]
    """By strain, whether it stresses the solid."""
    estimates: dict[str, dict[str, float]]
    """By name, the "bulk" and "shear" moduli that the phases' fractions give."""
    phase_stress: dict[int, dict[str, Array]]
    """By label and by load, the mean stress in that phase."""
    _solutions: Mapping[str, LoadFields] = field(default_factory=dict)

    @property
    def loads(self) -> tuple[str, ...]:
        """The loads that were solved."""
        return tuple(self.convergence)

    @property
    def _axes(self) -> range:
        return range(len(self.shape))

    @property
    def young(self) -> dict[str, float]:
        """Young's modulus along each axis."""
        return {AXES[i]: float(1 / self.compliance[i, i]) for i in self._axes}

    @property
    def poisson(self) -> dict[str, float]:
        """Poisson's ratios. That of "xy" is −εyy / εxx under a stress along x."""
        return {
            AXES[i] + AXES[j]: float(0 - self.compliance[j, i] / self.compliance[i, i])
            for i, j in permutations(self._axes, 2)
        }

    @property
    def shear(self) -> dict[str, float]:
        """The shear modulus in each plane."""
        names = list(enumerate(NAMES[len(self.shape)]))[len(self.shape) :]
        return {name: float(1 / self.compliance[i, i]) for i, name in names}

    @property
    def bulk_modulus(self) -> float:
        """That of the stiffness's mean over all orientations. In 2D it is the area's modulus."""
        return float(voigt_moduli(self.stiffness)[0])

    @property
    def shear_modulus(self) -> float:
        """That of the stiffness's mean over all orientations."""
        return float(voigt_moduli(self.stiffness)[1])

    def _solution(self, load: str | None) -> LoadFields:
        if not self._solutions:
            raise InputError("the fields were not kept; call with fields=True")
        if load is None and len(self.loads) == 1:
            load = self.loads[0]
        if not isinstance(load, str) or load not in self._solutions:
            raise InputError(f"name one load that was solved: {' or '.join(self.loads)}")
        return self._solutions[load]

    def displacement(self, load: str | None = None) -> Array:
        """The mean displacement of each voxel, with that of the mean strain.

        Args:
            load: Such as "xx". It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z, component]. In a void it means nothing.
        """
        return self._solution(load).displacement()

    def strain(self, load: str | None = None) -> Array:
        """The mean strain tensor of each voxel, with the thermal strain. It is zero in a void.

        Args:
            load: Such as "xx". It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z, i, j]. Off the diagonal it is half the engineering shear.
        """
        return self._solution(load).strain()

    def stress(self, load: str | None = None) -> Array:
        """The mean stress tensor of each voxel.

        Args:
            load: Such as "xx". It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z, i, j].
        """
        return self._solution(load).stress()

    def von_mises(self, load: str | None = None) -> Array:
        """The von Mises value of each voxel's mean stress; in plane strain, with σzz.

        Args:
            load: Such as "xx". It may be left out if only one was solved.

        Returns:
            An array indexed [x, y, z].
        """
        return self._solution(load).von_mises()

    def grid_data(self) -> GridData | None:
        """The fields of all loads for a writer, or None if they were not kept."""
        if not self._solutions:
            return None
        entries = self._solutions[self.loads[0]].entries
        whole = entries.solid.image
        image = getattr(whole, "local", whole)
        names = ["displacement", "strain", "stress", "von_mises"]
        names += ["stress_zz"] * (self.plane == "strain")
        suffixes = {load: f"_{load}" * (len(self.loads) > 1) for load in self.loads}
        arrays: dict[str, Callable[[], Array]] = {"phase": lambda: image.labels}
        for load, suffix in suffixes.items():
            arrays |= {name + suffix: getattr(self._solutions[load], name) for name in names}
        shown = next((load for load in self.loads if self.carries.get(load, True)), self.loads[0])
        pictured = (
            "phase",
            *(n + suffixes[shown] for n in ("displacement", "strain", "von_mises")),
        )
        slab = getattr(whole, "slab", None)
        return GridData(image.planes(), True, arrays, image.sources, slab, pictured, self.unit)

    def values(self) -> dict[str, Any]:
        """The entries of the JSON record that belong to elasticity."""
        names = "stiffness compliance young poisson shear bulk_modulus shear_modulus estimates"
        names += " expansion thermal_stress phase_stress carries boundary plane"
        return {name: getattr(self, name) for name in names.split()}

    def tables(self, record: Mapping[str, Any]) -> list[Table]:
        """The result as people read it.

        Args:
            record: What `to_dict` gave.

        Returns:
            The status, the stiffness, the constants, the moduli, the expansion and the phases.
        """
        record = with_digits(record)
        names, loads = NAMES[len(record["shape"])], list(record["convergence"])
        plane = [["plane", record["plane"]]] if "plane" in record else []
        columns = dict(zip(names, zip(*record["stiffness"], strict=True), strict=True))
        columns[THERMAL] = record.get("thermal_stress", ())
        shown = [columns[load] for load in loads]
        rows = [[f"stiffness, row {name}", *row] for name, *row in zip(names, *shown, strict=True)]
        rows.append(["iterations", *(record["convergence"][load]["iterations"] for load in loads)])
        header = ["load", *("thermal stress" if load == THERMAL else load for load in loads)]
        tables = [Table([], [*status_table(record).rows, *plane]), Table(header, rows)]
        return tables + _constants(record) + _phases(record, names)


def _constants(record: Mapping[str, Any]) -> list[Table]:
    titles = {"young": "Young's modulus", "shear": "shear modulus", "poisson": "Poisson's ratio"}
    known = {title: record[key] for key, title in titles.items()}
    if "expansion" in record:
        title = "expansion" + " (zz held)" * (record.get("plane") == "strain")
        known[title] = dict(zip(NAMES[len(record["shape"])], record["expansion"], strict=True))
    tables = [
        Table(["", *table], [[title, *table.values()]])
        for title, table in known.items()
        if any(value is not None for value in table.values())
    ]
    rows = [["result", record["bulk_modulus"], record["shear_modulus"]]]
    rows += [[name, pair["bulk"], pair["shear"]] for name, pair in record["estimates"].items()]
    return [*tables, Table(["", "bulk modulus", "shear modulus"], rows)]


def _phases(record: Mapping[str, Any], names: tuple[str, ...]) -> list[Table]:
    if len(record["phase_stress"]) > _MOST_PHASES:
        return []
    loads = list(record["convergence"])
    # Each load's own component; for heat, the first.
    places = [0 if load == THERMAL else names.index(load) for load in loads]
    header = [f"{load} (xx)" if load == THERMAL else load for load in loads]
    rows = [
        [f"label {label}", *(stress[load][i] for load, i in zip(loads, places, strict=True))]
        for label, stress in phase_stresses(record, names).items()
    ]
    return [Table(["mean stress", *header], rows)]
