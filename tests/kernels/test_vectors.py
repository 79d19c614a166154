import numpy as np
import pytest
from numba import njit
from numba.core.errors import TypingError
from numpy.testing import assert_array_equal

from mspd.kernels.vectors import (
    aligned_copy,
    aligned_zeros,
    clip,
    fma,
    loader,
    maximum,
    minimum,
    splatter,
    store,
    where,
)


@pytest.mark.parametrize("width", [4, 8, 16])
def test_operations_agree_with_numpy(width):
    load, splat = loader(width), splatter(width)

    @njit
    def apply(x, y, out):
        a, b = load(x, 1), load(y, (1, 0))
        store(out, (0, 0), (a + b) * (2 - a) / splat(3))
        store(out, (1, 0), fma(a, 2, b))
        store(out, (2, 0), minimum(a, b))
        store(out, (3, 0), maximum(a, b))
        store(out, (4, 0), where((a < b) & (b == 4), a, -1))
        store(out, (5, 0), clip(a, 0, b))

    x = np.resize(np.float32([0, 1, np.nan, 7, -2]), width + 1)
    y = np.resize(np.float32([4, 4, 4, 5]), (2, width))
    out = np.zeros((6, width + 1), np.float32)
    apply(x, y, out)
    a, b = x[1:], y[1]
    expected = [(a + b) * (2 - a) / 3, 2 * a + b, np.minimum(a, b), np.maximum(a, b)]
    expected += [np.where((a < b) & (b == 4), a, -1), np.clip(a, 0, b)]
    assert_array_equal(out[:, :-1], expected)
    assert not out[:, -1].any()


def test_vectors_of_two_lengths_do_not_mix():
    short, long = splatter(8), splatter(16)
    with pytest.raises(TypingError, match="float32x8, float32x16"):
        njit(lambda out: store(out, 0, short(1) + long(1)))(np.zeros(16, np.float32))


@pytest.mark.parametrize(
    "array", [np.zeros(8), np.zeros(16, np.float32)[::2], np.zeros((8, 8), np.float32)]
)
def test_an_array_that_does_not_fit_is_refused(array):
    splat = splatter(8)
    with pytest.raises(TypingError, match="store"):
        njit(lambda out: store(out, 0, splat(1)))(array)


def test_aligned_arrays_begin_on_a_cache_line():
    x = np.arange(15.0).reshape(3, 5).T
    copy, zeros = aligned_copy(x), aligned_zeros(3, 7)
    assert [array.ctypes.data % 64 for array in (copy, zeros)] == [0, 0]
    assert_array_equal(copy, x.astype(np.float32), strict=True)
    assert_array_equal(zeros, np.zeros((3, 7), np.float32), strict=True)
