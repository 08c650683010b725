"""Vectors of float32 inside Numba's kernels, for the loops that its compiler does not vectorise by itself.

They are plain LLVM vectors, so they compile for any processor. Nothing here checks an index but `cubic_at`.
"""

import operator
from collections.abc import Callable
from typing import Any

import numpy as np
from llvmlite import binding, ir
from numba import config, types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model


def _lanes() -> int:
    features = binding.get_host_cpu_features().flatten() if config.CPU_FEATURES is None else config.CPU_FEATURES
    return 16 if "+avx512f" in features else 8


LANES = _lanes()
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
def cubic_at(_: Any, pieces: Any, trace: Any, positions: Any) -> Any:
    """A trace between its samples, from what `interpolation.cubic_pieces` gives.

    Moveout only ever squeezes a trace, so a vector's positions mostly lie within one vector of samples. They then take
    one load and one shuffle for each coefficient, which is many times faster than a load for each lane.
    """

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        array = context.make_array(pieces)(context, builder, arguments[0])
        length = builder.extract_value(array.shape, 2)
        starts = [builder.add(builder.mul(arguments[1], length.type(4)), length.type(power)) for power in range(4)]
        rows = [builder.gep(array.data, [builder.mul(start, length)]) for start in starts]
        last = _spread(builder, builder.sitofp(builder.sub(length, length.type(LANES)), _FLOAT))
        at = builder.fadd(arguments[2], _FLOATS([1.0] * LANES))
        at = _smaller(builder, _larger(builder, at, _FLOATS([0.0] * LANES)), last)
        nearest = _call(builder, "rint", at)
        fraction, index = builder.fsub(at, nearest), builder.fptosi(nearest, _INTS)
        first = builder.extract_element(index, _INT(0))
        within = builder.sub(index, _spread(builder, first))
        outside = builder.bitcast(builder.icmp_unsigned(">=", within, _INTS([LANES] * LANES)), ir.IntType(LANES))

        def polynomial(coefficient: Callable[[Any, Any], Any], source: Callable[[Any], Any]) -> Any:
            total = None
            for row in map(source, reversed(rows)):
                term = _FLOATS(ir.Undefined)
                for lane in map(_INT, range(LANES)):
                    term = builder.insert_element(term, coefficient(row, lane), lane)
                total = term if total is None else _call(builder, "fmuladd", total, fraction, term)
            return total

        found = cgutils.alloca_once(builder, _FLOATS)
        with builder.if_else(builder.icmp_unsigned("==", outside, outside.type(0)), likely=True) as (near, apart):
            with near:
                shuffled = polynomial(
                    lambda window, lane: builder.extract_element(window, builder.extract_element(within, lane)),
                    lambda row: _load(builder, builder.gep(row, [first])),
                )
                builder.store(shuffled, found)
            with apart:
                gathered = polynomial(
                    lambda row, lane: builder.load(builder.gep(row, [builder.extract_element(index, lane)])),
                    lambda row: row,
                )
                builder.store(gathered, found)
        return builder.load(found)

    return (_VECTOR(pieces, types.intp, _VECTOR), generate) if _is_plain(pieces) and pieces.ndim == 3 else None
