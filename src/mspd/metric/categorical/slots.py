"""The slots of the compiled categorical estimator, slid from one window to the next.

Boards are (frame, row, byte). A site is named by its western neighbour, numbered row by row, since
that is where its block begins. Symbols are renumbered in order of appearance, which keeps the
histograms short: a deterministic rule shows 512 at most, and a frozen board far fewer.
"""

from typing import NamedTuple

import numpy as np

from mspd.kernels.jit import routine
from mspd.metric.categorical.draws import SYMBOLS

# Numba checks the sign of every signed index, which costs more than the work in these loops.
_U = np.uint64
_STRIP = 10
"""A byte and the two cells east of it hold one row of each of 8 blocks."""
_BLOCK = 7 | 7 << _STRIP | 7 << 2 * _STRIP
_CENTRE = 1 << 4

EMPTY = -1


class Slots(NamedTuple):
    sites: np.ndarray
    """(slot,) the site whose symbols each slot holds, or EMPTY."""
    counts: np.ndarray
    """(slot, symbol) the histograms of the window."""
    numbers: np.ndarray
    """(SYMBOLS,) the new number of each symbol, or SYMBOLS if it has not appeared."""


@routine
def fill_strips(boards: np.ndarray, strips: np.ndarray) -> None:
    """Write to (frame, row · byte) `strips` each byte's strip and those above and below it."""
    frames, rows, length = boards.shape
    size, row = _U(rows * length), _U(length)
    flat = boards.reshape(frames, rows * length)
    padded = np.empty((rows + 2) * length, np.uint32)
    for t in range(frames):
        for i in range(size - _U(1)):
            padded[i + row] = flat[t, i] | (flat[t, i + _U(1)] & 3) << 8
        for r in range(_U(rows)):
            first, last = r * row, r * row + row - _U(1)
            padded[last + row] = flat[t, last] | (flat[t, first] & 3) << 8
        for i in range(row):
            padded[i], padded[i + size + row] = padded[i + size], padded[i + row]
        for i in range(size):
            above, own, below = padded[i], padded[i + row], padded[i + row + row]
            strips[t, i] = above | own << _STRIP | below << 2 * _STRIP


@routine
def _block(strips: np.ndarray, frame: int | np.uint64, site: int) -> np.uint64:
    """The 3 × 3 block of a site, as 9 bits."""
    cells = _U(strips[_U(frame), _U(site) >> _U(3)]) >> (_U(site) & _U(7)) & _U(_BLOCK)
    return (cells | cells >> _U(_STRIP - 3) | cells >> _U(2 * _STRIP - 6)) & _U(511)


@routine
def differ(boards: np.ndarray, others: np.ndarray) -> bool:
    """Whether `others` does not begin with `boards`."""
    size = boards[0].size
    flat, other = boards.reshape(len(boards), size), others.reshape(len(others), size)
    for t in range(len(flat)):
        bits = np.uint8(0)
        for i in range(size):
            bits = np.uint8(bits | flat[t, i] ^ other[t, i])
        if bits:
            return True
    return False


@routine
def choose(boards: np.ndarray, order: np.ndarray, chosen: np.ndarray) -> int:
    """Write to `chosen` the first sites in `order` that are active, and count them."""
    frames, rows, length = boards.shape
    flat = boards.reshape(frames, rows * length)
    ever = np.zeros(rows * length, np.uint8)
    for t in range(frames):
        for i in range(len(ever)):
            ever[i] |= flat[t, i]
    strips = np.empty((1, len(ever)), np.uint32)
    fill_strips(ever.reshape(1, rows, length), strips)
    filled = 0
    for site in order:
        chosen[filled] = site
        filled += _block(strips, 0, site) != 0
        if filled == len(chosen):
            break
    return filled


@routine
def slide(
    slots: Slots, chosen: np.ndarray, strips: np.ndarray, tape: np.ndarray, fresh: int, seen: int
) -> tuple[int, bool]:
    """Move the slots on to the window of `strips`, whose last `fresh` transitions are new.

    `tape` begins with the last window's (slot, time) symbols, and this window's begin `fresh`
    entries later. No symbol moves: a slot's new ones overwrite those that the next slot drops,
    which is why the slots are taken last to first. Only a slot that changes its site reads the
    strips that the two windows share.

    Returns:
        How many symbols have now appeared, `seen` included, and whether a histogram may differ.
    """
    sites, counts, numbers = slots
    window, moved = _U(len(strips) - 1), _U(fresh)
    changed = False
    for back in range(len(chosen)):
        slot = _U(len(chosen) - 1 - back)
        site, at = chosen[slot], slot * window
        stays = sites[slot] == site
        if not stays:
            sites[slot], changed = site, True
            for symbol in range(SYMBOLS):
                counts[slot, symbol] = 0
        first = window - moved if stays else _U(0)
        block = _block(strips, first, site)
        for t in range(first, window):
            following = _block(strips, t + _U(1), site)
            code, block = block | (following & _U(_CENTRE)) << _U(5), following
            if numbers[code] == SYMBOLS:
                numbers[code] = seen
                seen += 1
            new, old = numbers[code], tape[at + t - first]
            if not stays:
                counts[slot, new] += 1
            elif old != new:
                counts[slot, old] -= 1
                counts[slot, new] += 1
                changed = True
            tape[at + moved + t] = new
    for empty in range(len(chosen), len(sites)):
        changed |= sites[empty] != EMPTY
        sites[empty] = EMPTY
    return seen, changed
