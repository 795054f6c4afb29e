"""A SIMD vector type for compiled code, with the arithmetic operators. A scalar operand is broadcast.

Numba does not keep arrays in registers or reorder sums, so its short loops reach only a fraction of the CPU's speed.
LLVM translates this type to whatever instructions the CPU has. Offsets index the flattened contiguous array, and are
not checked. Integers wrap around on overflow. The operations here, in `flags` and in `integers` are tested against
NumPy's.

A function whose name starts with ``emit`` generates LLVM instructions, and runs only during compilation.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import config, types
from numba.core import cgutils, codegen
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable

_FEATURES = codegen.get_host_cpu_features() if config.CPU_FEATURES is None else config.CPU_FEATURES
HAS_AVX512 = "+avx512f" in _FEATURES
BYTES = 128 if HAS_AVX512 else 64
"""A vector fills two registers, so that a chain of additions keeps both of a core's vector units busy."""
DOUBLES, SINGLES = BYTES // 8, BYTES // 4
_CACHE_LINE = 64
PLACE = ir.IntType(32)
_FLOATS = {types.float64: ir.DoubleType(), types.float32: ir.FloatType()}


def aligned_empty(shape: tuple[int, ...], dtype: Any = float) -> np.ndarray:
    """Allocate an array that starts on a cache line."""
    size = math.prod(shape) * np.dtype(dtype).itemsize
    space = np.empty(size + _CACHE_LINE, np.uint8)
    return np.ndarray(shape, dtype, space, -space.ctypes.data % _CACHE_LINE)


class Vector(types.Type):
    """Numba's type for a vector. The attribute ``kind`` is the corresponding LLVM type."""

    def __init__(self, dtype: Any, count: int | None = None) -> None:
        bits = 1 if dtype == types.boolean else dtype.bitwidth
        self.dtype, self.count = dtype, count or 8 * BYTES // bits
        self.kind = ir.VectorType(_FLOATS.get(dtype) or ir.IntType(bits), self.count)
        super().__init__(f"ecit.vector({dtype}, {self.count})")


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, front: Vector) -> None:
        super().__init__(manager, front, front.kind)


def emit_pointer(context: Any, builder: Any, array_type: Any, array: Any, kind: Any, *offsets: Any) -> Any:
    """Emit a pointer to a value of this LLVM type, at the sum of the offsets."""
    place = context.make_array(array_type)(context, builder, array).data
    for offset in offsets:
        place = builder.gep(place, [offset])
    return builder.bitcast(place, kind.as_pointer())


def emit_call(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Call one of LLVM's intrinsic functions."""
    kind = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}"), arguments)


def emit_picked(builder: Any, vector: Any, places: Any) -> Any:
    """Emit a vector of the elements at these positions."""
    places = list(places)
    return builder.shuffle_vector(vector, vector.type(None), ir.VectorType(PLACE, len(places))(places))


def emit_spread(builder: Any, value: Any, kind: Any) -> Any:
    """Emit a vector of this LLVM type with the value in every element. A wider integer is truncated."""
    value = builder.trunc(value, kind.element)
    return emit_picked(builder, builder.insert_element(kind(ir.Undefined), value, PLACE(0)), [0] * kind.count)


def emit_fused(builder: Any, a: Any, b: Any, c: Any) -> Any:
    kind = a.type
    is_vector = isinstance(kind, ir.VectorType)
    name = f"v{kind.count}{kind.element.intrinsic_name}" if is_vector else kind.intrinsic_name
    return emit_call(builder, f"fmuladd.{name}", kind, a, b, c)


def emit_as(context: Any, builder: Any, wanted: Any, values: Any, given: Any) -> list[Any]:
    """Convert values of the ``given`` types to the ``wanted`` type."""

    def widened(value: Any, own: Any) -> Any:
        if own == wanted or not isinstance(wanted, Vector):
            return context.cast(builder, value, own, wanted)
        return emit_spread(builder, context.cast(builder, value, own, wanted.dtype), wanted.kind)

    return [widened(value, own) for value, own in zip(values, given, strict=True)]


def common(*operands: Any) -> Any:
    """Return the type of the first operand that is a vector, or None."""
    return next((operand for operand in operands if isinstance(operand, Vector)), None)


def _emit_load(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    kind = signature.return_type.kind
    place = emit_pointer(context, builder, signature.args[0], arguments[0], kind, arguments[1])
    return builder.load(place, align=1)


@intrinsic
def load(typing: Any, array: Any, offset: Any) -> Any:
    """Load a vector of BYTES bytes."""
    return Vector(array.dtype)(array, types.intp), _emit_load


@intrinsic(prefer_literal=True)
def take(typing: Any, array: Any, offset: Any, count: Any) -> Any:
    """Load a vector of ``count`` elements. The count must be a compile-time constant."""
    return Vector(array.dtype, count.literal_value)(array, types.intp, count), _emit_load


@intrinsic
def store(typing: Any, array: Any, offset: Any, vector: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        place = emit_pointer(context, builder, array, arguments[0], vector.kind, arguments[1])
        builder.store(arguments[2], place, align=1)

    return types.void(array, types.intp, Vector(array.dtype, vector.count)), emit


@intrinsic
def zeros(typing: Any, like: Any) -> Any:
    """Return a vector of zeros with the type of another vector, or with the type that `load` gives for an array."""
    result = common(like) or Vector(like.dtype)
    return result(like), lambda *_: result.kind(None)


@intrinsic
def fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a * b + c for vectors or scalars, in one instruction if the CPU has one."""
    result = common(a, b, c) or c

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit_fused(builder, *emit_as(context, builder, result, arguments, signature.args))

    return result(a, b, c), emit


@intrinsic
def total(typing: Any, vector: Any) -> Any:
    """Sum a vector of floats, by repeatedly adding its two halves."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        sums = arguments[0]
        while (half := sums.type.count // 2) > 0:
            sums = builder.fadd(*(emit_picked(builder, sums, range(at, at + half)) for at in (0, half)))
        return builder.extract_element(sums, PLACE(0))

    return vector.dtype(vector), emit


def define(function: Any, operation: Callable[..., Any], result: Callable[[Any], Any] = common) -> None:
    """Define a binary operator for vectors. ``operation(builder, dtype, a, b)`` emits its instruction."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        vector = common(*signature.args)
        return operation(builder, vector.dtype, *emit_as(context, builder, vector, arguments, signature.args))

    type_callable(function)(lambda context: lambda a, b: common(a, b) and result(common(a, b)))
    for operands in (Vector, Vector), (Vector, types.Number), (types.Number, Vector):
        lower_builtin(function, *operands)(emit)


def _instruction(for_integers: str, for_floats: str) -> Callable[..., Any]:
    return lambda builder, dtype, a, b: getattr(builder, for_floats if dtype in _FLOATS else for_integers)(
        a, b
    )


for _name in "add", "sub", "mul":
    for _function in getattr(operator, _name), getattr(operator, f"i{_name}"):
        define(_function, _instruction(_name, f"f{_name}"))
for _name in "and_", "or_", "xor":
    define(getattr(operator, _name), _instruction(_name, _name))
define(operator.rshift, _instruction("lshr", "lshr"))  # The shift fills with zeros.
