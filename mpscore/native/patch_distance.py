"""The weighted squared distances between a query and patches, 16 bytes of eight patches at a time."""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpscore.model.problem import Array
from mpscore.native.alignment import aligned_zeros
from mpscore.native.compiling import inline
from mpscore.native.lanes import vector_at

CHUNK = 16
BASE_WEIGHT = 2  # of an ordinary cell
HEAVIEST = 127  # a weight times a difference must fit 16 bits
BATCH = 8  # patches that share each load of the query, and whose sums do not wait for each other

# A pair of lanes adds up to 2 * 127 * 255**2 per chunk, and there are 8 pairs: 32 bits hold 32 chunks.
_CHUNKS_AT_ONCE = 16


class Candidates(NamedTuple):
    """A list of patches to compare."""

    ids: Array  # the caller's own
    starts: Array  # where each begins in the features
    distances: Array
    parts: Array  # scratch space

    @classmethod
    def empty(cls, count: int) -> "Candidates":
        ids, starts, distances = np.zeros((3, count), np.int64)
        return cls(ids, starts, distances, aligned_zeros((count + BATCH,), np.uint32))


@inline
def enlist(candidates: Candidates, index: int, identity: int, start: int) -> None:
    at = np.uint64(index)
    candidates.ids[at], candidates.starts[at], candidates.distances[at] = identity, start, 0


@inline
def keep_nearer(
    query: Array, features: Array, chunks: Array, candidates: Candidates, first: int, end: Any, bound: float
) -> Any:
    """Of the candidates from `first` to below `end`, keeps those nearer than the bound, in order. Returns the new end.

    `query` is int16 `(chunk, target or weight, 16)`; chunk `i` meets the bytes `features[start + chunks[i]:]`.
    Most places are hopeless, which a first part of the patch shows. No branch depends on one candidate's fate.
    """
    ids, starts, distances, parts = candidates
    limit, turns = np.int64(np.ceil(min(bound, 2.0**62))), (len(chunks) + _CHUNKS_AT_ONCE - 1) // _CHUNKS_AT_ONCE
    done, at_once = 0, len(chunks) if turns < 2 else (len(chunks) + turns - 1) // turns
    while end > first:
        upto = min(done + at_once, len(chunks))
        for batch in range(first, end, BATCH):
            batch_distances(query, features, chunks, (done, upto), starts, (batch, end), parts)
        kept = np.uint64(first)
        for index in range(np.uint64(first), np.uint64(end)):
            distance = distances[index] + parts[index]
            ids[kept], starts[kept], distances[kept] = ids[index], starts[index], distance
            kept += np.uint64(distance < limit)
        done, end = upto, np.int64(kept)
        if done == len(chunks):
            break
    return end


@intrinsic
def batch_distances(
    _typing: Any, query: Any, features: Any, chunks: Any, _span: Any, starts: Any, _which: Any, parts: Any
) -> Any:
    """Fills the uint32 `parts[first:]` for the patches at `starts[first:end]`, but for eight at most.

    `which` is `(first, end)`. `span` is likewise the chunks to sum over, 16 at most. `parts` needs eight to spare.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        (low, high), (first, end) = (cgutils.unpack_tuple(builder, values[index]) for index in (3, 5))

        def item(array_type: Any, array: Any, index: Any) -> Any:
            element = builder.gep(context.make_array(array_type)(context, builder, array).data, [index])
            return context.cast(builder, builder.load(element), array_type.dtype, types.intp)

        def chunk(array_type: Any, array: Any, index: Any) -> Any:
            return builder.load(vector_at(context, builder, array_type, array, index, CHUNK), align=1)

        def measure(count: int) -> None:
            last = builder.sub(end, end.type(1))
            wanted = [builder.add(first, first.type(rank)) for rank in range(count)]
            begins = [
                item(starts, values[4], builder.select(builder.icmp_signed("<", one, end), one, last)) for one in wanted
            ]
            totals = [cgutils.alloca_once(builder, _vector(32, CHUNK), zfill=True) for _ in range(count // 2)]
            with cgutils.for_range(builder, high, start=low) as loop:
                offset, row = item(chunks, values[2], loop.index), builder.mul(loop.index, low.type(2 * CHUNK))
                targets, weights = (chunk(query, values[0], builder.add(row, row.type(by))) for by in (0, CHUNK))
                # Two patches fill the widest registers.
                targets, weights = _joined(builder, [targets, targets]), _joined(builder, [weights, weights])
                for pair, total in enumerate(totals):
                    both = [chunk(features, values[1], builder.add(one, offset)) for one in begins[2 * pair :][:2]]
                    gaps = builder.sub(builder.zext(_joined(builder, both), targets.type), targets)
                    wide = [builder.sext(one, _vector(32, 2 * CHUNK)) for one in (gaps, builder.mul(gaps, weights))]
                    builder.store(builder.add(builder.load(total), _pair_sums(builder, builder.mul(*wide))), total)
            sums = _joined(builder, [builder.load(total) for total in totals])
            while sums.type.count > count:
                sums = _pair_sums(builder, sums)
            builder.store(sums, vector_at(context, builder, parts, values[6], first, count), align=1)

        with builder.if_else(builder.icmp_signed(">", builder.sub(end, first), end.type(BATCH // 2))) as (many, few):
            with many:
                measure(BATCH)
            with few:
                measure(BATCH // 2)
        return context.get_dummy_value()

    span = types.UniTuple(types.intp, 2)
    return types.void(query, features, chunks, span, starts, span, parts), generate


def _vector(bits: int, count: int) -> Any:
    return ir.VectorType(ir.IntType(bits), count)


def _shuffled(builder: Any, one: Any, other: Any, lanes: range) -> Any:
    return builder.shuffle_vector(one, other, ir.Constant(_vector(32, len(lanes)), list(lanes)))


def _joined(builder: Any, vectors: list[Any]) -> Any:
    """End to end. Their number is a power of two."""
    if len(vectors) == 1:
        return vectors[0]
    one, other = _joined(builder, vectors[: len(vectors) // 2]), _joined(builder, vectors[len(vectors) // 2 :])
    return _shuffled(builder, one, other, range(2 * one.type.count))


def _pair_sums(builder: Any, vector: Any) -> Any:
    """Of neighbouring lanes. After a product, this is the processor's multiply-add instruction."""
    return builder.add(*(_shuffled(builder, vector, vector, range(odd, vector.type.count, 2)) for odd in (0, 1)))
