"""Operations on 32 numbers at once, and a few single instructions, for kernels.

LLVM does not keep a sum in registers across a loop of unknown length by itself. These say so
outright, and LLVM lowers them to the vector instructions that the processor has. Arrays are
C-contiguous and indexed flat, with no bounds check.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, register_model

LANES = 32
_WORDS = ir.VectorType(ir.IntType(16), LANES)


class _Lanes(types.Type):
    """32 unsigned 16-bit integers."""

    def __init__(self) -> None:
        super().__init__(name="Lanes")


_lanes = _Lanes()


@register_model(_Lanes)
class _LanesModel(models.PrimitiveModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        super().__init__(manager, numba_type, _WORDS)


def vector_at(context: Any, builder: Any, array_type: Any, array: Any, index: Any, count: int = LANES) -> Any:
    """A pointer to `count` elements from a flat index on."""
    data = context.make_array(array_type)(context, builder, array).data
    vector = ir.VectorType(context.get_data_type(array_type.dtype), count)
    return builder.bitcast(builder.gep(data, [index]), vector.as_pointer())


def call_llvm(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    signature = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def _broadcast(builder: Any, value: Any) -> Any:
    empty = ir.Constant(ir.VectorType(value.type, LANES), None)
    first = builder.insert_element(empty, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, empty, ir.Constant(ir.VectorType(ir.IntType(32), LANES), None))


@intrinsic
def zeros(_typing: Any) -> Any:
    return _lanes(), lambda *_: ir.Constant(_WORDS, None)


@intrinsic
def add_row(_typing: Any, total: Any, table: Any, _index: Any) -> Any:
    """`total + table[index : index + 32]` for a uint16 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        row = builder.load(vector_at(context, builder, table, values[1], values[2]), align=1)
        return builder.add(values[0], row)

    return _lanes(total, table, types.intp), generate


@intrinsic
def add_unequal(_typing: Any, total: Any, table: Any, _index: Any, _value: Any, _weight: Any) -> Any:
    """`total + weight * (table[index : index + 32] != value)` for a uint8 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        row = builder.load(vector_at(context, builder, table, values[1], values[2]), align=1)
        unequal = builder.icmp_unsigned("!=", row, _broadcast(builder, values[3]))
        heavier = builder.add(values[0], _broadcast(builder, values[4]))
        return builder.select(unequal, heavier, values[0])

    return _lanes(total, table, types.intp, types.uint8, types.uint16), generate


@intrinsic
def store(_typing: Any, table: Any, _index: Any, row: Any) -> Any:
    """`table[index : index + 32] = row` for a uint16 table."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        builder.store(values[2], vector_at(context, builder, table, values[0], values[1]), align=1)
        return context.get_dummy_value()

    return types.void(table, types.intp, row), generate


@intrinsic
def smallest(_typing: Any, row: Any) -> Any:
    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        least = call_llvm(builder, f"llvm.vector.reduce.umin.v{LANES}i16", ir.IntType(16), values[0])
        return builder.zext(least, ir.IntType(64))

    return types.int64(row), generate


@intrinsic
def at_most(_typing: Any, row: Any, _limit: Any) -> Any:
    """One bit for each lane that does not exceed the limit."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        within = builder.icmp_unsigned("<=", values[0], _broadcast(builder, values[1]))
        return builder.zext(builder.bitcast(within, ir.IntType(LANES)), ir.IntType(64))

    return types.int64(row, types.uint16), generate


@intrinsic
def lowest_bit(_typing: Any, bits: Any) -> Any:
    """The position of the lowest set bit of a 64-bit integer."""
    return types.int64(bits), lambda _c, builder, _s, values: builder.cttz(values[0], cgutils.false_bit)


@intrinsic
def count_bits(_typing: Any, bits: Any) -> Any:
    """How many bits of a 64-bit integer are set."""
    return types.int64(bits), lambda _c, builder, _s, values: builder.ctpop(values[0])


@intrinsic
def fill_last(_typing: Any, row: Any, _count: Any) -> Any:
    """Set the last `count` lanes, if any, to the largest value."""

    def generate(_context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        from_end = ir.Constant(ir.VectorType(ir.IntType(32), LANES), list(range(LANES, 0, -1)))
        spare = builder.icmp_signed("<=", from_end, _broadcast(builder, values[1]))
        return builder.or_(values[0], builder.sext(spare, _WORDS))

    return _lanes(row, types.int32), generate


@intrinsic
def prefetch(_typing: Any, table: Any, _index: Any) -> Any:
    """Asks the processor to load `table[index]` into its cache, without waiting for it."""

    def generate(context: Any, builder: Any, _signature: Any, values: Any) -> Any:
        byte = builder.bitcast(vector_at(context, builder, table, values[0], values[1]), ir.IntType(8).as_pointer())
        call_llvm(builder, "llvm.prefetch.p0", ir.VoidType(), byte, *map(ir.IntType(32), (0, 3, 1)))
        return context.get_dummy_value()

    return types.void(table, types.intp), generate
