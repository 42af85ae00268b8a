"""How a study reads a physics' records, and what a physics may refine of that."""

from collections import defaultdict
from collections.abc import Callable, Mapping, Sequence
from typing import Annotated, Any, ClassVar, Literal, TypeVar

import numpy as np
from pydantic import ConfigDict, Field, ValidationError, WrapValidator, model_validator

from homogen.core.arrays import AXES
from homogen.core.component import Model, explain
from homogen.core.errors import InputError, unknown
from homogen.core.numbers import Count, Finite
from homogen.driver.tensor import rounded_value

Record = dict[str, Any]
"""One run: the JSON keys of its result, and the study's own."""

GRID_KEYS = ("resolution", "discretization.degree", "discretization.cells")
_SHARED_KEYS = (
    "format converged shape spacing fractions discretization solver tol convergence notes seconds "
    "method sweep options status resolution points samples reused fields reference error order"
)

T = TypeVar("T")


def _one_or_several(value: Any, handler: Any) -> Any:
    if isinstance(value, list | tuple):
        return handler(value)
    try:
        return handler([value])
    except ValidationError as error:
        # Leave out the index of a list that the user did not write.
        raise explain(error, skip=1) from None


class _ItemOrList:
    def __get_pydantic_json_schema__(self, schema: Any, handler: Any) -> dict[str, Any]:
        several = handler(schema)
        return {"anyOf": [several["items"], several]}


Several = Annotated[
    tuple[T, ...], Field(min_length=1), WrapValidator(_one_or_several), _ItemOrList()
]
"""One item, or a list of them."""


class OpenModel(Model):
    """A table whose other keys are a physics' to judge."""

    model_config = ConfigDict(extra="allow")

    @model_validator(mode="before")
    @classmethod
    def _known_keys(cls, data: Any) -> Any:
        if isinstance(data, Mapping) and isinstance(data.get("kind"), str):
            return {**data, "kind": data["kind"].lower()}
        return data


class Reference(Model):
    """What a study's errors are measured against. A subclass may add kinds, and their options."""

    kind: Literal["exact", "run"]
    run: Count | str | None = None
    """For "run": its number from 1; or a method's name, for its last run. By default the last."""

    def expected(self, physics: Any) -> Record:
        """What one run should find. It is called before any solve.

        Args:
            physics: The run's `Physics`, with its microstructure resolved.

        Returns:
            One value under its JSON key; nothing for "run". A tensor may be given by its diagonal,
            and one number stands for every entry.
        """
        given = {key: v for key, v in self if key not in ("kind", "run") and v is not None}
        if len(given) != (self.kind == "exact"):
            raise InputError(
                'reference: "exact" takes one value under its JSON key, and "run" takes none; '
                f"this has {', '.join(given) or 'none'}"
            )
        return given


class ReferenceByKey(OpenModel, Reference):
    """An "exact" one gives a value under its JSON key."""

    model_config = OpenModel.model_config
    __pydantic_extra__: dict[str, Several[Finite] | list[list[Finite]] | dict[str, Finite]]


def entries(name: str, value: Any, ndim: int, diagonal: bool) -> dict[str, Any]:
    """The scalars of a JSON value, by name; with `diagonal`, only those of a square matrix."""
    if isinstance(value, list | tuple):
        size = len(value)
        if all(isinstance(row, list) and len(row) == size for row in value):
            labels = AXES if size == ndim else range(1, size + 1)
            pairs = [(i, j) for i, j in np.ndindex(size, size) if i == j or not diagonal]
            value = {f"{labels[i]}{labels[j]}": value[i][j] for i, j in pairs}
        else:
            value = dict(enumerate(value, 1))
    if not isinstance(value, Mapping):
        return {name: value}
    parts = [entries(f"{name} {key}", item, ndim, diagonal) for key, item in value.items()]
    return {key: item for part in parts for key, item in part.items()}


def _values(record: Record) -> Record:
    return {key: value for key, value in record.items() if key not in _SHARED_KEYS.split()}


def series(
    records: Sequence[Record], apart_from: Sequence[str] = GRID_KEYS
) -> dict[str, list[Record]]:
    """Converged runs, grouped by method and by every swept value but some."""
    groups = defaultdict(list)
    for record in records:
        if record["converged"]:
            rest = [f"{k} {v}" for k, v in record["sweep"].items() if k not in apart_from]
            groups[", ".join([record["method"], *rest])].append(record)
    return groups


def finest(records: Sequence[Record]) -> dict[str, Record]:
    """Of each series, the run with the most points."""
    return {name: max(runs, key=lambda r: r["points"]) for name, runs in series(records).items()}


class StudyExtension:
    """What a physics adds to studies, as its `study`. The defaults serve any physics."""

    value: ClassVar[str | None] = None
    """The JSON key that is compared between runs. By default the result's first numbers."""
    error_meaning: ClassVar[str] = "the greatest relative one, on the diagonal of a tensor"
    """What `compare` measures, for the report."""
    shorthands: ClassVar[Mapping[str, Callable[[Any, Any], Any]]] = {}
    """More keys to sweep. Each function takes the `Physics` and a value, and gives a new one."""
    reference: ClassVar[type[Reference]] = ReferenceByKey
    """The study's `reference` table."""
    problem: ClassVar[Any] = None
    """If a study may hold a `problem`: the model that then stands in for the `Physics`."""

    def columns(self, record: Record, brief: bool) -> dict[str, Any]:
        """A run's own cells in the table. The report plots the first number against each sweep.

        Args:
            record: The run's record. That of a failed run has no values.
            brief: Whether the table is for people, and not the CSV file. Numbers are then
                `rounded`.

        Returns:
            Scalars by heading. By default every value; if brief, a tensor's diagonal only.
        """
        cells: dict[str, Any] = {}
        for key, value in _values(record).items():
            shown = rounded_value(record, key) if brief else value
            cells |= entries(key, shown, len(record.get("shape", ())), brief)
        return cells

    def compare(self, record: Record, expected: Record) -> Record:
        """Measure a run's error: the greatest relative one, or against zero the absolute one.

        Args:
            record: The record of a run that converged.
            expected: What `Reference.expected` gave, or the record of the reference run.

        Returns:
            The keys to add to the record: `error`, and the `reference` values.
        """
        ndim, own = len(record["shape"]), _values(record)
        given = {key: entries(key, v, ndim, True) for key, v in _values(expected).items()}
        numeric = (k for k in given if float in map(type, given[k].values()))
        key = self.value if self.value in expected else next(numeric, next(iter(expected)))
        if key not in own:
            raise InputError(f"reference: {unknown('value', key, own)}")
        found, known = entries(key, record[key], ndim, True), given[key]
        named = isinstance(expected[key], Mapping)
        values = [known.get(name) for name in found] if named else list(known.values())
        fits = known.keys() & found if named else len(values) in (1, len(found))
        if not fits or any(isinstance(item, str) for item in found.values()):
            raise InputError(f"reference: {key} needs a number for each of {', '.join(found)}")
        got, wanted = np.broadcast_arrays(
            np.array([*found.values()], float), np.array(values, float)
        )
        errors = np.abs(got - wanted) / np.where(wanted == 0, 1.0, np.abs(wanted))
        return {"reference": wanted.tolist(), "error": float(np.fmax.reduce(errors))}

    def relate(self, records: Sequence[Record]) -> None:
        """Add to the `records` what only several runs tell, once all have ended."""

    def samples(self, result: Any) -> Any:
        """Small arrays from a `result`'s fields, which `figures` finds as a record's `samples`."""
        return None

    def figures(self, records: Sequence[Record]) -> dict[str, Any]:
        """The report's last figures, by heading, from all `records`. None is left out."""
        return {}
