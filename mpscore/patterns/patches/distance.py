"""The weighted squared distance between a query and a patch, 16 bytes at a time."""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpscore.patterns.lanes import call_llvm, vector_at

CHUNK = 16
BASE_WEIGHT = 2
SECONDARY_WEIGHT = 12
HEAVIEST = 127  # a weight times a difference must fit 16 bits


@intrinsic
def patch_distance(_typing: Any, query: Any, features: Any, _start: Any, chunks: Any) -> Any:
    """`query` is int16 `(chunk, target or weight, 16)`; chunk `i` meets `features[start + chunks[i]:]`."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def vector(bits: int, count: int = CHUNK) -> Any:
            return ir.VectorType(ir.IntType(bits), count)

        def load(array_type: Any, array: Any, index: Any) -> Any:
            return builder.load(vector_at(context, builder, array_type, array, index, CHUNK), align=1)

        offsets = context.make_array(chunks)(context, builder, values[3])
        total = cgutils.alloca_once_value(builder, ir.Constant(vector(32, CHUNK // 2), None))
        with cgutils.for_range(builder, offsets.nitems) as loop:
            start = builder.add(values[2], builder.load(builder.gep(offsets.data, [loop.index])))
            row = builder.mul(loop.index, loop.index.type(2 * CHUNK))
            weights = load(query, values[0], builder.add(row, row.type(CHUNK)))
            step = builder.sub(builder.zext(load(features, values[1], start), vector(16)), load(query, values[0], row))
            squares = builder.mul(builder.sext(step, vector(32)), builder.sext(builder.mul(step, weights), vector(32)))
            # Adding neighbours in pairs is what the processor's multiply-add instruction does.
            halves = [ir.Constant(vector(32, CHUNK // 2), list(range(odd, CHUNK, 2))) for odd in (0, 1)]
            pairs = builder.add(*(builder.shuffle_vector(squares, squares, half) for half in halves))
            builder.store(builder.add(builder.load(total), pairs), total)
        wide = builder.zext(builder.load(total), vector(64, CHUNK // 2))
        return call_llvm(builder, f"llvm.vector.reduce.add.v{CHUNK // 2}i64", ir.IntType(64), wide)

    return types.int64(query, features, types.intp, chunks), generate
