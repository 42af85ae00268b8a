"""Values that depend on the time t, and the same values at one instant."""

import contextlib
import inspect
import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from functools import partial
from typing import Any
from weakref import WeakKeyDictionary

import numpy as np

from homogen.core.arrays import AXES, Array, Points
from homogen.core.errors import InputError, RangeError
from homogen.core.formula import Formula
from homogen.core.value import Function, call

_TIME, _TEMPERATURE = ("t", "time"), ("T", "temperature")
# A longer one is taken for a field, not for a list of times.
_LONGEST_TABLE = 2000
_KNOWN: WeakKeyDictionary[Function, tuple[inspect.Parameter, ...]] = WeakKeyDictionary()


def _parameters(law: Function) -> tuple[inspect.Parameter, ...]:
    """The required ones, and a time with a default, unless `partial` has set that."""
    # Every stage asks, and a signature is slow to make.
    if inspect.isfunction(law) and law in _KNOWN:
        return _KNOWN[law]
    try:
        every = inspect.signature(law.pyfunc if isinstance(law, np.vectorize) else law).parameters
    except (TypeError, ValueError):
        return ()
    used = tuple(
        one
        for name, one in every.items()
        if one.kind not in (one.VAR_POSITIONAL, one.VAR_KEYWORD)
        and name not in getattr(law, "keywords", ())
        and (one.default is one.empty or name in _TIME)
    )
    if inspect.isfunction(law):
        _KNOWN[law] = used
    return used


def depends_on_time(value: Any) -> bool:
    """Whether `value` is a formula in t, or a function with an argument named t or time."""
    if isinstance(value, Formula):
        return "t" in value.variables
    return callable(value) and any(one.name in _TIME for one in _parameters(value))


def _named_by(function: Any) -> Iterator[Any]:
    """The constants and the variables that a function can see."""
    if isinstance(function, partial):
        yield from (function.func, *function.args, *function.keywords.values())
    elif isinstance(function, np.vectorize):
        yield function.pyfunc
    elif code := getattr(function, "__code__", None):
        yield from (*code.co_consts, *(function.__defaults__ or ()))
        yield from (function.__kwdefaults__ or {}).values()
        yield from map(function.__globals__.get, code.co_names)
        yield getattr(function, "__self__", None)
        for cell in function.__closure__ or ():
            with contextlib.suppress(ValueError):
                yield cell.cell_contents
    elif not (inspect.ismodule(function) or inspect.isclass(function)):
        yield from getattr(function, "__dict__", {}).values()


def numbers_in(value: Any, depth: int = 3) -> list[float]:
    """The numbers that a formula or a function names. A short pulse starts at one of them."""
    if isinstance(value, Formula):
        return [*map(float, re.findall(r"(?:\d+\.?\d*|\.\d+)(?:[eE][-+]?\d+)?", value.text))]
    if isinstance(value, int | float | np.integer | np.floating):
        return [float(value)] if -1e300 < value < 1e300 else []
    if isinstance(value, np.ndarray):
        short = value.size <= _LONGEST_TABLE and value.dtype.kind in "iuf"
        return np.ravel(value).astype(float).tolist() if short else []
    held = list(value.values()) if isinstance(value, dict) else value
    held = held if isinstance(held, list | tuple) else list(_named_by(value))
    if not depth or len(held) > _LONGEST_TABLE:
        return []
    return [number for one in held for number in numbers_in(one, depth - 1)]


@dataclass(frozen=True)
class _Instant(Formula):
    """Its `text` only tells whether it depends on T."""

    law: Function
    time: float
    parameters: tuple[inspect.Parameter, ...] = field(repr=False)

    def __call__(self, points: Points, temperature: Array | None = None) -> Array:
        if isinstance(self.law, Formula):
            values = self.law.at_time(self.time, points, temperature)
        else:
            values = call(self._apply, self._arguments(points, temperature), "a function of t")
        if temperature is None and not np.isfinite(values).all():
            raise RangeError(f"a function of t is not finite at t = {self.time:.6g}")
        return values

    def _apply(self, *arguments: Any) -> Any:
        pairs = list(zip(self.parameters, arguments, strict=True))
        named = {
            p.name: x for p, x in pairs if p.kind is p.KEYWORD_ONLY or p.default is not p.empty
        }
        return self.law(*(x for p, x in pairs if p.name not in named), **named)

    def _arguments(self, points: Points, temperature: Array | None) -> Points:
        if temperature is None and self.text == "T":
            raise InputError("this function of t cannot depend on T")
        given: dict[str, Any] = dict.fromkeys(_TIME, np.float64(self.time))
        given |= dict.fromkeys(_TEMPERATURE, temperature)
        names = [one.name for one in self.parameters]
        if sum(name not in given for name in names) not in (0, len(points)):
            raise InputError(
                f"a function takes ({', '.join(names)}), but in {len(points)}D it must take "
                f"({', '.join(AXES[: len(points)])}, t) or (t), and then T if it depends on it"
            )
        axes = iter(points)
        return tuple(given[name] if name in given else next(axes) for name in names)


def at_time(law: Function, time: float) -> Formula:
    """A value that `depends_on_time`, as one of position and T alone."""
    parameters = () if isinstance(law, Formula) else _parameters(law)
    names = law.variables if isinstance(law, Formula) else [one.name for one in parameters]
    return _Instant("T" if set(names) & set(_TEMPERATURE) else "x", law, time, parameters)
