"""exp and cos as polynomials without branches, so that compiled loops over them can use vector instructions.

Numba otherwise calls the C library once for each element, which took most of the time of a kernel matrix.
"""

import math
from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from ecit.numerics.compiled.options import inlined
from ecit.numerics.compiled.simd import fused

_EXP = tuple(1 / math.factorial(k) for k in range(13, -1, -1))
_SIN = tuple((-1) ** k * (2 * math.pi) ** (2 * k + 1) / math.factorial(2 * k + 1) for k in range(10, -1, -1))
_EXP_TERMS, _SIN_TERMS = len(_EXP), len(_SIN)
"""Both Taylor series are stored with the highest power first, for Horner's rule."""
_LEAST_EXPONENT = -100.0
"""This floor keeps products of kernel values from becoming subnormal numbers, which are slow."""
_LOG2_E = 1.4426950408889634
_LN2_HIGH, _LN2_LOW = 0.6931471803691238, 1.9082149292705877e-10
"""log 2 is split in two parts, so that an integer multiple of the first is exact."""
_EXPONENT_BIAS, _MANTISSA_BITS = 1023, 52


@intrinsic
def _float_from_bits(context: Any, bits: Any) -> Any:
    """Return the double that has this integer's bits."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(types.float64))

    return types.float64(types.int64), emit


@inlined
def exp(x: float) -> float:
    """Return exp(x) for x up to 700, but at least exp(-100)."""
    x = x if x > _LEAST_EXPONENT else _LEAST_EXPONENT
    doublings = np.floor(x * _LOG2_E + 0.5)
    remainder = x - doublings * _LN2_HIGH - doublings * _LN2_LOW
    total = 0.0
    for term in range(_EXP_TERMS):
        total = fused(total, remainder, _EXP[term])
    return total * _float_from_bits((np.int64(np.int32(doublings)) + _EXPONENT_BIAS) << _MANTISSA_BITS)


@inlined
def cos_turns(turns: float) -> float:
    """Return cos(2 pi turns), computed as the sine of an angle of at most a quarter turn."""
    sine_turns = 0.25 - abs(turns - np.floor(turns + 0.5))
    total = 0.0
    for term in range(_SIN_TERMS):
        total = fused(total, sine_turns * sine_turns, _SIN[term])
    return total * sine_turns
