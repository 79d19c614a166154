"""Vectors of float32 for Numba, as LLVM's portable vector types.

Numba's own vectoriser gives up on, or spends its time around, loops as short as a row of a small
grid. LLVM splits these vectors into whatever registers the CPU has. Scalars are converted to
float32 and broadcast, and no operation is reordered. Indices are neither wrapped nor checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_jitable, register_model, type_callable

LANES = 16
ROW = 3 * LANES
"""The width of a strip: one vector of each of three layers."""

routine = register_jitable(_nrt=False, error_model="numpy")
"""Marks a function that kernels call. It allocates nothing, so it need not count references."""
inline = register_jitable(_nrt=False, error_model="numpy", forceinline=True)
"""Marks a routine that is copied into its callers."""
intrinsic: Callable[..., Any] = extending.intrinsic
"""Callers leave out an intrinsic's first argument, which Numba's annotations do not allow for."""


class Vector(types.Type):
    """LANES floats, or as many booleans."""

    def __init__(self, *, boolean: bool) -> None:
        self.boolean = boolean
        super().__init__(name=f"{'bool' if boolean else 'float32'}x{LANES}")


_FLOATS, _MASK = Vector(boolean=False), Vector(boolean=True)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Vector) -> None:
        element = ir.IntType(1) if kind.boolean else ir.FloatType()
        super().__init__(manager, kind, ir.VectorType(element, LANES))


def _integers(values: list[int]) -> Any:
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), values)


def _broadcast(context: Any, builder: Any, kind: Any, value: Any) -> Any:
    if isinstance(kind, Vector):
        return value
    blank = ir.Constant(ir.VectorType(ir.FloatType(), LANES), None)
    scalar = context.cast(builder, value, kind, types.float32)
    first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, _integers([0] * LANES))


def _lanewise(emit: Callable[..., Any]) -> Callable[..., Any]:
    """Numba's code generator for `emit(builder, *vectors)`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        pairs = zip(signature.args, values, strict=True)
        return emit(builder, *(_broadcast(context, builder, *pair) for pair in pairs))

    return generate


def _operator(symbol: Any, emit: Callable[..., Any], result: Vector = _FLOATS) -> None:
    def typer(a: Any, b: Any) -> Vector | None:
        return result if isinstance(a, Vector) or isinstance(b, Vector) else None

    type_callable(symbol)(lambda context: typer)
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(symbol, *kinds)(_lanewise(emit))


_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.sub, ir.IRBuilder.fsub)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
_operator(operator.and_, ir.IRBuilder.and_, _MASK)
_operator(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), _MASK)
_operator(operator.eq, lambda builder, a, b: builder.fcmp_ordered("==", a, b), _MASK)


@intrinsic
def where(typing: Any, mask: Any, a: Any, b: Any) -> Any:
    return _FLOATS(mask, a, b), _lanewise(ir.IRBuilder.select)


@intrinsic
def clip(typing: Any, x: Any, low: Any, high: Any) -> Any:
    """NaN stays NaN."""

    def emit(builder: Any, x: Any, low: Any, high: Any) -> Any:
        x = builder.select(builder.fcmp_ordered(">", low, x), low, x)
        return builder.select(builder.fcmp_ordered("<", high, x), high, x)

    return x(x, low, high), _lanewise(emit)


@intrinsic
def muladd(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """a·b + c, in one instruction on a CPU that has it."""

    def emit(builder: Any, *values: Any) -> Any:
        kind = ir.FunctionType(values[0].type, [values[0].type] * 3)
        name = f"llvm.fmuladd.v{LANES}f32"
        return builder.call(cgutils.get_or_insert_function(builder.module, kind, name), values)

    return a(a, b, c), _lanewise(emit)


@intrinsic
def power_of_two(typing: Any, x: Any) -> Any:
    """2^n, where the lowest bits of x's mantissa hold n + 127."""

    def emit(builder: Any, value: Any) -> Any:
        shift = _integers([23] * LANES)
        return builder.bitcast(builder.shl(builder.bitcast(value, shift.type), shift), value.type)

    return x(x), _lanewise(emit)


def _address(context: Any, builder: Any, kinds: Any, values: Any) -> Any:
    """Of `array[index]`, for arguments that begin (array, index)."""
    array = context.make_array(kinds[0])(context, builder, values[0])
    parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    item = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(item, ir.VectorType(ir.FloatType(), LANES).as_pointer())


def _fits(array: Any, index: Any) -> bool:
    return array.dtype == types.float32 and array.layout == "C" and array.ndim == len(index)


@intrinsic
def full(typing: Any, value: Any) -> Any:
    return _FLOATS(value), _lanewise(lambda builder, vector: vector)


@intrinsic
def load(typing: Any, array: Any, index: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.load(_address(context, builder, signature.args, values), align=4)

    return (_FLOATS(array, index), generate) if _fits(array, index) else None


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        address = _address(context, builder, signature.args, values)
        builder.store(values[2], address, align=4)

    return (types.void(array, index, vector), generate) if _fits(array, index) else None


@intrinsic
def transpose(typing: Any, source: Any, first: Any, target: Any, second: Any) -> Any:
    """Transpose a square of LANES, from `source[first]` to `target[second]`.

    Both arrays hold strips.
    """

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        read = _address(context, builder, signature.args[:2], values[:2])
        write = _address(context, builder, signature.args[2:], values[2:])
        steps = [[ir.IntType(32)(3 * row)] for row in range(LANES)]
        rows = [builder.load(builder.gep(read, step), align=4) for step in steps]
        half = LANES // 2
        zips = [[i // 2 + i % 2 * LANES + start for i in range(LANES)] for start in (0, half)]
        for _ in range(LANES.bit_length() - 1):
            pairs = zip(rows[:half], rows[half:], strict=True)
            rows = [builder.shuffle_vector(*pair, _integers(z)) for pair in pairs for z in zips]
        for row, step in zip(rows, steps, strict=True):
            builder.store(row, builder.gep(write, step), align=4)

    fits = _fits(source, first) and _fits(target, second)
    return (types.void(source, first, target, second), generate) if fits else None
