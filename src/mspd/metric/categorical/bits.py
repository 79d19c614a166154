"""Operations on sets of symbols held as bits, for the compiled categorical estimator.

Numba has no vector types, so these are written in LLVM's. They name no instruction set: LLVM
lowers them to whatever the CPU offers. A word is a set of 64 symbols, and a group is 8 words.
"""

from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils

from mspd.kernels.emit import address, broadcast, call, intrinsic

WORD = 64
GROUP = 8
LEVELS = 2
"""Counts up to this are compared as sets; larger ones are looked up one by one."""

_INT = ir.IntType(64)
_GROUP = ir.VectorType(_INT, GROUP)


@intrinsic
def exceeding(_: Any, counts: Any, slot: Any, first: Any) -> Any:
    """For each level up to LEVELS, the word whose bit s is `counts[slot, first + s] > level`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        vector = ir.VectorType(context.get_data_type(counts.dtype), WORD)
        source = address(context, builder, counts, values[0], list(values[1:]), vector)
        row = builder.load(source, align=1)
        words = [
            builder.bitcast(builder.icmp_unsigned(">", row, vector([level] * WORD)), _INT)
            for level in range(LEVELS + 1)
        ]
        return context.make_tuple(builder, signature.return_type, words)

    return types.UniTuple(types.uint64, LEVELS + 1)(counts, types.intp, types.intp), generate


@intrinsic
def compare(_: Any, sets: Any, i: Any, j: Any, weights: Any, rest: Any, at: Any) -> Any:
    """Compare slots i and j of the (slot, LEVELS + 1, GROUP) uint64 `sets`.

    Writes to `rest[at : at + GROUP]` the symbols that are in level 0 of both slots and in level
    LEVELS of either. Returns Σ `weights[k + l]` · |`sets[i, k]` ∩ `sets[j, l]`| over k, l < LEVELS,
    and a byte that tells which of the written words are not empty.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def load(slot: Any, level: int) -> Any:
            index = [slot, _INT(level), _INT(0)]
            return builder.load(address(context, builder, sets, values[0], index, _GROUP), align=8)

        a, b = ([load(slot, level) for level in range(LEVELS + 1)] for slot in values[1:3])
        total = _GROUP(None)
        for diagonal, weight in enumerate(cgutils.unpack_tuple(builder, values[3])):
            size = _GROUP(None)
            for k in range(LEVELS):
                if 0 <= diagonal - k < LEVELS:
                    both = builder.and_(a[k], b[diagonal - k])
                    size = builder.add(size, call(builder, "llvm.ctpop.v8i64", _GROUP, both))
            total = builder.add(total, builder.mul(size, broadcast(builder, weight, GROUP)))
        frequent = builder.and_(builder.and_(a[0], b[0]), builder.or_(a[-1], b[-1]))
        target = address(context, builder, rest, values[4], [values[5]], _GROUP)
        builder.store(frequent, target, align=8)
        occupied = builder.icmp_unsigned("!=", frequent, _GROUP(None))
        results = [
            call(builder, "llvm.vector.reduce.add.v8i64", _INT, total),
            builder.bitcast(occupied, ir.IntType(GROUP)),
        ]
        return context.make_tuple(builder, signature.return_type, results)

    returns = types.Tuple([types.int64, types.uint8])
    return returns(sets, types.intp, types.intp, weights, rest, types.intp), generate
