"""The SIMD vectors of Flow-Lenia's Numba kernel, and the operations that it alone needs."""

from typing import Any

from llvmlite import ir
from numba import types

from mspd.kernels import vectors
from mspd.kernels.jit import has_avx512
from mspd.kernels.vectors import Vector, address, elementwise, fits, integers, intrinsic

VECTOR = 16 if has_avx512() else 8
"""Cells in a vector. A transform keeps 16 vectors in hand, so each must fit in one register.

Each cell of a vector is computed on its own, so the results do not depend on this number."""
ROW = 3 * VECTOR
"""The width of a strip: one vector of each of three layers."""
load, splat = vectors.loader(VECTOR), vectors.splatter(VECTOR)


@elementwise
def power_of_two(builder: Any, x: Any) -> Any:
    """2^n, where the lowest bits of x's mantissa hold n + 127."""
    shift = integers([23] * x.type.count)
    return builder.bitcast(builder.shl(builder.bitcast(x, shift.type), shift), x.type)


def _riffle(builder: Any, rows: list[Any], unit: int) -> list[Any]:
    """Transpose each square matrix that lies side by side in `rows`; an entry is `unit` floats."""
    half, span = len(rows) // 2, len(rows) * unit
    entries = [(i - i % span + i % unit, i % span // unit) for i in range(VECTOR)]
    zips = [
        integers([base + (start + k // 2) * unit + k % 2 * VECTOR for base, k in entries])
        for start in (0, half)
    ]
    for _ in range(half.bit_length()):
        pairs = zip(rows[:half], rows[half:], strict=True)
        rows = [builder.shuffle_vector(*pair, order) for pair in pairs for order in zips]
    return rows


@intrinsic
def transpose(typing: Any, source: Any, first: Any, target: Any, second: Any) -> Any:
    """Transpose a VECTOR × VECTOR square, from `source[first]` to `target[second]`.

    Both hold strips, whose rows are ROW apart.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read = address(context, builder, signature.args[:2], values[:2], Vector(VECTOR).llvm)
        write = address(context, builder, signature.args[2:], values[2:], Vector(VECTOR).llvm)
        steps = [[ir.IntType(32)(3 * row)] for row in range(VECTOR)]
        rows = [builder.load(builder.gep(read, step), align=4) for step in steps]
        # Transpose the 4 × 4 squares first, which CPUs do without crossing 128-bit borders.
        rows = [row for k in range(0, VECTOR, 4) for row in _riffle(builder, rows[k : k + 4], 1)]
        squares = [_riffle(builder, rows[k::4], 4) for k in range(4)]
        rows = [squares[row % 4][row // 4] for row in range(VECTOR)]
        for row, step in zip(rows, steps, strict=True):
            builder.store(row, builder.gep(write, step), align=4)

    fit = fits(source, first) and fits(target, second)
    return (types.void(source, first, target, second), generate) if fit else None
