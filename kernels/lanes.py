"""A Numba type for the values of several paths at once.

`Lanes` is an LLVM vector of doubles. Arithmetic on it compiles to the widest instructions that the
processor has, or to scalar ones, with the same result in each lane. Kernels whose loops LLVM would not
vectorise by itself, because it cannot rule out aliasing, are written with it.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

WIDTH = 32
"""Paths in one value: several registers' worth, so that their chains of operations overlap."""

_DOUBLES = ir.VectorType(ir.DoubleType(), WIDTH)
_INTEGERS = ir.VectorType(ir.IntType(64), WIDTH)


class _LanesType(types.Type):  # type: ignore[misc]
    def __init__(self) -> None:
        super().__init__(name=f"Lanes{WIDTH}")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, front_end_type: Any) -> None:
        super().__init__(manager, front_end_type, _DOUBLES)


register_model(_LanesType)(_LanesModel)
LANES = _LanesType()

Lanes = Any
"""For annotations: a value that exists only inside kernels."""


def spread(context: Any, builder: Any, value: Any, kind: Any) -> Any:
    """The LLVM vector for `value`, which is repeated if it is one number."""
    if kind == LANES:
        return value
    number = context.cast(builder, value, kind, types.float64)
    single = builder.insert_element(_DOUBLES(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(single, single, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operator(function: Callable[..., Any], instruction: str) -> None:
    def typer(_: Any) -> Any:
        return lambda left, right: LANES if LANES in (left, right) else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        operands = (spread(context, builder, *pair) for pair in zip(arguments, signature.args, strict=True))
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(function)(typer)
    for kinds in ((_LanesType, _LanesType), (_LanesType, types.Number), (types.Number, _LanesType)):
        lower_builtin(function, *kinds)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _operator(getattr(operator, _name), _instruction)
    _operator(getattr(operator, f"i{_name}"), _instruction)


def _choice(comparison: str) -> Any:
    def typed(_: Any, value: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            own, other = arguments
            other = spread(context, builder, other, limit) if value == LANES else other
            return builder.select(builder.fcmp_ordered(comparison, other, own), other, own)

        return value(value, limit), emit

    return intrinsic(typed)


lesser = _choice("<")
"""`lesser(value, limit)`: the smaller, for numbers or lane by lane. A NaN `value` stays NaN."""
greater = _choice(">")
"""`greater(value, limit)`: the larger."""


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, first: Any) -> tuple[Any, Any]:
    vector = ir.VectorType(context.get_data_type(kind.dtype), WIDTH)
    structure = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, structure, [row, first])
    return builder.bitcast(pointer, vector.as_pointer()), vector


def _is_matrix(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout) == (2, "C")


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, row: Any, first: Any) -> Any:
    """`array[row, first : first + WIDTH]` of a contiguous matrix. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, vector = _address(context, builder, array, *arguments)
        values = builder.load(pointer, align=4)
        return values if vector == _DOUBLES else builder.fpext(values, _DOUBLES)

    return (LANES(array, types.intp, types.intp), emit) if _is_matrix(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, row: Any, first: Any, values: Any) -> Any:
    """`array[row, first : first + WIDTH] = values`. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pointer, vector = _address(context, builder, array, *arguments[:3])
        wide = spread(context, builder, arguments[3], values)
        builder.store(wide if vector == _DOUBLES else builder.fptrunc(wide, vector), pointer, align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, types.intp, values), emit) if _is_matrix(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def repeated(_: Any, number: Any) -> Any:
    """One number in every lane."""
    return LANES(number), lambda context, builder, _, arguments: spread(context, builder, arguments[0], number)


@intrinsic  # type: ignore[untyped-decorator]
def times_power_of_two(_: Any, value: Any, rounded: Any) -> Any:
    """`value` × 2^n, for the whole number n in the low bits of `rounded`; for numbers or lanes."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = _INTEGERS if value == LANES else ir.IntType(64)
        bits, exponent = (builder.bitcast(argument, integers) for argument in arguments)
        return builder.bitcast(builder.add(bits, builder.shl(exponent, integers(52))), arguments[0].type)

    return value(value, rounded), emit


@intrinsic  # type: ignore[untyped-decorator]
def any_above(_: Any, values: Any, limits: Any) -> Any:
    """Whether some lane of `values` is above its limit, or is NaN."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_unordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(LANES, LANES), emit
