"""A Numba type for the values of several paths at once.

`Lanes` is an LLVM vector of doubles or of singles. Arithmetic on it compiles to the widest instructions
that the processor has, or to scalar ones, with the same result in each lane. A plain number that meets
lanes takes their precision. Kernels whose loops LLVM would not vectorise by itself, because it cannot
rule out aliasing, are written with it.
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


class LanesType(types.Type):  # type: ignore[misc]
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        super().__init__(name=f"Lanes({WIDTH} {dtype})")


class _LanesModel(models.PrimitiveModel):  # type: ignore[misc]
    def __init__(self, manager: Any, kind: LanesType) -> None:
        super().__init__(manager, kind, ir.VectorType(manager.lookup(kind.dtype).get_value_type(), WIDTH))


register_model(LanesType)(_LanesModel)

Lanes = Any
"""For annotations: a value that exists only inside kernels."""


def converted(context: Any, builder: Any, value: Any, kind: Any, wanted: Any) -> Any:
    """The LLVM value of type `wanted`. One number is repeated to make lanes."""
    if not isinstance(wanted, LanesType):
        return context.cast(builder, value, kind, wanted)
    vector = context.get_value_type(wanted)
    if kind == wanted:
        return value
    if isinstance(kind, LanesType):
        return (builder.fpext if wanted.dtype == types.float64 else builder.fptrunc)(value, vector)
    number = context.cast(builder, value, kind, wanted.dtype)
    first = builder.insert_element(vector(ir.Undefined), number, ir.IntType(32)(0))
    return builder.shuffle_vector(first, first, ir.VectorType(ir.IntType(32), WIDTH)(None))


def _operator(function: Callable[..., Any], instruction: str) -> None:
    def result(left: Any, right: Any) -> Any:
        lanes = {kind for kind in (left, right) if isinstance(kind, LanesType)}
        return lanes.pop() if len(lanes) == 1 else None

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        pairs = zip(arguments, signature.args, strict=True)
        operands = (converted(context, builder, *pair, signature.return_type) for pair in pairs)
        return getattr(builder, instruction)(*operands, flags=["contract"])

    type_callable(function)(lambda _: result)
    for kinds in ((LanesType, LanesType), (LanesType, types.Number), (types.Number, LanesType)):
        lower_builtin(function, *kinds)(lower)


for _name, _instruction in (("add", "fadd"), ("sub", "fsub"), ("mul", "fmul"), ("truediv", "fdiv")):
    _operator(getattr(operator, _name), _instruction)
    _operator(getattr(operator, f"i{_name}"), _instruction)


def _choice(comparison: str) -> Any:
    def typed(_: Any, value: Any, limit: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            own, other = arguments[0], converted(context, builder, arguments[1], limit, value)
            return builder.select(builder.fcmp_ordered(comparison, other, own), other, own)

        return value(value, limit), emit

    return intrinsic(typed)


lesser = _choice("<")
"""`lesser(value, limit)`: the smaller, for numbers or lane by lane. A NaN `value` stays NaN."""
greater = _choice(">")
"""`greater(value, limit)`: the larger."""


def _address(context: Any, builder: Any, kind: Any, array: Any, row: Any, first: Any) -> Any:
    structure = context.make_array(kind)(context, builder, array)
    pointer = cgutils.get_item_pointer(context, builder, kind, structure, [row, first])
    return builder.bitcast(pointer, context.get_value_type(LanesType(kind.dtype)).as_pointer())


def _is_matrix(array: Any) -> bool:
    return isinstance(array, types.Array) and (array.ndim, array.layout) == (2, "C")


@intrinsic  # type: ignore[untyped-decorator]
def load(_: Any, array: Any, row: Any, first: Any) -> Any:
    """`array[row, first : first + WIDTH]` of a contiguous matrix, in its precision. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, array, *arguments), align=4)

    return (LanesType(array.dtype)(array, types.intp, types.intp), emit) if _is_matrix(array) else None


@intrinsic  # type: ignore[untyped-decorator]
def store(_: Any, array: Any, row: Any, first: Any, values: Any) -> Any:
    """`array[row, first : first + WIDTH] = values`. Bounds are not checked."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        own = converted(context, builder, arguments[3], values, LanesType(array.dtype))
        builder.store(own, _address(context, builder, array, *arguments[:3]), align=4)
        return context.get_dummy_value()

    return (types.void(array, types.intp, types.intp, values), emit) if _is_matrix(array) else None


def _conversion(wanted: LanesType) -> Any:
    def typed(_: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return converted(context, builder, arguments[0], value, wanted)

        return wanted(value), emit

    return intrinsic(typed)


doubles = _conversion(LanesType(types.float64))
"""Lanes of doubles, from other lanes or from one number."""
singles = _conversion(LanesType(types.float32))
"""Lanes of singles, of which a register holds twice as many."""


@intrinsic  # type: ignore[untyped-decorator]
def times_power_of_two(_: Any, value: Any, rounded: Any) -> Any:
    """`value` × 2^n, for the whole number n in the low bits of `rounded`; for numbers or lanes."""
    is_lanes = isinstance(value, LanesType)
    size = (value.dtype if is_lanes else value).bitwidth

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(size), WIDTH) if is_lanes else ir.IntType(size)
        bits, twos = (builder.bitcast(argument, integers) for argument in arguments)
        exponent = builder.shl(twos, integers(52 if size == 64 else 23))
        return builder.bitcast(builder.add(bits, exponent), arguments[0].type)

    return value(value, rounded), emit


@intrinsic  # type: ignore[untyped-decorator]
def binary_exponent(_: Any, value: Any, least: Any) -> Any:
    """For lanes of positive singles: the n at which value / 2^n lies from `least` up to twice that."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        integers = ir.VectorType(ir.IntType(32), WIDTH)
        bits, lowest = arguments[0], converted(context, builder, arguments[1], least, value)
        above = builder.sub(builder.bitcast(bits, integers), builder.bitcast(lowest, integers))
        return builder.sitofp(builder.ashr(above, integers(23)), bits.type)

    return value(value, least), emit


@intrinsic  # type: ignore[untyped-decorator]
def any_above(_: Any, values: Any, limits: Any) -> Any:
    """Whether some lane of `values` is above its limit, or is NaN."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        flags = builder.bitcast(builder.fcmp_unordered(">", *arguments), ir.IntType(WIDTH))
        return builder.icmp_unsigned("!=", flags, flags.type(0))

    return types.boolean(values, values), emit
