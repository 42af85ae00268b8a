"""Short vectors for numba kernels.

The compiler does not vectorise loops over every second point, which a red-black sweep is. These
are LLVM's portable vectors, so they run on any processor.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import binding, ir
from numba import config, types
from numba.core.cgutils import get_or_insert_function
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

MOST_WIDTH = 16
_FLAGS = ("contract", "nsz")


def _host_width() -> int:
    """16 with AVX-512, unless numba is told to compile for another processor."""
    if config.CPU_NAME or config.CPU_FEATURES is not None or not config.ENABLE_AVX:
        return 8
    try:
        return MOST_WIDTH if binding.get_host_cpu_features().get("avx512f") else 8
    except RuntimeError:
        return 8


WIDTH = _host_width()
WIDE = WIDTH == MOST_WIDTH


class _Lanes(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(f"lanes({dtype})")


@register_model(_Lanes)
class _Model(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, lanes: _Lanes) -> None:
        element = manager.lookup(lanes.dtype).get_value_type()
        super().__init__(manager, lanes, ir.VectorType(element, WIDTH))


def _define(symbol: Callable[..., Any], instruction: str) -> None:
    type_callable(symbol)(lambda _: lambda a, b: a if isinstance(a, _Lanes) and a == b else None)
    lower_builtin(symbol, _Lanes, _Lanes)(
        lambda _, builder, __, values: getattr(builder, instruction)(*values, flags=_FLAGS)
    )


_define(operator.add, "fadd")
_define(operator.sub, "fsub")
_define(operator.mul, "fmul")
_define(operator.truediv, "fdiv")


def _pointer(context: Any, builder: Any, array: Any, values: Any, count: int) -> Any:
    data = builder.gep(context.make_array(array)(context, builder, values[0]).data, [values[1]])
    vector = ir.VectorType(context.get_value_type(array.dtype), count)
    return builder.bitcast(data, vector.as_pointer())


def _indices(values: Any) -> Any:
    values = list(values)
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _pick(builder: Any, vector: Any, lanes: Any) -> Any:
    return builder.shuffle_vector(vector, vector, _indices(lanes))


def _spread(builder: Any, number: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(number.type, count), None)
    return _pick(builder, builder.insert_element(empty, number, ir.IntType(32)(0)), [0] * count)


def _typed(function: Callable[..., Any]) -> Any:
    return intrinsic(function)


def _order(dtype: Any) -> list[int]:
    """Which of 2 WIDTH elements each lane holds. In this order no value crosses 128 bits."""
    if WIDE:
        # AVX-512 takes any order in one step.
        return list(range(0, 2 * WIDTH, 2))
    return [0, 2, 8, 10, 4, 6, 12, 14] if dtype.bitwidth == 32 else [0, 4, 2, 6, 8, 12, 10, 14]


@_typed
def minus(_: Any, first: Any, second: Any) -> Any:
    """first − second, which the compiler may not regroup with the sum around it.

    In a very good conductor, a drop of T is far less than the rounding of such a sum.
    """

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.fsub(*values, flags=("contract",))

    return first(first, second), generate


@_typed
def every_second(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + 2 WIDTH : 2], in an order that `store` undoes. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        both = builder.load(_pointer(context, builder, array, values, 2 * WIDTH), align=4)
        return _pick(builder, both, _order(array.dtype))

    return _Lanes(array.dtype)(array, at), generate


@_typed
def store(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """array[at : at + WIDTH] = lanes."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        natural = _pick(builder, values[2], map(_order(array.dtype).index, range(0, 2 * WIDTH, 2)))
        builder.store(natural, _pointer(context, builder, array, values, WIDTH), align=4)

    return types.void(array, at, lanes), generate


@_typed
def load(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + WIDTH], in the order of `every_second`. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        natural = builder.load(_pointer(context, builder, array, values, WIDTH), align=4)
        return _pick(builder, natural, [place // 2 for place in _order(array.dtype)])

    return _Lanes(array.dtype)(array, at), generate


def _masked_store(step: int, array: Any, at: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        order, word, places = _order(array.dtype), ir.IntType(32), range(step * WIDTH)
        spread = _pick(builder, values[2], [order.index(place // step * 2) for place in places])
        ranks = _indices(2**31 - 1 if place % step else place // step for place in places)
        limit = _spread(builder, builder.trunc(values[3], word), len(places))
        pointer = _pointer(context, builder, array, values, len(places))
        arguments = spread, pointer, word(4), builder.icmp_signed("<", ranks, limit)
        signature = ir.FunctionType(ir.VoidType(), [value.type for value in arguments])
        name = f"llvm.masked.store.v{len(places)}f{array.dtype.bitwidth}.p0"
        builder.call(get_or_insert_function(builder.module, signature, name), arguments)

    return types.void(array, at, lanes, types.uint64), generate


@_typed
def store_leading(_: Any, array: Any, at: Any, lanes: Any, count: Any) -> Any:
    """`store` for the first `count` values. It is fast only if `WIDE`."""
    return _masked_store(1, array, at, lanes)


@_typed
def store_every_second(_: Any, array: Any, at: Any, lanes: Any, count: Any) -> Any:
    """Undo `every_second` for the first `count` values. It is fast only if `WIDE`."""
    return _masked_store(2, array, at, lanes)


@_typed
def leading(_: Any, lanes: Any, count: Any) -> Any:
    """The first `count` values, and zero for the others."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        limit = _spread(builder, builder.trunc(values[1], ir.IntType(32)), WIDTH)
        kept = builder.icmp_signed("<", _indices(at // 2 for at in _order(lanes.dtype)), limit)
        return builder.select(kept, values[0], ir.Constant(values[0].type, None))

    return lanes(lanes, types.uint64), generate


@_typed
def added_up(_: Any, lanes: Any) -> Any:
    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        vector, half = values[0], WIDTH
        while half := half // 2:
            lower, upper = (_pick(builder, vector, range(at, at + half)) for at in (0, half))
            vector = builder.fadd(lower, upper)
        return builder.extract_element(vector, ir.IntType(32)(0))

    return lanes.dtype(lanes), generate


@_typed
def repeated(_: Any, number: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return _spread(builder, values[0], WIDTH)

    return _Lanes(number)(number), generate


@_typed
def quotient(_: Any, top: Any, bottom: Any) -> Any:
    """top / bottom where bottom is above zero, and zero elsewhere."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        zero = ir.Constant(values[0].type, None)
        positive = builder.fcmp_ordered(">", values[1], zero)
        return builder.select(positive, builder.fdiv(*values), zero)

    return top(top, bottom), generate


@_typed
def rough_reciprocal(_: Any, lanes: Any) -> Any:
    """1 / lanes to three digits or more, for values from 1 to 1e37; and 0 for infinity."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        own, single = values[0].type, ir.VectorType(ir.FloatType(), WIDTH)
        if "+avx" not in context.codegen().magic_tuple()[2].split(","):
            return builder.fdiv(ir.Constant(own, [1.0] * WIDTH), values[0])
        name, arguments = "avx.rcp.ps.256", [builder.fptrunc(values[0], single)]
        if WIDE:
            name, arguments = "avx512.rcp14.ps.512", [*arguments * 2, ir.IntType(16)(-1)]
        signature = ir.FunctionType(single, [value.type for value in arguments])
        estimate = get_or_insert_function(builder.module, signature, f"llvm.x86.{name}")
        return builder.fpext(builder.call(estimate, arguments), own)

    return lanes(lanes), generate


# The last three keep the values in their natural order, so they do not mix with those above.


@_typed
def read(_: Any, array: Any, at: Any) -> Any:
    """array[at : at + WIDTH]. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.load(_pointer(context, builder, array, values, WIDTH), align=4)

    return _Lanes(array.dtype)(array, at), generate


@_typed
def write(_: Any, array: Any, at: Any, lanes: Any) -> Any:
    """array[at : at + WIDTH] = lanes. Nothing checks the bounds."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> None:
        builder.store(values[2], _pointer(context, builder, array, values, WIDTH), align=4)

    return types.void(array, at, lanes), generate


@_typed
def delayed(_: Any, before: Any, lanes: Any) -> Any:
    """The last value of `before`, and then all but the last of `lanes`."""

    def generate(context: Any, builder: Any, _: Any, values: Any) -> Any:
        return builder.shuffle_vector(*values, _indices(range(WIDTH - 1, 2 * WIDTH - 1)))

    return lanes(lanes, lanes), generate
