"""The weighted squared distance between a query and a patch, 16 bytes at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpscore.model.problem import Array
from mpscore.native.compiling import inline
from mpscore.native.lanes import call_llvm, vector_at

CHUNK = 16
BASE_WEIGHT = 2  # of an ordinary cell
HEAVIEST = 127  # a weight times a difference must fit 16 bits


# A pair of lanes adds up to 2 * 127 * 255**2 per chunk, and there are 8 pairs: 32 bits hold 32 chunks.
_CHUNKS_AT_ONCE = 16
_FIRST_PART = 3  # one chunk in so many


@inline
def patch_distance(query: Array, features: Array, start: int, chunks: Array, bound: float) -> int:
    """`query` is int16 `(chunk, target or weight, 16)`; chunk `i` meets the bytes `features[start + chunks[i]:]`.

    It may stop once it has reached the bound.
    """
    # Most places are hopeless, which a first part of the patch shows.
    first = min((len(chunks) + _FIRST_PART - 1) // _FIRST_PART, _CHUNKS_AT_ONCE)
    total = block_distance(query, features, start, chunks, 0, first)
    while total < bound and first < len(chunks):
        total += block_distance(query, features, start, chunks, first, min(first + _CHUNKS_AT_ONCE, len(chunks)))
        first += _CHUNKS_AT_ONCE
    return total


@intrinsic
def block_distance(_typing: Any, query: Any, features: Any, _start: Any, chunks: Any, _first: Any, _end: Any) -> Any:
    """`patch_distance` over the chunks from `first` to below `end`, which are 16 at most."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def vector(bits: int, count: int = CHUNK) -> Any:
            return ir.VectorType(ir.IntType(bits), count)

        def load(array_type: Any, array: Any, index: Any) -> Any:
            return builder.load(vector_at(context, builder, array_type, array, index, CHUNK), align=1)

        offsets = context.make_array(chunks)(context, builder, values[3])
        total = cgutils.alloca_once_value(builder, ir.Constant(vector(32, CHUNK // 2), None))
        with cgutils.for_range(builder, values[5], start=values[4]) as loop:
            offset = builder.load(builder.gep(offsets.data, [loop.index]))
            start = builder.add(values[2], context.cast(builder, offset, chunks.dtype, types.intp))
            row = builder.mul(loop.index, loop.index.type(2 * CHUNK))
            weights = load(query, values[0], builder.add(row, row.type(CHUNK)))
            step = builder.sub(builder.zext(load(features, values[1], start), vector(16)), load(query, values[0], row))
            squares = builder.mul(builder.sext(step, vector(32)), builder.sext(builder.mul(step, weights), vector(32)))
            # Adding neighbours in pairs is what the processor's multiply-add instruction does.
            halves = [ir.Constant(vector(32, CHUNK // 2), list(range(odd, CHUNK, 2))) for odd in (0, 1)]
            pairs = builder.add(*(builder.shuffle_vector(squares, squares, half) for half in halves))
            builder.store(builder.add(builder.load(total), pairs), total)
        whole = call_llvm(builder, f"llvm.vector.reduce.add.v{CHUNK // 2}i32", ir.IntType(32), builder.load(total))
        return builder.zext(whole, ir.IntType(64))

    return types.int64(query, features, types.intp, chunks, types.intp, types.intp), generate
