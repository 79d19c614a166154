"""The vectors of the CPU kernel, and the operations that it alone needs."""

from typing import Any

from llvmlite import ir
from numba import types

from mspd.kernels.emit import greater, integers, intrinsic, lesser
from mspd.kernels.vectors import Vector, address, fits, lanewise, loader, splatter

LANES = 16
ROW = 3 * LANES
"""The width of a strip: one vector of each of three layers."""
load, splat = loader(LANES), splatter(LANES)


@intrinsic
def clip(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """NaN stays NaN."""

    def code(builder: Any, x: Any, low: Any, high: Any) -> Any:
        return lesser(builder, greater(builder, x, low), high)

    return lanewise(code, x, low, high)


@intrinsic
def power_of_two(typing: Any, x: Any) -> Any:
    """2^n, where the lowest bits of x's mantissa hold n + 127."""

    def code(builder: Any, value: Any) -> Any:
        shift = integers([23] * x.lanes)
        return builder.bitcast(builder.shl(builder.bitcast(value, shift.type), shift), value.type)

    return lanewise(code, x)


@intrinsic
def transpose(typing: Any, source: Any, first: Any, target: Any, second: Any) -> Any:
    """Transpose a square of LANES, from `source[first]` to `target[second]`.

    Both arrays hold strips.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read = address(context, builder, signature.args[:2], values[:2], Vector(LANES))
        write = address(context, builder, signature.args[2:], values[2:], Vector(LANES))
        steps = [[ir.IntType(32)(3 * row)] for row in range(LANES)]
        rows = [builder.load(builder.gep(read, step), align=4) for step in steps]
        half = LANES // 2
        zips = [[i // 2 + i % 2 * LANES + start for i in range(LANES)] for start in (0, half)]
        for _ in range(LANES.bit_length() - 1):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, integers(z)) for pair in pairs for z in zips]
        for row, step in zip(rows, steps, strict=True):
            builder.store(row, builder.gep(write, step), align=4)

    fit = fits(source, first) and fits(target, second)
    return (types.void(source, first, target, second), generate) if fit else None
