"""A source that falls linearly with T makes a linear problem, for the methods that take one."""

from functools import partial
from typing import Any

import numpy as np

from homogen.conduction.materials.composite import reacting
from homogen.conduction.problem import Problem
from homogen.conduction.system import Space
from homogen.core.arrays import Array, Points, mesh, shape_of
from homogen.core.errors import InputError, UnsupportedError
from homogen.core.value import Function, depends_on_temperature, evaluate
from homogen.driver.choice import choose_discretization

_PROBES = {1: 257, 2: 33, 3: 13}
# So far from zero that a weak rate shows beside a strong source. A power of two divides exactly.
_SPAN = 2.0**40
_TRIED = (-7e3, -0.37, 1e-9, 1.3, 411.0, 2e7)


class NotLinear(Exception):
    """A source that was taken for s − rate × T, with a rate of 0 or more, proves not to be."""


def _at(source: Function, temperature: float, *points: Array) -> Array:
    return evaluate(source, points, "the source", np.full(shape_of(points), temperature))


def _rate(source: Function, *points: Array) -> Array:
    rate = (_at(source, -_SPAN, *points) - _at(source, _SPAN, *points)) / (2 * _SPAN)
    if (rate < 0).any():
        raise NotLinear
    return rate


def require_linear(source: float | Function, points: Points, temperature: Array | float) -> None:
    """Raise `NotLinear` unless the source at this T lies on the line that `split` takes for it."""
    assert callable(source)
    temperature = np.broadcast_to(temperature, shape_of(points))
    try:
        given, taken = _at(source, 0.0, *points), _rate(source, *points) * temperature
        miss = evaluate(source, points, "the source", temperature) - given + taken
    except (InputError, ArithmeticError, ValueError):
        raise NotLinear from None
    if not (np.abs(miss) <= 1e-12 * (np.abs(given) + np.abs(taken))).all():
        raise NotLinear


def split(problem: Problem) -> Problem:
    """The problem with its source as s − rate × T."""
    source = problem.source
    assert callable(source)
    linear = problem.model_copy(update={"source": partial(_at, source, 0.0)})
    linear._rate = partial(_rate, source)
    return linear


def require_interface_reaction(space: Space, problem: Problem, kind: str) -> None:
    """An older plugin may claim all of `FEATURES`, and would leave the reaction out."""
    if reacting(problem.material) and not space.takes_reactions:
        raise UnsupportedError(f"{kind} cannot take a reaction on an interface")


def looks_linear(problem: Problem, discretization: Any) -> bool:
    """Whether to `split` the source. This tries only samples, so check the answer too."""
    if not depends_on_temperature(problem.source):
        return False
    points = mesh(problem.domain.centres([_PROBES[problem.ndim]] * problem.ndim))
    try:
        for temperature in _TRIED:
            require_linear(problem.source, points, temperature)
        choose_discretization(discretization, split(problem).features(), "conduction")
    except (NotLinear, UnsupportedError):
        return False
    return True
