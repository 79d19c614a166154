"""Arrays that begin on a cache line, so that no SIMD vector loaded from them spans two lines."""

import math
from collections.abc import Callable

import numpy as np
from numpy.typing import DTypeLike

_LINE = 64


def _array(make: Callable[..., np.ndarray], shape: tuple[int, ...], dtype: DTypeLike) -> np.ndarray:
    size = math.prod(shape) * np.dtype(dtype).itemsize
    memory = make(size + _LINE, np.uint8)
    first = -memory.ctypes.data % _LINE
    return memory[first : first + size].view(dtype).reshape(shape)


def empty(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """An aligned array whose values are not set."""
    return _array(np.empty, shape, dtype)


def zeros(*shape: int, dtype: DTypeLike = np.float32) -> np.ndarray:
    """An aligned array of zeros."""
    return _array(np.zeros, shape, dtype)


def copy(x: np.ndarray) -> np.ndarray:
    """An aligned float32 copy of an array."""
    result = empty(*x.shape)
    result[:] = x
    return result
