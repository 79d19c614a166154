"""The Life-like step in Numba, with up to 64 cells to a word.

Boards are (word, row) here, so that the inner loops run down the rows and can use SIMD.
"""

import numpy as np
from numba.np.unsafe.ndarray import to_fixed_tuple

from mspd.kernels.jit import cached, inline
from mspd.substrates.life.logic import add, select, successor
from mspd.substrates.life.notation import BITS

for _function in (add, select, successor):
    inline(_function)


@cached(allocates=True, uses="*.py")
def _run(
    rule: np.ndarray, board: np.ndarray, free: np.ndarray, every: int, frames: np.ndarray
) -> None:
    """Advance one board in place, copying it to (frame, word, row) after each `every` steps."""
    words, rows = board.shape
    bits: tuple[int, ...] = to_fixed_tuple(rule, BITS)  # type: ignore[call-arg]
    one, top = np.uint64(1), np.uint64(8 * board.itemsize - 1)
    # Sums along each row, with one wrapped row above and one below.
    low = np.empty((words, rows + 2), board.dtype)
    high = np.empty_like(low)
    for frame in range(len(frames)):
        for _ in range(every):
            for w in range(words):
                before = np.uint64((w or words) - 1)
                after = np.uint64(w + 1 if w + 1 < words else 0)
                for r in range(rows):
                    cell = board[w, r]
                    west = cell << one | board[before, r] >> top
                    east = cell >> one | board[after, r] << top
                    low[w, r + 1], high[w, r + 1] = add(west, cell, east)
                low[w, 0], low[w, rows + 1] = low[w, rows], low[w, 1]
                high[w, 0], high[w, rows + 1] = high[w, rows], high[w, 1]
            for w in range(words):
                for r in range(rows):
                    above, middle = (low[w, r], high[w, r]), (low[w, r + 1], high[w, r + 1])
                    below = low[w, r + 2], high[w, r + 2]
                    board[w, r] = free[w, r] & successor(bits, board[w, r], above, middle, below)
        for w in range(words):
            for r in range(rows):
                frames[frame, w, r] = board[w, r]


def run(
    parameters: np.ndarray, boards: np.ndarray, free: np.ndarray, *, frames: int, every: int
) -> np.ndarray:
    """Run packed (world, row, byte) boards, and return their (world, frame, row, byte) frames.

    Cells outside the packed (row, byte) mask `free` are dead after every step.
    """
    word = np.dtype(f"<u{np.gcd(boards.shape[-1], 8)}")
    rules = (parameters != 0).astype(word) * word.type(np.iinfo(word).max)
    planes = np.ascontiguousarray(boards).view(word).swapaxes(1, 2).copy()
    free = free.view(word).T.copy()
    result = np.empty((len(planes), frames, *free.shape), word)
    for rule, board, out in zip(rules, planes, result, strict=True):
        _run(rule, board, free, every, out)
    packed = result.swapaxes(2, 3).ravel().view(np.uint8)
    return packed.reshape(len(planes), frames, *boards.shape[1:])
