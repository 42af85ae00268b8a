"""Formulas in study files. They are checked against a whitelist, and never run as Python."""

import ast
import math
import operator
import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass
from functools import cached_property, reduce
from typing import Any

import numpy as np

from homogen.core.arrays import AXES, Array, Points
from homogen.core.errors import InputError, unknown

MAX_LENGTH, MAX_BRACKETS, MAX_DEPTH, MAX_EXPONENT, MAX_TOWER = 1000, 20, 100, 100, 2
VARIABLES = (*AXES, "T", "t")
CONSTANTS = {"pi": math.pi, "e": math.e}
_TRIGONOMETRIC = ("sin", "cos", "tan", "asin", "acos", "atan", "sinh", "cosh", "tanh")
_ELEMENTARY = ("exp", "log", "log10", "sqrt", "abs", "sign", "floor")
FUNCTIONS: dict[str, tuple[int, Callable[..., Any]]] = {
    **{name: (1, getattr(np, name)) for name in _TRIGONOMETRIC + _ELEMENTARY},
    "atan2": (2, np.atan2),
    "min": (2, np.minimum),
    "max": (2, np.maximum),
    "where": (3, np.where),
}
_OPERATORS: dict[type, Callable[..., Any]] = {
    ast.Add: np.add,
    ast.Sub: np.subtract,
    ast.Mult: np.multiply,
    ast.Div: np.divide,
    ast.Pow: np.power,
    ast.UAdd: np.positive,
    ast.USub: np.negative,
    ast.Lt: np.less,
    ast.LtE: np.less_equal,
    ast.Gt: np.greater,
    ast.GtE: np.greater_equal,
}


def _children(node: ast.expr) -> list[ast.expr]:
    """The operands of a node that is on the whitelist."""
    match node:
        case ast.Constant(value=value) if type(value) in (int, float):
            return []
        case ast.Name(id=name):
            if name not in VARIABLES and name not in CONSTANTS:
                raise InputError(unknown("name", name, [*VARIABLES, *CONSTANTS]))
            return []
        case ast.UnaryOp(op=op, operand=operand) if type(op) in _OPERATORS:
            return [operand]
        case ast.BinOp(left=left, op=op, right=right) if type(op) in _OPERATORS:
            return [left, right]
        case ast.Compare(ops=ops) if all(type(op) in _OPERATORS for op in ops):
            return [node.left, *node.comparators]
        case ast.Call(func=ast.Name(id=name), args=arguments, keywords=[]):
            if name not in FUNCTIONS:
                raise InputError(unknown("function", name, FUNCTIONS))
            if len(arguments) != (count := FUNCTIONS[name][0]):
                raise InputError(f"{name} takes {count} arguments (or is that a decimal comma?)")
            return arguments
        case ast.Tuple():
            raise InputError("it has a stray comma; write a point in place of a decimal comma")
    raise InputError("it may hold only numbers, names, calls, + - * / ^ and < <= > >=")


def _check(node: ast.expr, depth: int = 0, tower: int = 0) -> set[str]:
    """Enforce the whitelist and the limits. Returns the variables in use."""
    if depth > MAX_DEPTH or tower > MAX_TOWER:
        raise InputError("its operations or its powers are nested too deeply")
    is_power = isinstance(node, ast.BinOp) and isinstance(node.op, ast.Pow)
    children = _children(node)
    used = [
        _check(child, depth + 1, tower + (is_power and i == 1)) for i, child in enumerate(children)
    ]
    if is_power and not used[1] and not abs(_compute(children[1], {})) <= MAX_EXPONENT:
        raise InputError(f"an exponent may be {MAX_EXPONENT} at most")
    own = {node.id} & set(VARIABLES) if isinstance(node, ast.Name) else set()
    return own.union(*used)


@np.errstate(all="ignore")
def _compute(node: Any, values: Mapping[str, Array]) -> Array:
    operands = [_compute(child, values) for child in _children(node)]
    if isinstance(node, ast.Constant):
        # Through text, so that a whole number too large for a float becomes infinite.
        result: Any = float(str(node.value))
    elif isinstance(node, ast.Name):
        result = CONSTANTS[node.id] if node.id in CONSTANTS else values[node.id]
    elif isinstance(node, ast.Call):
        result = FUNCTIONS[node.func.id][1](*operands)  # type: ignore[attr-defined]
    elif isinstance(node, ast.Compare):
        pairs = zip(node.ops, operands, operands[1:], strict=False)
        result = reduce(operator.and_, (_OPERATORS[type(op)](a, b) for op, a, b in pairs))
    else:
        result = _OPERATORS[type(node.op)](*operands)
    return np.asarray(result, float)


def _parse(text: str) -> ast.expr:
    if len(text) > MAX_LENGTH:
        raise InputError(f"it is longer than {MAX_LENGTH} characters")
    if strange := re.search(r"[^\w\s.,+\-*/^()<>=]|[^\x00-\x7f]|\d[a-df-zA-DF-Z_]", text):
        raise InputError(f"it cannot hold {strange.group()!r} (a product needs its *)")
    if np.cumsum([(c == "(") - (c == ")") for c in text]).max(initial=0) > MAX_BRACKETS:
        raise InputError(f"its brackets are nested more than {MAX_BRACKETS} deep")
    try:
        return ast.parse(" ".join(text.replace("^", "**").split()), mode="eval").body
    except (SyntaxError, ValueError, RecursionError, MemoryError):
        raise InputError("its syntax is wrong") from None


@dataclass(frozen=True)
class Formula:
    """An expression in x, y, z, T and t.

    Examples:
        >>> Formula("1 + x^2")((np.array([0.0, 2.0]),)).tolist()
        [1.0, 5.0]
    """

    text: str

    @cached_property
    def _tree(self) -> ast.expr:
        return _parse(self.text)

    @cached_property
    def variables(self) -> frozenset[str]:
        """The variables in use. Asking for them checks the formula."""
        try:
            return frozenset(_check(self._tree))
        except InputError as error:
            raise InputError(f"in the formula {self.text!r:.60}: {error}") from None

    def __call__(self, points: Points, temperature: Array | None = None) -> Array:
        return self.at_time(None, points, temperature)

    def at_time(
        self, time: float | Array | None, points: Points, temperature: Array | None
    ) -> Array:
        """Its values. Those of the arguments that are None must not be in it."""
        given = dict(zip(AXES, points, strict=False)) | {"T": temperature, "t": time}
        values: dict[str, Any] = {name: v for name, v in given.items() if v is not None}
        if missing := sorted(self.variables - values.keys()):
            advice = "; only a source or a face may, with times to evolve to" * (missing[0] == "t")
            raise InputError(f"the formula {self.text!r:.60} cannot use {missing[0]} here{advice}")
        return _compute(self._tree, values)
