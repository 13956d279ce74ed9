"""A SIMD vector type for numba.

Numba's auto-vectoriser gives up on loops whose number of classes and covariates is known only
at run time, and treats a loop's last few samples with other instructions than the rest. With
explicit vectors one compilation serves every model, and every sample meets the same arithmetic.
They are plain LLVM vectors, which LLVM maps to whatever registers the CPU has. They are built
with `numba.extending`, under the version bound and the tests that `_jit` explains.

A vector of floats is 128 bytes, several registers, so that long chains of operations overlap;
one of 32-bit keys is a single register. Operators work lane by lane, and take a scalar on
either side. Comparing keys gives −1 (all bits set) for true and 0 for false.
"""

import math
import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types
from numba.extending import intrinsic, lower_builtin, models, register_model, type_callable
from numpy.polynomial import Chebyshev, Polynomial
from numpy.typing import NDArray

from otusep._jit import item_pointer

BYTES = 128
KEY_LANES = 8
DOUBLE_LANES = BYTES // 8
_I32 = ir.IntType(32)


def aligned(values: NDArray[Any], dtype: Any = np.float64) -> NDArray[Any]:
    """A copy that starts on a cache line, so that no load straddles two."""
    size = values.size * np.dtype(dtype).itemsize
    memory = np.empty(size + 64, np.uint8)
    start = -memory.__array_interface__["data"][0] % 64
    copy = memory[start : start + size].view(dtype).reshape(values.shape)
    copy[...] = values
    return copy


class Vector(types.Type):
    def __init__(self, dtype: Any) -> None:
        self.dtype = dtype
        self.lanes = KEY_LANES if dtype == types.int32 else BYTES * 8 // dtype.bitwidth
        super().__init__(name=f"Vector[{dtype}]")


@register_model(Vector)
class _VectorModel(models.PrimitiveModel):
    def __init__(self, manager: Any, vector: Vector) -> None:
        element = manager.lookup(vector.dtype).get_value_type()
        super().__init__(manager, vector, ir.VectorType(element, vector.lanes))


def _shuffle(builder: Any, vector: Any, order: list[int]) -> Any:
    return builder.shuffle_vector(
        vector, vector, ir.Constant(ir.VectorType(_I32, len(order)), order)
    )


def _repeat(builder: Any, scalar: Any, count: int) -> Any:
    empty = ir.Constant(ir.VectorType(scalar.type, 1), None)
    return _shuffle(builder, builder.insert_element(empty, scalar, _I32(0)), [0] * count)


def _filled(kind: Any, value: float) -> Any:
    return ir.Constant(kind, [value] * kind.count)


def _widen(context: Any, builder: Any, value: Any, given: Any, vector: Vector) -> Any:
    if isinstance(given, Vector):
        return value
    return _repeat(builder, context.cast(builder, value, given, vector.dtype), vector.lanes)


def _address(context: Any, builder: Any, signature: Any, arguments: Any, count: int) -> Any:
    """A pointer to `count` items at `array[index]`, the first two arguments."""
    kind, index = signature.args[0], arguments[1]
    indices = (
        [builder.extract_value(index, a) for a in range(kind.ndim)] if kind.ndim > 1 else [index]
    )
    item = item_pointer(context, builder, kind, arguments[0], indices)
    element = context.get_value_type(kind.dtype)
    return builder.bitcast(item, ir.VectorType(element, count).as_pointer())


def _lanewise(function: Any, build: Callable[[Any, Any, Any], Any]) -> None:
    """Make a function of two numbers work on a vector and a vector or number."""

    def result(left: Any, right: Any) -> Vector | None:
        return next((side for side in (left, right) if isinstance(side, Vector)), None)

    def lower(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        left, right = (
            _widen(context, builder, value, given, signature.return_type)
            for value, given in zip(arguments, signature.args, strict=True)
        )
        return build(builder, left, right)

    type_callable(function)(lambda context: result)
    for sides in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(function, *sides)(lower)


def _is_key(value: Any) -> bool:
    return isinstance(value.type.element, ir.IntType)


def _arithmetic(name: str) -> Callable[[Any, Any, Any], Any]:
    def build(builder: Any, left: Any, right: Any) -> Any:
        if _is_key(left):
            return getattr(builder, name)(left, right)
        return getattr(builder, f"f{name}")(left, right, flags=["contract"])

    return build


def _extreme(sign: str) -> Callable[[Any, Any, Any], Any]:
    def build(builder: Any, left: Any, right: Any) -> Any:
        compare = builder.icmp_signed if _is_key(left) else builder.fcmp_ordered
        return builder.select(compare(sign, left, right), left, right)

    return build


def _mask(sign: str) -> Callable[[Any, Any, Any], Any]:
    return lambda builder, a, b: builder.sext(builder.icmp_signed(sign, a, b), a.type)


_add, _subtract, _multiply = map(_arithmetic, ("add", "sub", "mul"))
_larger, _smaller = _extreme(">"), _extreme("<")


def vmax(left: Any, right: Any) -> Any:
    """The larger value in each lane (compiled code only)."""


def vmin(left: Any, right: Any) -> Any:
    """The smaller value in each lane (compiled code only)."""


_lanewise(operator.add, _add)
_lanewise(operator.iadd, _add)
_lanewise(operator.sub, _subtract)
_lanewise(operator.isub, _subtract)
_lanewise(operator.mul, _multiply)
_lanewise(operator.truediv, lambda builder, left, right: builder.fdiv(left, right))
_lanewise(operator.and_, lambda builder, left, right: builder.and_(left, right))
_lanewise(operator.or_, lambda builder, left, right: builder.or_(left, right))
_lanewise(operator.eq, _mask("=="))
_lanewise(operator.gt, _mask(">"))
_lanewise(vmax, _larger)
_lanewise(vmin, _smaller)


def _reduction(combine: Callable[[Any, Any, Any], Any]) -> Any:
    def reduce(typing: Any, vector: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
            value, half = arguments[0], vector.lanes // 2
            while half:
                low = _shuffle(builder, value, list(range(half)))
                high = _shuffle(builder, value, list(range(half, 2 * half)))
                value, half = combine(builder, low, high), half // 2
            first = builder.extract_element(value, _I32(0))
            return context.cast(builder, first, vector.dtype, types.float64)

        return types.float64(vector), generate

    return intrinsic(reduce)


total, largest, smallest = _reduction(_add), _reduction(_larger), _reduction(_smaller)


@intrinsic
def lanes(typing: Any, array: Any) -> Any:
    """How many of the array's items make a vector."""
    return types.intp(array), lambda context, *_: context.get_constant(
        types.intp, Vector(array.dtype).lanes
    )


@intrinsic
def splat(typing: Any, array: Any, number: Any) -> Any:
    """A vector of the array's precision with `number` in every lane."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _widen(context, builder, arguments[1], number, vector)

    return vector(array, number), generate


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    """The vector that starts at `array[index]`. Bounds are not checked."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments, vector.lanes), align=4)

    return vector(array, index), generate


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector from `array[index]` on, converting it to the array's type."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = arguments[2]
        kind = ir.VectorType(context.get_value_type(array.dtype), vector.lanes)
        if array.dtype != vector.dtype:
            convert = builder.fptosi if array.dtype == types.int32 else builder.fptrunc
            value = convert(value, kind)
        builder.store(value, _address(context, builder, signature, arguments, vector.lanes), 4)

    return types.none(array, index, vector), generate


@intrinsic
def load_column(typing: Any, array: Any, column: Any) -> Any:
    """The vector `array[:, column]`, from an array with a row for each lane."""
    vector = Vector(array.dtype)

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        value = ir.Constant(context.get_value_type(vector), None)
        for lane in range(vector.lanes):
            index = [context.get_constant(types.intp, lane), arguments[1]]
            item = builder.load(item_pointer(context, builder, array, arguments[0], index))
            value = builder.insert_element(value, item, _I32(lane))
        return value

    return vector(array, column), generate


@intrinsic
def exp(typing: Any, vector: Any) -> Any:
    """e to a power within the precision's range, as 2^k times a polynomial in what is left.

    The relative error is about 2e-7 in single and 6e-11 in double precision.
    """
    bits = vector.dtype.bitwidth
    mantissa, degree = (23, 5) if bits == 32 else (52, 7)
    reach = math.log(2) / 2
    fitted = Chebyshev.interpolate(np.exp, degree, [-reach, reach])
    terms = np.real(fitted.convert(kind=Polynomial).coef).tolist()

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        x = arguments[0]
        real, whole = x.type, ir.VectorType(ir.IntType(bits), vector.lanes)
        # Adding this constant rounds to an integer, which lands in the lowest bits.
        rounder = _filled(real, 1.5 * 2.0**mantissa)
        shifted = _add(builder, _multiply(builder, x, _filled(real, 1 / math.log(2))), rounder)
        k = builder.fsub(shifted, rounder)
        rest = _subtract(builder, x, _multiply(builder, k, _filled(real, math.log(2))))
        series = _filled(real, terms[-1])
        for term in reversed(terms[:-1]):
            series = _add(builder, _multiply(builder, series, rest), _filled(real, term))
        exponent = builder.shl(builder.bitcast(shifted, whole), _filled(whole, mantissa))
        return builder.bitcast(builder.add(builder.bitcast(series, whole), exponent), real)

    return vector(vector), generate


@intrinsic
def rough_log2(typing: Any, vector: Any) -> Any:
    """A rising, piecewise linear stand-in for log2 of positive doubles, up to a constant."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        whole = ir.VectorType(ir.IntType(64), vector.lanes)
        # Exponent and mantissa together become the mantissa of a number from 2048 to 4096.
        moved = builder.lshr(builder.bitcast(arguments[0], whole), _filled(whole, 11))
        placed = builder.or_(moved, _filled(whole, (1023 + 11) << 52))
        return builder.bitcast(placed, arguments[0].type)

    return vector(vector), generate


@intrinsic
def count_window(typing: Any, keys: Any, start: Any, limit: Any) -> Any:
    """How many of the `KEY_LANES` 32-bit keys from `keys[start]` on are below `limit`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        window = builder.load(_address(context, builder, signature, arguments, KEY_LANES), align=4)
        bound = _repeat(builder, context.cast(builder, arguments[2], limit, types.int32), KEY_LANES)
        mask = builder.bitcast(builder.icmp_signed("<", window, bound), ir.IntType(KEY_LANES))
        return builder.ctpop(builder.zext(mask, ir.IntType(64)))

    return types.intp(keys, start, limit), generate


@intrinsic
def count_bits(typing: Any, word: Any) -> Any:
    """How many bits of a 64-bit word are set."""
    return types.intp(word), lambda context, builder, _, arguments: builder.ctpop(arguments[0])
