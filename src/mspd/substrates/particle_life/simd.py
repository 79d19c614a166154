"""Eight float32 lanes as one Numba value.

A hidden layer of the pair network is exactly one such vector. LLVM does not find that layout by
itself, but lowers these portable vector operations to whatever the CPU has (AVX, NEON or scalars).
Arrays are flat and contiguous, and no index is checked.
"""

import operator
from collections.abc import Callable
from typing import Any

from llvmlite import ir
from numba import types
from numba.core import cgutils
from numba.extending import intrinsic, models, overload, register_model

from mspd.substrates.particle_life.jit import inlined

LANES = 8
_VECTOR = ir.VectorType(ir.FloatType(), LANES)


class VectorType(types.Type):
    def __init__(self) -> None:
        super().__init__(name=f"float32x{LANES}")


vector = VectorType()


@register_model(VectorType)
class _Model(models.PrimitiveModel):
    def __init__(self, manager: Any, kind: Any) -> None:
        super().__init__(manager, kind, _VECTOR)


def _address(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
    array = context.make_array(signature.args[0])(context, builder, arguments[0])
    return builder.bitcast(builder.gep(array.data, [arguments[1]]), _VECTOR.as_pointer())


def _is_flat(array: Any) -> bool:
    return (array.dtype, array.ndim, array.layout) == (types.float32, 1, "C")


def _load(_: Any, array: Any, index: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return builder.load(_address(context, builder, signature, arguments), align=4)

    return (vector(array, types.intp), emit) if _is_flat(array) else None


def _store(_: Any, array: Any, index: Any, value: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        builder.store(arguments[2], _address(context, builder, signature, arguments), align=4)

    return (types.void(array, types.intp, vector), emit) if _is_flat(array) else None


def _operation(signature: Any, emit: Callable[..., Any]) -> Any:
    """A Numba function whose code is `emit(builder, *arguments)`."""

    def code(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        return emit(builder, *arguments)

    typers = (
        lambda _, a: (signature, code),
        lambda _, a, b: (signature, code),
        lambda _, a, b, c: (signature, code),
    )
    return intrinsic(typers[len(signature.args) - 1])


def _llvm(name: str) -> Callable[..., Any]:
    def emit(builder: Any, *arguments: Any) -> Any:
        kind = ir.FunctionType(_VECTOR, [_VECTOR] * len(arguments))
        function = cgutils.get_or_insert_function(builder.module, kind, f"llvm.{name}.v{LANES}f32")
        return builder.call(function, arguments)

    return emit


def _splat(builder: Any, value: Any) -> Any:
    index = ir.IntType(32)
    first = builder.insert_element(_VECTOR(ir.Undefined), value, index(0))
    return builder.shuffle_vector(first, first, ir.VectorType(index, LANES)(None))


def _pick(comparison: str) -> Callable[..., Any]:
    return lambda builder, a, b: builder.select(builder.fcmp_ordered(comparison, b, a), b, a)


def _below(builder: Any, a: Any, b: Any) -> Any:
    bits = builder.bitcast(builder.fcmp_ordered("<", a, b), ir.IntType(LANES))
    return builder.zext(bits, ir.IntType(64))


load: Any = intrinsic(_load)
"""`array[index : index + 8]`."""
store: Any = intrinsic(_store)
"""`array[index : index + 8] = value`."""
splat = _operation(vector(types.float32), _splat)
"""One number in every lane."""
fma = _operation(vector(vector, vector, vector), _llvm("fmuladd"))
"""a · b + c, fused where the CPU can."""
sqrt = _operation(vector(vector), _llvm("sqrt"))
rint = _operation(vector(vector), _llvm("rint"))
minimum = _operation(vector(vector, vector), _pick("<"))
"""Keeps a NaN in its first argument, as does `maximum`."""
maximum = _operation(vector(vector, vector), _pick(">"))
below = _operation(types.int64(vector, vector), _below)
"""An integer whose bit k says whether a < b in lane k."""


def _define(symbol: Any, emit: Callable[..., Any]) -> None:
    operation = _operation(vector(vector, vector), emit)

    @overload(symbol)
    def _(a: Any, b: Any) -> Any:
        def apply(a: Any, b: Any) -> Any:
            return operation(a, b)

        return apply if a == b == vector else None


_define(operator.add, ir.IRBuilder.fadd)
_define(operator.sub, ir.IRBuilder.fsub)
_define(operator.mul, ir.IRBuilder.fmul)
_define(operator.truediv, ir.IRBuilder.fdiv)


@inlined
def tanh(x: Any) -> Any:
    """A rational function of degrees 9 and 8, fitted for the least relative error on [0, 8].

    With float32 rounding, that error is below 5e-7 everywhere.
    """
    x = maximum(minimum(x, splat(8.0)), splat(-8.0))
    s = x * x
    p = fma(s, splat(1.529244623e-08), splat(2.193911402e-05))
    q = fma(s, splat(8.547688490e-07), splat(3.415717602e-04))
    p, q = fma(s, p, splat(3.574312713e-03)), fma(s, q, splat(2.617480150e-02))
    p, q = fma(s, p, splat(1.344679481e-01)), fma(s, q, splat(4.678012412e-01))
    return x * fma(s, p, splat(1.0)) / fma(s, q, splat(1.0))
