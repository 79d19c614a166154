"""Plain pointers into contiguous arrays, for the innermost loops of Numba kernels.

An array is passed to a function as seven words or more, and every index into it is tested for its
sign and multiplied by strides that the compiler does not know. A pointer is one word, and
`pointer[i]` is one instruction. It does not keep its array alive, and nothing checks its bounds.
"""

from typing import Any

from numba import types
from numba.core import cgutils

from mspd.kernels import emit
from mspd.kernels.emit import intrinsic

Pointer = Any
"""What `pointer` returns, for annotations."""


def indexable(array: Any, index: Any) -> bool:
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
        return builder.bitcast(builder.gep(values[0], index), to.as_pointer())
    return emit.address(context, builder, kinds[0], values[0], index, to)


@intrinsic
def pointer(typing: Any, array: Any, index: Any) -> Any:
    """A pointer to `array[index]`, where `array` may itself be a pointer."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> Any:
        element = context.get_data_type(array.dtype)
        return address(context, builder, signature.args, values, element)

    if not indexable(array, index):
        return None
    return types.CPointer(array.dtype)(array, index), generate
