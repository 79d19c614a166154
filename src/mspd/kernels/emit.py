"""Pieces of LLVM code for Numba intrinsics, on vectors of any element and length."""

from collections.abc import Callable, Sequence
from functools import partialmethod
from typing import Any

from llvmlite import ir
from numba import extending
from numba.core import cgutils

intrinsic: Callable[..., Any] = extending.intrinsic
"""Numba's decorator, with looser types. Callers leave out an intrinsic's first argument, which a
type checker would reject under Numba's own annotations."""


def address(context: Any, builder: Any, kind: Any, array: Any, index: list[Any], to: Any) -> Any:
    """Return a pointer of LLVM type `to` to `array[index]`. `kind` is the array's Numba type."""
    array = context.make_array(kind)(context, builder, array)
    item = cgutils.get_item_pointer(context, builder, kind, array, index)
    return builder.bitcast(item, to.as_pointer())


def call(builder: Any, name: str, returns: Any, *arguments: Any) -> Any:
    """Call the LLVM function `name`, declaring it first if the module does not know it."""
    signature = ir.FunctionType(returns, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, signature, name), arguments)


def integers(values: Sequence[int]) -> Any:
    """A constant vector of int32."""
    return ir.Constant(ir.VectorType(ir.IntType(32), len(values)), list(values))


def broadcast(builder: Any, value: Any, width: int) -> Any:
    """A vector of `width` elements that all hold `value`."""
    blank = ir.Constant(ir.VectorType(value.type, width), None)
    first = builder.insert_element(blank, value, ir.IntType(32)(0))
    return builder.shuffle_vector(first, blank, integers([0] * width))


def lesser(builder: Any, a: Any, b: Any) -> Any:
    """b where b < a, and otherwise a."""
    return builder.select(builder.fcmp_ordered("<", b, a), b, a)


def greater(builder: Any, a: Any, b: Any) -> Any:
    """b where b > a, and otherwise a."""
    return builder.select(builder.fcmp_ordered(">", b, a), b, a)


class Integers:
    """An LLVM integer or vector of integers whose operators emit unsigned, wrapping arithmetic.

    The right operand may be a Python int, which then stands for every element.
    """

    def __init__(self, builder: Any, value: Any) -> None:
        self.builder, self.value = builder, value

    def _emit(self, operation: str, other: "Integers | int") -> "Integers":
        operand = other.value if isinstance(other, Integers) else self.value.type(other)
        return Integers(self.builder, getattr(self.builder, operation)(self.value, operand))

    __add__ = partialmethod(_emit, "add")
    __mul__ = partialmethod(_emit, "mul")
    __and__ = partialmethod(_emit, "and_")
    __or__ = partialmethod(_emit, "or_")
    __xor__ = partialmethod(_emit, "xor")
    __lshift__ = partialmethod(_emit, "shl")
    __rshift__ = partialmethod(_emit, "lshr")

    @classmethod
    def load(cls, builder: Any, pointer: Any, offset: int, kind: Any) -> "Integers":
        """Load a value of LLVM type `kind` from `offset` elements after a pointer."""
        source = builder.bitcast(builder.gep(pointer, [ir.IntType(64)(offset)]), kind.as_pointer())
        return cls(builder, builder.load(source, align=1))

    def store(self, pointer: Any, offset: int = 0) -> None:
        """Write this value `offset` elements after an LLVM pointer."""
        target = self.builder.gep(pointer, [ir.IntType(64)(offset)])
        target = self.builder.bitcast(target, self.value.type.as_pointer())
        self.builder.store(self.value, target, align=1)

    def view(self, kind: Any) -> "Integers":
        """The same bits as another type."""
        return Integers(self.builder, self.builder.bitcast(self.value, kind))

    def resize(self, bits: int) -> "Integers":
        """Cut each element to this many bits, or extend it with zeros."""
        kind, element = self.value.type, ir.IntType(bits)
        vector = isinstance(kind, ir.VectorType)
        width = kind.element.width if vector else kind.width
        if width == bits:
            return self
        cast = self.builder.zext if width < bits else self.builder.trunc
        target = ir.VectorType(element, kind.count) if vector else element
        return Integers(self.builder, cast(self.value, target))

    def spread(self, width: int) -> "Integers":
        """A vector of `width` copies of this integer."""
        return Integers(self.builder, broadcast(self.builder, self.value, width))

    def shuffle(self, other: "Integers", indices: Sequence[int]) -> "Integers":
        """Join this vector and `other` end to end, and return the elements at `indices`."""
        chosen = self.builder.shuffle_vector(self.value, other.value, integers(indices))
        return Integers(self.builder, chosen)
