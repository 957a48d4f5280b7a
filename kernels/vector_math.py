"""Elementary functions without calls or branches, so that the loops that use them vectorise.

Unless it says otherwise, each is accurate to a few units in the last place. None depends on the system's maths library.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from tenorcube.kernels.jit import inlined
from tenorcube.kernels.lanes import Lanes, binary_exponent, converted, greater, lesser, singles, times_power_of_two

_LN2_HIGH, _LN2_LOW = 6.93147180369123816490e-01, 1.90821492927058770002e-10
_LN2 = math.log(2)
_ROOT_HALF = math.sqrt(0.5)
_LOG2_E = 1 / _LN2
# Adding this rounds to a whole number, which is left in the low bits of the sum.
_ROUNDER = 1.5 * 2.0**52
_SINGLE_ROUNDER = 1.5 * 2.0**23
_ROOT_HALF_BITS, _SINGLE_ROOT_HALF_BITS = 0x3FE6A09E667F3BCD, 0x3F3504F3

_EXP = tuple(1 / math.factorial(n) for n in range(12, -1, -1))
_ROUGH_EXP, _SINGLE_EXPM1, _ROUGH_SINGLE_EXP = _EXP[-7:], _EXP[-8:-1], _EXP[-5:]
_ATANH = tuple(2 / n for n in range(19, 0, -2))
_SINGLE_ATANH = _ATANH[-5:]
# Hart's rational function 5666 (Computer Approximations, 1968) for the normal tail.
_TAIL_TOP = (
    3.52624965998911e-2,
    0.700383064443688,
    6.37396220353165,
    33.912866078383,
    112.079291497871,
    221.213596169931,
    220.206867912376,
)
_TAIL_BOTTOM = (
    8.83883476483184e-2,
    1.75566716318264,
    16.064177579207,
    86.7807322029461,
    296.564248779674,
    637.333633378831,
    793.826512519948,
    440.413735824752,
)


def _bitcast(source: Any, target: Any) -> Any:
    def typed(context: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return builder.bitcast(arguments[0], context.get_value_type(target))

        return target(source), emit

    return intrinsic(typed)


bits_of = _bitcast(types.float64, types.int64)
from_bits = _bitcast(types.int64, types.float64)
_single_bits = _bitcast(types.float32, types.int32)
_single_from_bits = _bitcast(types.int32, types.float32)


@intrinsic  # type: ignore[untyped-decorator]
def polynomial(context: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, unrolled, for a tuple of coefficients from the highest power down."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        terms = [builder.extract_value(arguments[0], index) for index in range(len(coefficients))]
        total, *rest = (converted(context, builder, term, types.float64, x) for term in terms)
        for term in rest:
            total = builder.fadd(builder.fmul(total, arguments[1], flags=["contract"]), term, flags=["contract"])
        return total

    return x(coefficients, x), emit


@inlined
def exp(x: Lanes) -> Lanes:
    """e to the x, for a number or lanes. x is held within ±700, so the result is finite and above zero."""
    x = lesser(greater(x, -700.0), 700.0)
    rounded = x * _LOG2_E + _ROUNDER
    twos = rounded - _ROUNDER
    return times_power_of_two(polynomial(_EXP, x - twos * _LN2_HIGH - twos * _LN2_LOW), rounded)


@inlined
def rough_exp(x: Lanes) -> Lanes:
    """`exp` to a relative 2e-7, at half the cost."""
    x = lesser(greater(x, -700.0), 700.0)
    rounded = x * _LOG2_E + _ROUNDER
    return times_power_of_two(polynomial(_ROUGH_EXP, x - (rounded - _ROUNDER) * _LN2), rounded)


@inlined
def _single_parts(x: Lanes) -> tuple[Lanes, Lanes]:
    """n and r of x = n log 2 + r, as `times_power_of_two` takes n. x is held within ±80."""
    x = lesser(greater(x, -80.0), 80.0)
    rounded = x * _LOG2_E + _SINGLE_ROUNDER
    return rounded, x - (rounded - _SINGLE_ROUNDER) * _LN2


@inlined
def single_expm1(x: Lanes) -> Lanes:
    """e to the x less one, for lanes of singles, to a relative 3e-7 while x is within ±10."""
    rounded, rest = _single_parts(x)
    power = times_power_of_two(singles(1.0), rounded)
    return power * rest * polynomial(_SINGLE_EXPM1, rest) + (power - 1.0)


@inlined
def rough_single_exp(x: Lanes) -> Lanes:
    """e to the x for lanes of singles, to a relative 6e-5; and to x⁵ / 100 where that is less."""
    rounded, rest = _single_parts(x)
    return times_power_of_two(polynomial(_ROUGH_SINGLE_EXP, rest), rounded)


@inlined
def log(x: float) -> float:
    """The natural logarithm of a finite number no smaller than 1e-307."""
    twos = (bits_of(x) - _ROOT_HALF_BITS) >> 52
    mantissa = from_bits(bits_of(x) - (twos << 52))
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    # Processors before AVX-512 cannot convert a vector of 64-bit integers, hence the bits.
    exponent = from_bits(bits_of(_ROUNDER) + twos) - _ROUNDER
    result: float = exponent * _LN2_HIGH + (ratio * polynomial(_ATANH, ratio * ratio) + exponent * _LN2_LOW)
    return result


@inlined
def single_log(x: np.float32) -> np.float32:
    """`log` in single precision, for a finite number no smaller than 1e-37."""
    twos = np.int32(np.int32(_single_bits(x) - _SINGLE_ROOT_HALF_BITS) >> 23)
    mantissa, one = _single_from_bits(np.int32(_single_bits(x) - (twos << 23))), np.float32(1.0)
    ratio = (mantissa - one) / (mantissa + one)
    result: np.float32 = np.float32(twos) * np.float32(_LN2) + ratio * polynomial(_SINGLE_ATANH, ratio * ratio)
    return result


@inlined
def single_lanes_log(x: Lanes) -> Lanes:
    """`single_log` for lanes."""
    twos = binary_exponent(x, _ROOT_HALF)
    mantissa = times_power_of_two(x, _SINGLE_ROUNDER - twos)
    ratio = (mantissa - 1.0) / (mantissa + 1.0)
    return twos * _LN2 + ratio * polynomial(_SINGLE_ATANH, ratio * ratio)


@inlined
def normal_cdf(x: float) -> float:
    """The standard normal distribution function, to an absolute 1e-15."""
    size = lesser(abs(x), 37.0)
    tail: float = exp(-0.5 * size * size) * polynomial(_TAIL_TOP, size) / polynomial(_TAIL_BOTTOM, size)
    return 1.0 - tail if x > 0 else tail
