"""Pointers and SIMD vectors of float32 as Numba values. A vector's width is its length.

Numba's own vectoriser skips short loops, or spends longer setting them up than running them. These
are LLVM's portable vectors, which LLVM fits to the CPU's registers (AVX, NEON or scalars).

Only `loader` and `splatter` are given a width; other functions take it from their arguments.
Vectors have `+ - * / < ==`, and the masks that comparisons give have `&`. Scalars are converted to
float32 and broadcast, and no operation is reordered. An index is a tuple, or an integer for a flat
array or a pointer. Arrays are contiguous float32, and indices are neither wrapped nor checked.

An array is passed to a function as seven words or more, and every index into it is tested for its
sign and multiplied by strides that the compiler does not know. A pointer is one word, and
`pointer[i]` is one instruction. It does not keep its array alive, and nothing checks its bounds.
"""

import math
import operator
from collections.abc import Callable, Sequence
from functools import wraps
from typing import Any

import numpy as np
from llvmlite import ir
from numba import extending, types
from numba.core import cgutils
from numba.extending import lower_builtin, models, register_model, type_callable

intrinsic: Callable[..., Any] = extending.intrinsic
"""Numba's decorator, with looser types. Callers leave out an intrinsic's first argument, which a
type checker would reject under Numba's own annotations."""
Pointer = Any
"""What `pointer` returns, for annotations."""
_LINE = 64


def integers(values: Sequence[int]) -> Any:
    """A constant vector of int32."""
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), list(values))


def _indexable(array: Any, index: Any) -> bool:
    """Whether these Numba types are a pointer or contiguous array, and an index of one element."""
    if isinstance(array, types.CPointer):
        return isinstance(index, types.Integer)
    axes = len(index) if isinstance(index, types.BaseTuple) else 1
    return isinstance(array, types.Array) and (array.layout, array.ndim) == ("C", axes)


def address(context: Any, builder: Any, kinds: Any, values: Any, to: Any) -> Any:
    """Return a pointer of LLVM type `to` to `array[index]`.

    `values` are an intrinsic's arguments, of which the first two are the array and the index.
    `kinds` are their Numba types.
    """
    parts: Any = [(values[1], kinds[1])]
    if not isinstance(kinds[1], types.Integer):
        parts = zip(cgutils.unpack_tuple(builder, values[1]), kinds[1], strict=True)
    index = [context.cast(builder, part, kind, types.intp) for part, kind in parts]
    if isinstance(kinds[0], types.CPointer):
        item = builder.gep(values[0], index)
    else:
        array = context.make_array(kinds[0])(context, builder, values[0])
        item = cgutils.get_item_pointer(context, builder, kinds[0], array, index)
    return builder.bitcast(item, to.as_pointer())


@intrinsic
def pointer(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to `array[index]`, where `array` may itself be a pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(array.dtype)
        return address(context, builder, signature.args, values, element)

    if not _indexable(array, index):
        return None
    return types.CPointer(array.dtype)(array, index), generate


class Vector(types.Type):
    """The Numba type of `width` floats, or of as many booleans."""

    def __init__(self, width: int, *, boolean: bool = False) -> None:
        self.width, self.boolean = width, boolean
        super().__init__(name=f"{'bool' if boolean else 'float32'}x{width}")

    @property
    def llvm(self) -> Any:
        """The same type in LLVM."""
        return ir.VectorType(ir.IntType(1) if self.boolean else ir.FloatType(), self.width)


@register_model(Vector)
class _Model(models.PrimitiveModel):
    """Tells Numba to hold a `Vector` as one LLVM value."""

    def __init__(self, manager: Any, kind: Vector) -> None:
        super().__init__(manager, kind, kind.llvm)


def _result(*kinds: Any, boolean: bool = False) -> Vector | None:
    """The type of an element-wise result, or None unless the vectors all have one width."""
    widths = {kind.width for kind in kinds if isinstance(kind, Vector)}
    return Vector(widths.pop(), boolean=boolean) if len(widths) == 1 else None


def _generator(code: Callable[..., Any]) -> Callable[..., Any]:
    """A Numba code generator that broadcasts the scalar arguments and then calls `code`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        def vector(kind: Any, value: Any) -> Any:
            if isinstance(kind, Vector):
                return value
            scalar = context.cast(builder, value, kind, types.float32)
            blank = Vector(signature.return_type.width).llvm(None)
            first = builder.insert_element(blank, scalar, ir.IntType(32)(0))
            return builder.shuffle_vector(first, blank, integers([0] * blank.type.count))

        return code(builder, *map(vector, signature.args, values))

    return generate


def elementwise(code: Callable[..., Any]) -> Callable[..., Any]:
    """Turn `code(builder, *vectors)`, which emits LLVM code, into a function of vectors."""

    @wraps(code)
    def match(typing: Any, *kinds: Any) -> Any:
        result = _result(*kinds)
        return None if result is None else (result(*kinds), _generator(code))

    return intrinsic(match)


def _operator(symbol: Any, code: Callable[..., Any], *, boolean: bool = False) -> None:
    """Teach Numba one binary operator, between two vectors or a vector and a number."""
    type_callable(symbol)(lambda context: lambda a, b: _result(a, b, boolean=boolean))
    for kinds in ((Vector, Vector), (Vector, types.Number), (types.Number, Vector)):
        lower_builtin(symbol, *kinds)(_generator(code))


_operator(operator.add, ir.IRBuilder.fadd)
_operator(operator.sub, ir.IRBuilder.fsub)
_operator(operator.mul, ir.IRBuilder.fmul)
_operator(operator.truediv, ir.IRBuilder.fdiv)
_operator(operator.and_, ir.IRBuilder.and_, boolean=True)
_operator(operator.lt, lambda builder, a, b: builder.fcmp_ordered("<", a, b), boolean=True)
_operator(operator.eq, lambda builder, a, b: builder.fcmp_ordered("==", a, b), boolean=True)


def _builtin(builder: Any, name: str, *vectors: Any) -> Any:
    """Call one of LLVM's own functions of floats."""
    kind = vectors[0].type
    signature, name = ir.FunctionType(kind, [kind] * len(vectors)), f"llvm.{name}.v{kind.count}f32"
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), vectors)


def lesser(builder: Any, a: Any, b: Any) -> Any:
    """The lesser of `a` and `b` in each element. A NaN in `a` is kept."""
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def greater(builder: Any, a: Any, b: Any) -> Any:
    """The greater of `a` and `b` in each element. A NaN in `a` is kept."""
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


minimum, maximum = elementwise(lesser), elementwise(greater)


@elementwise
def clip(builder: Any, x: Any, low: Any, high: Any) -> Any:
    """Limit each element to the range from `low` to `high`. NaN stays NaN."""
    return lesser(builder, greater(builder, x, low), high)


@elementwise
def fma(builder: Any, a: Any, b: Any, c: Any) -> Any:
    """a · b + c, fused where the CPU can."""
    return _builtin(builder, "fmuladd", a, b, c)


@elementwise
def sqrt(builder: Any, x: Any) -> Any:
    """The square root of each element."""
    return _builtin(builder, "sqrt", x)


@elementwise
def rint(builder: Any, x: Any) -> Any:
    """Each element rounded to the nearest whole number."""
    return _builtin(builder, "rint", x)


@elementwise
def where(builder: Any, mask: Any, a: Any, b: Any) -> Any:
    """The elements of `a` where the mask is set, and those of `b` elsewhere."""
    return builder.select(mask, a, b)


@intrinsic
def bits(typing: Any, mask: Any) -> Any:
    """An integer whose bit k is element k of a mask."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        return builder.zext(builder.bitcast(values[0], ir.IntType(mask.width)), ir.IntType(64))

    return types.int64(mask), generate


def fits(array: Any, index: Any) -> bool:
    """Whether these Numba types are a float32 array or pointer, and an index into it."""
    return _indexable(array, index) and array.dtype == types.float32


def splatter(width: int) -> Any:
    """Return a function `splat(value)`, which makes a vector of `width` copies of a number."""

    @intrinsic
    def splat(typing: Any, value: Any) -> Any:
        return Vector(width)(value), _generator(lambda builder, vector: vector)

    return splat


def loader(width: int) -> Any:
    """Return a function `load(array, index)`, which reads `width` numbers from that index on."""
    vector = Vector(width)

    @intrinsic
    def load(typing: Any, array: Any, index: Any) -> Any:
        def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
            source = address(context, builder, signature.args, values, vector.llvm)
            return builder.load(source, align=4)

        return (vector(array, index), generate) if fits(array, index) else None

    return load


@intrinsic
def store(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Write a vector to the numbers that begin at `array[index]`."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        target = address(context, builder, signature.args, values, vector.llvm)
        builder.store(values[2], target, align=4)

    return (types.void(array, index, vector), generate) if fits(array, index) else None


def aligned_zeros(*shape: int) -> np.ndarray:
    """Float32 zeros that begin on a cache line, so that no vector loaded from them spans two."""
    size = 4 * math.prod(shape)
    memory = np.zeros(size + _LINE, np.uint8)
    first = -memory.ctypes.data % _LINE
    return memory[first : first + size].view(np.float32).reshape(shape)


def aligned_copy(x: np.ndarray) -> np.ndarray:
    """An aligned float32 copy of an array."""
    result = aligned_zeros(*x.shape)
    result[:] = x
    return result
