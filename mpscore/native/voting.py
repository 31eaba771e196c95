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


def _load(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    return builder.load(vector_at(context, builder, kind, array, index, CHUNK), align=1)


@intrinsic
def add_votes(_typing: Any, votes: Any, features: Any, window: Any, _starts: Any, _times: Any, lanes: Any) -> Any:
    """Casts the vote of the features from `new` on, and takes back that from `old` on, each so many `times`.

    A vote adds `window[node:] * features` to `sums[at:]`, and `window[node:]` to `totals[at:]`. `votes` is the int32
    pair `(sums, totals)`, `features` is uint8, and `window` int32. `starts` is `(at, node, new, old)`, and `lanes` is
    `(low, high)`.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        at, node, *sources = cgutils.unpack_tuple(builder, values[3])
        times = [_splat(builder, one) for one in cgutils.unpack_tuple(builder, values[4])]
        weights = builder.select(_within(builder, values[5]), _load(context, builder, window, values[2], node), _all(0))
        new, old = (builder.zext(_load(context, builder, features, values[1], one), _INTEGERS) for one in sources)
        changes = builder.sub(builder.mul(new, times[0]), builder.mul(old, times[1])), builder.sub(*times)
        for part, change in enumerate(changes):
            place = vector_at(context, builder, votes[part], builder.extract_value(values[0], part), at, CHUNK)
            builder.store(builder.add(builder.load(place, align=1), builder.mul(weights, change)), place, align=1)
        return context.get_dummy_value()

    starts, times = types.UniTuple(types.intp, 4), types.UniTuple(types.int32, 2)
    return types.void(votes, features, window, starts, times, lanes), generate


@intrinsic
def read_votes(
    _typing: Any, votes: Any, data: Any, own: Any, _starts: Any, _fraction: Any, query: Any, lanes: Any
) -> Any:
    """Fills `query[chunk]` with targets and weights, from `votes` and the int16 and uint8 `data`, `(pull, fixed)`.

    Where `fixed` is 0, the target is `fraction` of the mean vote plus `pull`, and the weight `BASE_WEIGHT`, or 0
    without a vote. Elsewhere they are `pull` and `fixed`. Targets are cut to a byte. `starts` is
    `(at, chunk, source)`. `own` is `(features, window, is_cast)`: the patch's own vote, which is left out.
    """

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        at, chunk, source = cgutils.unpack_tuple(builder, values[3])
        features, window, is_cast = cgutils.unpack_tuple(builder, values[2])

        def load(pair: Any, arrays: Any, part: int) -> Any:
            return _load(context, builder, pair[part], builder.extract_value(arrays, part), at)

        say = _load(context, builder, own[1], window, builder.mul(chunk, chunk.type(CHUNK)))
        say = builder.and_(say, _splat(builder, builder.sext(is_cast, ir.IntType(32))))
        said = builder.mul(say, builder.zext(_load(context, builder, own[0], features, source), _INTEGERS))
        sums, totals = builder.sub(load(votes, values[0], 0), said), builder.sub(load(votes, values[0], 1), say)
        pull, fixed = (
            builder.sext(load(data, values[1], 0), _INTEGERS),
            builder.zext(load(data, values[1], 1), _INTEGERS),
        )
        voted = builder.and_(builder.icmp_signed("==", fixed, _all(0)), builder.icmp_signed(">", totals, _all(0)))
        proportions = builder.fdiv(_splat(builder, values[4]), builder.sitofp(totals, _FLOATS))
        proportions = builder.select(voted, proportions, _all(0.0, _FLOATS))
        means = builder.fadd(builder.fmul(builder.sitofp(sums, _FLOATS), proportions), _all(0.5, _FLOATS))
        targets = builder.add(builder.fptosi(means, _INTEGERS), pull)
        for beyond, limit in (("<", _all(0)), (">", _all(255))):
            targets = builder.select(builder.icmp_signed(beyond, targets, limit), limit, targets)
        weights = builder.select(_within(builder, values[6]), builder.select(voted, _all(BASE_WEIGHT), fixed), _all(0))
        for part, row in enumerate((targets, weights)):
            index = builder.add(builder.mul(chunk, chunk.type(2 * CHUNK)), chunk.type(part * CHUNK))
            builder.store(
                builder.trunc(row, _SHORTS), vector_at(context, builder, query, values[5], index, CHUNK), align=1
            )
        return context.get_dummy_value()

    return types.void(votes, data, own, types.UniTuple(types.intp, 3), types.float32, query, lanes), generate
