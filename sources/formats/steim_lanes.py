"""The two steps of Steim decoding that need vectors of integers, which Numba does not make by itself."""

from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils

# A word holds seven differences at most.
LANES = 8
# Untyped, because callers leave out an intrinsic's first argument.
_intrinsic: Any = extending.intrinsic
_INT = ir.IntType(32)
_INTS, _ARRAY = ir.VectorType(_INT, LANES), types.int32[::1]


def _address(context: Any, builder: Any, array: Any, index: Any) -> Any:
    """Where Numba checks indices, as in the tests, it checks both ends of the vector too."""
    held = context.make_array(_ARRAY)(context, builder, array)
    if context.enable_boundscheck:
        for end in (index, builder.add(index, index.type(LANES - 1))):
            cgutils.do_boundscheck(context, builder, end, held.nitems)
    return builder.bitcast(builder.gep(held.data, [index]), _INTS.as_pointer())


def _in_all_lanes(builder: Any, value: Any) -> Any:
    one = builder.insert_element(_INTS(ir.Undefined), value, _INT(0))
    return builder.shuffle_vector(one, one, _INTS([0] * LANES))


@_intrinsic
def split_word(_: Any, word: Any, shifts: Any, row: Any, out: Any, at: Any) -> Any:
    """Writes a vector of the word's signed fields. From `row`, `shifts` has one shift left a lane, then one right."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        word, shifts, row, out, at = arguments
        rows = row, builder.add(row, row.type(LANES))
        left, right = (builder.load(_address(context, builder, shifts, each), align=4) for each in rows)
        fields = builder.ashr(builder.shl(_in_all_lanes(builder, word), left), right)
        builder.store(fields, _address(context, builder, out, at), align=4)

    return types.void(types.uint32, _ARRAY, types.intp, _ARRAY, types.intp), generate


@_intrinsic
def add_up(_: Any, start: Any, differences: Any, first: Any, out: Any, at: Any) -> Any:
    """Writes the running sums of a vector of differences after `start`, and returns the last. Sums wrap around."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        start, differences, first, out, at = arguments
        sums = builder.load(_address(context, builder, differences, first), align=4)
        # Lane 8 is a zero. Each half is summed by itself first, since a move between halves is slow.
        for order in ([8, 0, 1, 2, 8, 4, 5, 6], [8, 8, 0, 1, 8, 8, 4, 5], [8, 8, 8, 8, 3, 3, 3, 3]):
            sums = builder.add(sums, builder.shuffle_vector(sums, _INTS([0] * LANES), _INTS(order)))
        builder.store(builder.add(sums, _in_all_lanes(builder, start)), _address(context, builder, out, at), align=4)
        return builder.add(start, builder.extract_element(sums, _INT(LANES - 1)))

    return types.int32(types.int32, _ARRAY, types.intp, _ARRAY, types.intp), generate
