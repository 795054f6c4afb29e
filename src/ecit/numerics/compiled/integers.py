"""The minimum and the maximum of a vector of integers, and its conversion to a narrower type."""

from typing import Any

from numba.extending import intrinsic

from ecit.numerics.compiled.simd import Vector, emit_call


def _reduction(extreme: str) -> Any:
    @intrinsic
    def reduced(typing: Any, vector: Any) -> Any:
        sign, bits = "s" if vector.dtype.signed else "u", vector.dtype.bitwidth
        name = f"vector.reduce.{sign}{extreme}.v{vector.count}i{bits}"

        def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            return emit_call(builder, name, vector.kind.element, *arguments)

        return vector.dtype(vector), emit

    return reduced


least, largest = _reduction("min"), _reduction("max")


@intrinsic
def narrowed(typing: Any, vector: Any, like: Any) -> Any:
    """Convert each integer to the element type of the array ``like``, keeping its low bits."""
    result = Vector(like.dtype, vector.count)

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.trunc(arguments[0], result.kind)

    return result(vector, like), emit
