"""What `evolve` takes beside a problem, checked."""

from collections.abc import Mapping
from dataclasses import replace
from functools import partial
from typing import Any

import numpy as np

from homogen.conduction.datum import lowered
from homogen.conduction.materials.composite import Composite
from homogen.conduction.problem import Problem
from homogen.conduction.solution import Solution
from homogen.conduction.stage import Distribution
from homogen.core.arrays import Array, Points, mesh
from homogen.core.errors import InputError
from homogen.core.timed import at_time, depends_on_time
from homogen.core.value import Function, as_value
from homogen.geometry.label_tables import by_phase, parse_by_label
from homogen.geometry.labels import OTHER

_INITIAL = "the initial T"
_PROBES = {1: 4097, 2: 257, 3: 41}


def probes_of(problem: Problem) -> Points:
    return mesh(problem.domain.centres([_PROBES[problem.ndim]] * problem.ndim))


def checked_times(times: Any) -> Array:
    listed = np.iterable(times) and not isinstance(times, str)
    try:
        values = np.array(list(times) if listed else [times], float)
    except (TypeError, ValueError):
        raise InputError(f"times must be numbers, not {times!r:.60}") from None
    if values.ndim > 1 or not np.isfinite(values).all():
        raise InputError("times must be one list of finite numbers")
    if (falls := np.flatnonzero(np.diff(values) <= 0)).size:
        before, after = values[falls[0] : falls[0] + 2]
        raise InputError(f"times must increase, but {after:g} follows {before:g}")
    if not values.size or values[0] < 0 or values[-1] <= 0:
        raise InputError("times count from the initial field at 0: give none below, and one above")
    return values


def _parsed(given: Any, name: str) -> float | Function:
    try:
        value = as_value(given.at if isinstance(given, Solution) else given)
    except ValueError as error:
        raise InputError(f"{name} {error}" if str(error)[:4] == "must" else str(error)) from None
    if not (callable(value) and depends_on_time(value)):
        return value
    if name != _INITIAL:
        raise InputError(f"{name} cannot depend on t")
    return at_time(value, 0.0)


def _distribution(problem: Problem, given: Any, name: str, of_insulators: float) -> Distribution:
    composite = problem.material if isinstance(problem.material, Composite) else None
    geometry = composite.microstructure if composite else None
    if not isinstance(given, Mapping):
        return Distribution(name, _parsed(given, name), geometry)
    if composite is None:
        raise InputError(f"{name} is given by label, but the material is no Composite")
    table = parse_by_label(given, partial(_parsed, name=name), "{0: 1.0}")
    for label, k in composite.constituents.items() if OTHER not in table else ():
        if k.uniform and not k.nonlinear and not k.constant(problem.ndim).any():
            table.setdefault(label, of_insulators)
    phases = by_phase(composite.microstructure, table, name.removeprefix("the "))
    return Distribution(name, phases, geometry)


def capacity_of(problem: Problem, given: Any) -> Distribution:
    """A table may leave out the labels whose k is 0."""
    capacity = replace(_distribution(problem, given, "the capacity", 0.0), signed=False)
    table = capacity.value if isinstance(capacity.value, Mapping) else {}
    for label, value in table.items():
        if not callable(value) and value < 0:
            raise InputError(f"the capacity of label {label} is negative: {value:g}")
    if not callable(capacity.value) and not table and capacity.value < 0:  # type: ignore[operator]
        raise InputError(f"the capacity is negative: {capacity.value:g}")
    if not (
        any(not callable(v) and v for v in table.values()) or capacity.at(probes_of(problem)).any()
    ):
        raise InputError("the capacity is zero everywhere, so nothing evolves; use solve")
    return capacity


def initial_of(problem: Problem, given: Any) -> tuple[Distribution, float]:
    """The initial T less a datum, and that datum: the middle of its range."""
    named = given.values() if isinstance(given, Mapping) else ()
    numbers = [value for value in named if isinstance(value, int | float)]
    initial = _distribution(problem, given, _INITIAL, min(numbers, default=0.0))
    values = initial.at(probes_of(problem))
    datum = float(values.min() + np.ptp(values) / 2)
    if isinstance(parsed := initial.value, Mapping):
        table = {label: lowered(value, _INITIAL, datum) for label, value in parsed.items()}
        return replace(initial, value=table), datum
    return replace(initial, value=lowered(parsed, _INITIAL, datum)), datum
