"""Values that depend on the time t, and the same values at one instant."""

import contextlib
import re
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array, Points
from homogen.core.errors import InputError, RangeError
from homogen.core.formula import Formula
from homogen.core.value import Function, call, parameters_of

_TIME, _TEMPERATURE = ("t", "time"), ("T", "temperature")


def depends_on_time(value: Any) -> bool:
    """Whether `value` is a formula in t, or a function with an argument named t or time."""
    if isinstance(value, Formula):
        return "t" in value.variables
    return callable(value) and any(name in _TIME for name in parameters_of(value) or ())


def numbers_in(value: Function) -> list[float]:
    """The numbers that a formula or a function names. A short pulse starts at one of them."""
    if isinstance(value, Formula):
        return [*map(float, re.findall(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value.text))]
    if not (code := getattr(value, "__code__", None)):
        return []
    named = [
        *code.co_consts,
        *(value.__defaults__ or ()),
        *map(value.__globals__.get, code.co_names),
    ]
    with contextlib.suppress(ValueError):
        named += [cell.cell_contents for cell in value.__closure__ or ()]
    return [float(number) for number in named if isinstance(number, int | float)]


@dataclass(frozen=True)
class _Instant(Formula):
    """Its `text` only tells whether it depends on T."""

    law: Function
    time: float
    names: tuple[str, ...] = field(repr=False)

    def __call__(self, points: Points, temperature: Array | None = None) -> Array:
        if isinstance(self.law, Formula):
            values = self.law.at_time(self.time, points, temperature)
        else:
            values = call(self.law, self._arguments(points, temperature), "a function of t")
        if temperature is None and not np.isfinite(values).all():
            raise RangeError(f"a function of t is not finite at t = {self.time:.6g}")
        return values

    def _arguments(self, points: Points, temperature: Array | None) -> Points:
        if temperature is None and self.text == "T":
            raise InputError("this function of t cannot depend on T")
        given: dict[str, Any] = dict.fromkeys(_TIME, np.float64(self.time))
        given |= dict.fromkeys(_TEMPERATURE, temperature)
        if sum(name not in given for name in self.names) not in (0, len(points)):
            raise InputError(
                f"a function takes ({', '.join(self.names)}), but in {len(points)}D it must take "
                f"({', '.join(AXES[: len(points)])}, t) or (t), and then T if it depends on it"
            )
        axes = iter(points)
        return tuple(given[name] if name in given else next(axes) for name in self.names)


def at_time(law: Function, time: float) -> Formula:
    """A value that `depends_on_time`, as one of position and T alone."""
    names = tuple(law.variables if isinstance(law, Formula) else parameters_of(law) or ())
    return _Instant("T" if set(names) & set(_TEMPERATURE) else "x", law, time, names)
