"""A patch's votes, 16 values at a time. Arrays are indexed flat, with no bounds check.

Only the lanes from `low` to below `high` count. The others are read, and written back as they were.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic

from mpscore.native.lanes import vector_at
from mpscore.native.patch_distance import BASE_WEIGHT, CHUNK

_INTEGERS, _FLOATS = ir.VectorType(ir.IntType(32), CHUNK), ir.VectorType(ir.FloatType(), CHUNK)
_SHORTS = ir.VectorType(ir.IntType(16), CHUNK)


def _splat(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, CHUNK), None)
    return builder.shuffle_vector(builder.insert_element(empty, value, ir.IntType(32)(0)), empty, _all(0))


def _all(number: float, kind: Any = _INTEGERS) -> Any:
    return ir.Constant(kind, [number] * CHUNK)


def _within(builder: Any, lanes: Any) -> Any:
    low, high = (builder.trunc(end, ir.IntType(32)) for end in cgutils.unpack_tuple(builder, lanes))
    lane = ir.Constant(_INTEGERS, list(range(CHUNK)))
    return builder.and_(
        builder.icmp_signed(">=", lane, _splat(builder, low)), builder.icmp_signed("<", lane, _splat(builder, high))
    )


@intrinsic
def add_votes(_typing: Any, votes: Any, features: Any, window: Any, _starts: Any, _sign: Any, lanes: Any) -> Any:
    """`sums[at:] += sign * window[node:] * features[source:]`, and `totals[at:] += sign * window[node:]`.

    `votes` is the int32 pair `(sums, totals)`, `features` is uint8, and `window` int32. `starts` is
    `(at, source, node)`, and `lanes` is `(low, high)`.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        def load(kind: Any, array: Any, index: Any) -> Any:
            return builder.load(vector_at(context, builder, kind, array, index, CHUNK), align=1)

        at, source, node = cgutils.unpack_tuple(builder, values[3])
        weights = builder.mul(load(window, values[2], node), _splat(builder, values[4]))
        weights = builder.select(_within(builder, values[5]), weights, _all(0))
        weighted = builder.mul(weights, builder.zext(load(features, values[1], source), _INTEGERS))
        for part, more in enumerate((weighted, weights)):
            place = vector_at(context, builder, votes[part], builder.extract_value(values[0], part), at, CHUNK)
            builder.store(builder.add(builder.load(place, align=1), more), place, align=1)
        return context.get_dummy_value()

    return types.void(votes, features, window, types.UniTuple(types.intp, 3), types.int32, lanes), generate


@intrinsic
def read_votes(_typing: Any, votes: Any, data: Any, _starts: Any, _fraction: Any, query: Any, lanes: Any) -> Any:
    """Fills `query[chunk]` with targets and weights, from `votes` and the int16 and uint8 `data`, `(pull, fixed)`.

    Where `fixed` is 0, the target is `fraction` of the mean vote plus `pull`, and the weight `BASE_WEIGHT`, or 0
    without a vote. Elsewhere they are `pull` and `fixed`. Targets are cut to a byte. `starts` is `(at, chunk)`.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        at, chunk = cgutils.unpack_tuple(builder, values[2])

        def load(pair: Any, arrays: Any, part: int) -> Any:
            array = builder.extract_value(arrays, part)
            return builder.load(vector_at(context, builder, pair[part], array, at, CHUNK), align=1)

        sums, totals = (load(votes, values[0], part) for part in (0, 1))
        pull, fixed = (
            builder.sext(load(data, values[1], 0), _INTEGERS),
            builder.zext(load(data, values[1], 1), _INTEGERS),
        )
        voted = builder.and_(builder.icmp_signed("==", fixed, _all(0)), builder.icmp_signed(">", totals, _all(0)))
        proportions = builder.fdiv(_splat(builder, values[3]), builder.sitofp(totals, _FLOATS))
        proportions = builder.select(voted, proportions, _all(0.0, _FLOATS))
        means = builder.fadd(builder.fmul(builder.sitofp(sums, _FLOATS), proportions), _all(0.5, _FLOATS))
        targets = builder.add(builder.fptosi(means, _INTEGERS), pull)
        for beyond, limit in (("<", _all(0)), (">", _all(255))):
            targets = builder.select(builder.icmp_signed(beyond, targets, limit), limit, targets)
        weights = builder.select(_within(builder, values[5]), builder.select(voted, _all(BASE_WEIGHT), fixed), _all(0))
        for part, row in enumerate((targets, weights)):
            index = builder.add(builder.mul(chunk, chunk.type(2 * CHUNK)), chunk.type(part * CHUNK))
            builder.store(
                builder.trunc(row, _SHORTS), vector_at(context, builder, query, values[4], index, CHUNK), align=1
            )
        return context.get_dummy_value()

    return types.void(votes, data, types.UniTuple(types.intp, 2), types.float32, query, lanes), generate
