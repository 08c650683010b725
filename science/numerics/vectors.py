"""Vectors of float32 inside Numba's kernels, for the loops that its compiler does not vectorise by itself.

They are plain LLVM vectors, so they compile for any processor. Nothing here checks an index but `cubic_at`.
"""

import operator
from collections.abc import Callable
from functools import reduce
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, extending, types
from numba.core import cgutils
from numba.extending import models, overload, register_model


def _features() -> str:
    chosen = getattr(config, "CPU_FEATURES", None)
    return binding.get_host_cpu_features().flatten() if chosen is None else chosen


FEATURES = _features()
LANES = 16 if "+avx512f" in FEATURES else 8
# Untyped, because callers leave out an intrinsic's first argument.
intrinsic: Any = extending.intrinsic
_FLOAT, _INT = ir.FloatType(), ir.IntType(32)
_FLOATS, _INTS, _BITS = (ir.VectorType(kind, LANES) for kind in (_FLOAT, _INT, ir.IntType(1)))


class _Lanes(types.Type):
    def __init__(self, name: str) -> None:
        super().__init__(name)


_VECTOR, _MASK = _Lanes("float32 vector"), _Lanes("mask")
register_model(_Lanes)(lambda manager, kind: models.PrimitiveModel(manager, kind, _BITS if kind == _MASK else _FLOATS))


def padded(count: int) -> int:
    """The next whole number of vectors."""
    return -(-count // LANES) * LANES


def aligned_zeros(*shape: int) -> np.ndarray:
    """Starts on a cache line, so that a vector does not lie across two."""
    raw = np.zeros(int(np.prod(shape)) + 16, np.float32)
    return raw[-raw.ctypes.data // 4 % 16 :][: raw.size - 16].reshape(shape)


def _spread(builder: Any, value: Any) -> Any:
    one = builder.insert_element(ir.VectorType(value.type, LANES)(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(one, one, _INTS([0] * LANES))


def _call(builder: Any, name: str, *values: Any) -> Any:
    kind = ir.FunctionType(_FLOATS, [_FLOATS] * len(values))
    return builder.call(cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32"), values)


def _lanewise(emit: Callable[..., Any], result: _Lanes = _VECTOR) -> Any:
    """An intrinsic of vectors and masks. A number stands for a vector of that number."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        values = (
            value if isinstance(kind, _Lanes) else _spread(builder, context.cast(builder, value, kind, types.float32))
            for kind, value in zip(signature.args, arguments, strict=True)
        )
        return emit(builder, *values)

    by_count = {
        1: lambda _, a: (result(a), generate),
        2: lambda _, a, b: (result(a, b), generate),
        3: lambda _, a, b, c: (result(a, b, c), generate),
    }
    return intrinsic(by_count[emit.__code__.co_argcount - 1])


def _operator(operations: tuple[Any, ...], emit: Callable[..., Any], result: _Lanes = _VECTOR) -> None:
    own = _lanewise(emit, result)
    for operation in operations:
        overload(operation)(
            lambda a, b: (lambda a, b: own(a, b)) if isinstance(a, _Lanes) or isinstance(b, _Lanes) else None
        )


def _larger(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered(">", a, b), a, b)


def _smaller(builder: Any, a: Any, b: Any) -> Any:
    return builder.select(builder.fcmp_ordered("<", a, b), a, b)


# A product may fuse with a sum, but nothing is reordered, and NaN stays NaN.
_FUSE = ("contract",)
_operator((operator.add, operator.iadd), lambda builder, a, b: builder.fadd(a, b, flags=_FUSE))
_operator((operator.sub,), lambda builder, a, b: builder.fsub(a, b, flags=_FUSE))
_operator((operator.mul,), lambda builder, a, b: builder.fmul(a, b, flags=_FUSE))
_operator((operator.truediv,), lambda builder, a, b: builder.fdiv(a, b))
_operator((operator.le,), lambda builder, a, b: builder.fcmp_ordered("<=", a, b), _MASK)
_operator((operator.and_,), lambda builder, a, b: builder.and_(a, b), _MASK)
vector = _lanewise(lambda builder, a: a)
root = _lanewise(lambda builder, a: _call(builder, "sqrt", a))
magnitude = _lanewise(lambda builder, a: _call(builder, "fabs", a))
rounded = _lanewise(lambda builder, a: _call(builder, "rint", a))
is_number = _lanewise(lambda builder, a: builder.fcmp_ordered("==", a, a), _MASK)
where = _lanewise(lambda builder, mask, a, b: builder.select(mask, a, b))
# Both give their second argument for NaN.
larger, smaller = _lanewise(_larger), _lanewise(_smaller)


def _address(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.gep(context.make_array(kind)(context, builder, array).data, [index])


def _load(builder: Any, address: Any) -> Any:
    return builder.load(builder.bitcast(address, _FLOATS.as_pointer()), align=4)


def _is_plain(array: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C"


@intrinsic
def load(_: Any, array: Any, index: Any) -> Any:
    """`index` counts through the whole array, whatever its shape."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return _load(builder, _address(context, builder, array, *arguments))

    return (_VECTOR(array, types.intp), generate) if _is_plain(array) else None


@intrinsic
def store(_: Any, array: Any, index: Any, values: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = _address(context, builder, array, *arguments[:2])
        builder.store(arguments[2], builder.bitcast(address, _FLOATS.as_pointer()), align=4)

    return (types.void(array, types.intp, _VECTOR), generate) if _is_plain(array) else None


@intrinsic(prefer_literal=True)
def across(_: Any, left: Any, right: Any, first: Any) -> Any:
    """The vector that starts `first` lanes into two that lie side by side. Below zero, it counts from `right`."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start = first.literal_value % LANES
        return builder.shuffle_vector(*arguments[:2], _INTS(list(range(start, start + LANES))))

    return (_VECTOR(left, right, first), generate) if isinstance(first, types.IntegerLiteral) else None


@intrinsic
def load_halves(_: Any, bits: Any, index: Any) -> Any:
    """Finite float16 values, given by their bits, which must lie side by side."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        shorts, address = ir.VectorType(ir.IntType(16), LANES), _address(context, builder, bits, *arguments)
        halves = builder.load(builder.bitcast(address, shorts.as_pointer()), align=2)
        if "+f16c" in FEATURES or "+neon" in FEATURES:
            return builder.fpext(builder.bitcast(halves, ir.VectorType(ir.HalfType(), LANES)), _FLOATS)
        moved = builder.shl(builder.sext(halves, _INTS), _INTS([13] * LANES))
        tiny = builder.bitcast(builder.and_(moved, _INTS([-0x70000001] * LANES)), _FLOATS)
        return builder.fmul(tiny, _FLOATS([2.0**112] * LANES))

    return (_VECTOR(bits, types.intp), generate) if bits.dtype == types.uint16 else None


@intrinsic
def fetch_ahead(_: Any, array: Any, index: Any) -> Any:
    """Asks for a value to be brought into the cache. Any index is harmless."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        address = builder.bitcast(_address(context, builder, array, *arguments), cgutils.voidptr_t)
        kind = ir.FunctionType(ir.VoidType(), [address.type, _INT, _INT, _INT])
        function = cgutils.get_or_insert_function(builder.module, kind, "llvm.prefetch.p0")
        builder.call(function, [address, _INT(0), _INT(3), _INT(1)])

    return types.void(array, types.intp), generate


@intrinsic
def highest(_: Any, values: Any) -> Any:
    """Of the lanes, none of which may be NaN."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        best, step = arguments[0], LANES
        while step := step // 2:
            best = _larger(builder, best, builder.shuffle_vector(best, best, _INTS([i ^ step for i in range(LANES)])))
        return builder.extract_element(best, _INT(0))

    return types.float32(_VECTOR), generate


@intrinsic
def picked(_: Any, values: Any, lanes: Any) -> Any:
    """Each lane gets the value from the lane that it names, by a whole number from 0 to LANES - 1."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        numbers, out = builder.fptosi(arguments[1], _INTS), _FLOATS(ir.Undefined)
        for lane in map(_INT, range(LANES)):
            value = builder.extract_element(arguments[0], builder.extract_element(numbers, lane))
            out = builder.insert_element(out, value, lane)
        return out

    return _VECTOR(_VECTOR, _VECTOR), generate


@intrinsic
def store_sums(_: Any, array: Any, index: Any, a: Any, b: Any, c: Any, d: Any) -> Any:
    """Four values from `index` on: the sum of each vector's lanes."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def mixed(left: Any, right: Any, lanes: list[int]) -> Any:
            return builder.shuffle_vector(left, right, ir.VectorType(_INT, len(lanes))(lanes))

        def pairwise(left: Any, right: Any) -> Any:
            even = [group + lane for group in range(0, LANES, 4) for lane in (0, 2, LANES, LANES + 2)]
            return builder.fadd(mixed(left, right, even), mixed(left, right, [lane + 1 for lane in even]))

        sums = pairwise(pairwise(*arguments[2:4]), pairwise(*arguments[4:]))
        total = reduce(builder.fadd, (mixed(sums, sums, list(range(at, at + 4))) for at in range(0, LANES, 4)))
        address = _address(context, builder, array, *arguments[:2])
        builder.store(total, builder.bitcast(address, total.type.as_pointer()), align=4)

    return (types.void(array, types.intp, *[_VECTOR] * 4), generate) if _is_plain(array) else None


def _rows(context: Any, builder: Any, kind: Any, pieces: Any, trace: Any) -> tuple[list[Any], Any]:
    """Where a trace's four coefficients start, and how many each has."""
    array = context.make_array(kind)(context, builder, pieces)
    length = builder.extract_value(array.shape, 2)
    starts = [builder.add(builder.mul(trace, length.type(4)), length.type(power)) for power in range(4)]
    return [builder.gep(array.data, [builder.mul(start, length)]) for start in starts], length


def _cubic(builder: Any, rows: list[Any], fraction: Any, coefficient: Callable[[Any, Any], Any]) -> Any:
    total = None
    for row in reversed(rows):
        term = _FLOATS(ir.Undefined)
        for lane in map(_INT, range(LANES)):
            term = builder.insert_element(term, coefficient(row, lane), lane)
        total = term if total is None else _call(builder, "fmuladd", total, fraction, term)
    return total


def _shuffled(builder: Any, rows: list[Any], fraction: Any, first: Any, within: Any) -> Any:
    """One load and one shuffle for each coefficient, which is many times faster than a load for each lane."""
    windows = [_load(builder, builder.gep(row, [first])) for row in rows]
    return _cubic(
        builder, windows, fraction, lambda w, lane: builder.extract_element(w, builder.extract_element(within, lane))
    )


def _split(builder: Any, positions: Any, last: Any) -> tuple[Any, Any]:
    """The nearest sample from 0 to `last`, and the way from it."""
    nearest = _call(builder, "rint", _smaller(builder, _larger(builder, positions, _FLOATS([0.0] * LANES)), last))
    return builder.fptosi(nearest, _INTS), builder.fsub(positions, nearest)


@intrinsic
def cubic_at(_: Any, pieces: Any, trace: Any, positions: Any) -> Any:
    """A trace between its samples, from what `reflection.interpolation.cubic_pieces` gives.

    Moveout only ever squeezes a trace, so a vector's positions mostly lie within one vector of samples, and are fast.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        rows, length = _rows(context, builder, pieces, *arguments[:2])
        last = _spread(builder, builder.sitofp(builder.sub(length, length.type(LANES)), _FLOAT))
        index, fraction = _split(builder, builder.fadd(arguments[2], _FLOATS([1.0] * LANES)), last)
        first = builder.extract_element(index, _INT(0))
        within = builder.sub(index, _spread(builder, first))
        outside = builder.bitcast(builder.icmp_unsigned(">=", within, _INTS([LANES] * LANES)), ir.IntType(LANES))
        found = cgutils.alloca_once(builder, _FLOATS)

        def gathered(row: Any, lane: Any) -> Any:
            return builder.load(builder.gep(row, [builder.extract_element(index, lane)]))

        with builder.if_else(builder.icmp_unsigned("==", outside, outside.type(0)), likely=True) as (near, apart):
            with near:
                builder.store(_shuffled(builder, rows, fraction, first, within), found)
            with apart:
                builder.store(_cubic(builder, rows, fraction, gathered), found)
        return builder.load(found)

    return (_VECTOR(pieces, types.intp, _VECTOR), generate) if _is_plain(pieces) and pieces.ndim == 3 else None


@intrinsic
def cubic_after(_: Any, pieces: Any, trace: Any, first: Any, positions: Any) -> Any:
    """The same, for positions that count from the piece `first` and are known to lie within one vector of it.

    The loads need not wait for the positions then.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        within, fraction = _split(builder, arguments[3], _FLOATS([LANES - 1.0] * LANES))
        return _shuffled(builder, _rows(context, builder, pieces, *arguments[:2])[0], fraction, arguments[2], within)

    return (_VECTOR(pieces, types.intp, types.intp, _VECTOR), generate) if _is_plain(pieces) else None
