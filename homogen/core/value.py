"""Data given as a number or as a function of position and temperature."""

import inspect
import math
from collections.abc import Callable
from functools import partial
from numbers import Real
from typing import Annotated, Any

import numpy as np
from pydantic import PlainSerializer, PlainValidator, SerializationInfo, WithJsonSchema

from homogen.core.arrays import AXES, Array, Points, shape_of
from homogen.core.errors import InputError, RangeError
from homogen.core.formula import Formula

Function = Callable[..., Any]
OPAQUE = "<function"
"""How a Python function starts in JSON, which cannot hold it."""


def as_value(value: Any) -> float | Function:
    if callable(value):
        return value
    if isinstance(value, str):
        formula = Formula(value)
        return formula if formula.variables else as_value(float(formula(())))
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value.item()
    if isinstance(value, bool) or not isinstance(value, Real):
        raise ValueError(f"must be a number, a formula or a function, not {value!r:.60}")
    if not math.isfinite(value):
        raise ValueError(f"must be finite, not {value}")
    return float(value)


def _dump(value: float | Function, info: SerializationInfo) -> Any:
    if isinstance(value, Formula):
        return value.text
    if callable(value) and info.mode == "json":
        return f"{OPAQUE} {getattr(value, '__name__', '')}>"
    return value


Value = Annotated[
    float | Function,
    PlainValidator(as_value),
    PlainSerializer(_dump),
    WithJsonSchema({"type": ["number", "string"]}),
]
"""A number, a formula, `f(x, y, z)` with one argument per axis, or `f(x, y, z, T)`."""


def parameters_of(function: Function) -> list[str] | None:
    """The names of the required arguments, or None if the function takes any number."""
    if inspect.isfunction(function) and not function.__dict__ and not function.__kwdefaults__:
        # Solvers ask often, and this is many times quicker than the signature.
        code = function.__code__
        required = code.co_varnames[: code.co_argcount - len(function.__defaults__ or ())]
        return None if code.co_flags & inspect.CO_VARARGS else list(required)
    if type(function) is partial and not function.keywords:
        names = parameters_of(function.func)
        return names and names[len(function.args) :]
    try:
        parameters = inspect.signature(function).parameters.values()
    except (TypeError, ValueError):
        return None
    if any(p.kind is p.VAR_POSITIONAL for p in parameters):
        return None
    return [p.name for p in parameters if p.default is p.empty and p.kind is not p.VAR_KEYWORD]


def count_arguments(function: Function) -> int | None:
    """How many arguments a function requires, or None if it takes any number."""
    names = parameters_of(function)
    return None if names is None else len(names)


def depends_on_temperature(value: float | Function) -> bool:
    """Whether `value` is a function whose last argument is named T or temperature."""
    if isinstance(value, Formula):
        return "T" in value.variables
    names = parameters_of(value) if callable(value) else None
    return bool(names and names[-1] in ("T", "temperature"))


def call(function: Function, arguments: Points, name: str) -> Array:
    """A user's function on arrays, as real numbers that broadcast against the arguments."""
    shape = shape_of(arguments)
    with np.errstate(all="ignore"):
        try:
            result = function(*arguments)
        except (TypeError, ValueError, IndexError):
            # Written for full arrays, or else for single numbers.
            full = [np.array(argument) for argument in np.broadcast_arrays(*arguments)]
            try:
                result = function(*full)
            except (TypeError, ValueError):
                result = np.vectorize(function, otypes=[float])(*full)
    result = np.asarray(result)
    if result.dtype.kind not in "biuf":
        raise InputError(f"{name} must give real numbers, not {result.dtype}")
    if result.ndim > len(shape) or any(
        n not in (1, m) for n, m in zip(result.shape[::-1], shape[::-1], strict=False)
    ):
        raise InputError(f"{name} gave shape {result.shape} for points of shape {shape}")
    return result.astype(float, copy=False)


def _arguments(function: Function, points: Points, temperature: Array | None, name: str) -> Points:
    names = parameters_of(function)
    extra: Points = ()
    if names and depends_on_temperature(function):
        if temperature is None:
            raise InputError(f"{name} cannot depend on T here")
        names, extra = names[:-1], (temperature,)
        if not names:
            return extra
    if names is not None and len(names) != len(points):
        try:
            inspect.signature(function).bind(*points, *extra)
        except TypeError:
            raise InputError(
                f"{name} takes ({', '.join(parameters_of(function) or ())}), but in {len(points)}D "
                f"it must take ({', '.join(AXES[: len(points)])}), and then T if it depends on it"
            ) from None
    return points + extra


def locate(where: Array, points: Points, temperature: Array | None = None) -> str:
    """The first point at which `where` is true, in words."""
    named = dict(zip(AXES, points, strict=False))
    if temperature is not None:
        named["T"] = temperature
    mask, *values = np.broadcast_arrays(where, *named.values())
    index = np.unravel_index(np.argmax(mask), mask.shape)
    return ", ".join(f"{name} = {x[index]:.6g}" for name, x in zip(named, values, strict=True))


def evaluate(
    value: float | Function, points: Points, name: str, temperature: Array | None = None
) -> Array:
    """A `Value` at points.

    Args:
        value: A number, or a function, which need not be written for arrays.
        points: Where to evaluate it.
        name: What an error calls the value.
        temperature: T at the points, for a function whose last argument is T.

    Returns:
        Finite floats, in an array that broadcasts against the points.

    Raises:
        InputError: If the function takes other arguments, or gives no finite real numbers.

    Examples:
        >>> evaluate(lambda x: 2 * x, (np.array([0.0, 1.5]),), "the source").tolist()
        [0.0, 3.0]
    """
    if not callable(value):
        return np.asarray(value, dtype=float)
    if isinstance(value, Formula):
        result = value(points, temperature)
    else:
        result = call(value, _arguments(value, points, temperature, name), name)
    if not np.isfinite(result).all():
        used = temperature if depends_on_temperature(value) else None
        raise RangeError(f"{name} is not finite at {locate(~np.isfinite(result), points, used)}")
    return result


def _tried(law: Callable[[Array], Array], temperature: Array) -> Array | None:
    try:
        values = law(temperature)
    except RangeError:
        return None
    return values if np.isfinite(values).all() else None


def differentiate(law: Callable[[Array], Array], temperature: Array) -> Array:
    """d law / dT by central differences; one-sided at the edge of the law's range.

    The level of T says nothing of how fast a law bends, so the step shrinks until it is straight.
    """
    level, centre = max(float(np.abs(temperature).max()), 1.0), law(temperature)
    for share in (1e-6, 1e-8, 1e-10, 1e-12):
        # A power of two is added without rounding.
        step = 2.0 ** math.floor(math.log2(share * level))
        sides = (_tried(law, temperature + shift) for shift in (-step, step))
        lower, upper = (centre if side is None else side for side in sides)
        width = step * ((lower is not centre) + (upper is not centre))
        rise, bend = upper - lower, np.abs(upper + lower - 2 * centre).max()
        if bend <= 1e-4 * np.abs(rise).max() + 1e-10 * np.abs(centre).max() and width:
            break
    return rise / (width or 1.0)
