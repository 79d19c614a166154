"""Operations on sets of symbols held as bits, for the compiled categorical estimator.

Numba has no vector types, so these are written in LLVM's. They name no instruction set: LLVM
lowers them to whatever the CPU offers. A word is a set of 64 symbols, and a group is 8 words.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.cpython.unsafe import numbers

from mspd.kernels.emit import address, call, intrinsic

WORD = 64
GROUP = 8
LEVELS = 2
"""Counts up to this are compared as sets; larger ones are looked up one by one."""
PARTS = 3
"""How many sets `compare` counts."""

lowest_bit: Any = numbers.trailing_zeros

_FIELD = WORD // (2 * LEVELS - 1)
_FIELD = 16
_INT = ir.IntType(64)
_GROUP = ir.VectorType(_INT, GROUP)


@intrinsic
def exceeding(_: Any, counts: Any, slot: Any, first: Any) -> Any:
    """For each level up to LEVELS, the word whose bit s is `counts[slot, first + s] > level`.

    Counts must leave their top bit clear: AVX2 compares only signed numbers in one instruction.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(counts.dtype), WORD)
        source = address(context, builder, counts, values[0], list(values[1:]), vector)
        row = builder.load(source, align=1)
        words = [
            builder.bitcast(builder.icmp_signed(">", row, vector([level] * WORD)), _INT)
            for level in range(LEVELS + 1)
        ]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, LEVELS + 1)(counts, types.intp, types.intp), generate


@intrinsic
def compare(_: Any, sets: Any, i: Any, j: Any, weights: Any, rest: Any, at: Any) -> Any:
    """Compare slots i and j of the (slot, LEVELS + 1, GROUP) uint64 `sets`.

    Writes to `rest[at : at + GROUP]` the symbols that are in level 0 of both slots and in level
    LEVELS of either. Returns the sum of the sizes of three parts times their `weights`, and a byte
    that tells which of the written words are not empty. Of the symbols in level 0 of both slots,
    the parts hold all, those in level 1 of either, and those in level 1 of both.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(slot: Any, level: int) -> Any:
            index = [slot, _INT(level), _INT(0)]
            return builder.load(address(context, builder, sets, values[0], index, _GROUP), align=8)

        a, b = ([load(slot, level) for level in range(LEVELS + 1)] for slot in values[1:3])
        shared = builder.and_(a[0], b[0])
        parts = shared, builder.and_(shared, builder.or_(a[1], b[1])), builder.and_(a[1], b[1])
        # The sizes share a lane, a field each, so that one sum across the lanes gives them all.
        fields = _GROUP(None)
        for part in parts:
            size = call(builder, "llvm.ctpop.v8i64", _GROUP, part)
            fields = builder.or_(builder.shl(fields, _GROUP([_FIELD] * GROUP)), size)
        sizes, total = call(builder, "llvm.vector.reduce.add.v8i64", _INT, fields), _INT(0)
        for weight in reversed(cgutils.unpack_tuple(builder, values[3])):
            size = builder.and_(sizes, _INT(2**_FIELD - 1))
            total = builder.add(total, builder.mul(size, weight))
            sizes = builder.lshr(sizes, _INT(_FIELD))
        frequent = builder.and_(shared, builder.or_(a[-1], b[-1]))
        target = address(context, builder, rest, values[4], [values[5]], _GROUP)
        builder.store(frequent, target, align=8)
        occupied = builder.icmp_unsigned("!=", frequent, _GROUP(None))
        results = [total, builder.bitcast(occupied, ir.IntType(GROUP))]
        return context.make_tuple(builder, signature.return_type, results)

    returns = types.Tuple([types.int64, types.uint8])
    return returns(sets, types.intp, types.intp, weights, rest, types.intp), generate
