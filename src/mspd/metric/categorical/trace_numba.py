"""The categorical estimator compiled for the CPU, for Life's boards and for any other lattice.

Take two histograms a and b of n draws each, and let f(c) = c · log₂ c. Their Jensen–Shannon
divergence in bits is 1 − overlap / 2n, where the overlap is Σ f(a + b) − f(a) − f(b) over symbols.
Overlaps are 64-bit fixed-point numbers: their sums are exact, and equal laws are at distance 0.

Indices are unsigned where that spares Numba a test of their sign, which costs more than the work.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from mspd.kernels.jit import cached, inline, routine
from mspd.kernels.vectors import pointer
from mspd.metric.categorical.draws import SYMBOLS, Draws, null_bits
from mspd.metric.estimator_settings import CategoricalMetric

inline(null_bits)

_U = np.uint64
_LONGEST_TABULATED = 256


class Histories(NamedTuple):
    """The boards of one run, laid out so that a site's symbols come from three runs of memory."""

    strips: np.ndarray
    """(row, strip, frame) uint16. A strip holds some cells of a row from the lowest bits up, and
    then at least the next two cells."""
    bits: int
    """The bits of a cell: 1 with 8 cells to a strip, or 4 with one."""
    ever_active: np.ndarray
    """(site,) false if a site's block is empty in every frame. Sites are numbered row by row."""


def histories_of(boards: np.ndarray, *, packed: bool) -> Histories:
    """From (frame, row, column) uint8 states up to 15, or from boards that are `packed` in bits."""
    strips = np.empty((*boards.shape[1:], len(boards)), np.uint16)
    boards = np.ascontiguousarray(boards).view()
    boards.setflags(write=False)  # or Numba would compile once more for writable boards
    _lay_out(boards, 8 if packed else 4, strips)
    ever = np.bitwise_or.reduce(boards)
    cells = np.unpackbits(ever, axis=-1, bitorder="little") if packed else ever
    return Histories(strips, 1 if packed else 4, near(cells > 0))


@cached(allocates=False, uses="draws.py")
def _lay_out(boards: np.ndarray, width: int, strips: np.ndarray) -> None:
    """Join each byte of `width` bits with the next two, for a few frames at a time."""
    frames, rows, length = boards.shape
    for first in range(0, frames, 32):
        for row in range(rows):
            for i in range(length):
                j, k, out = _U((i + 1) % length), _U((i + 2) % length), strips[row, i, first:]
                for t, line in enumerate(boards[first : first + 32, row]):
                    out[t] = line[i] | (line[j] | line[k] << width) << width


def near(marked: np.ndarray) -> np.ndarray:
    """(site,) whether each one's block holds a cell that is `marked` in a (row, column) board."""
    for axis in (0, 1):
        marked = marked | np.roll(marked, 1, axis) | np.roll(marked, -1, axis)
    return marked.ravel()


class _Room(NamedTuple):
    """Tables and scratch space. A *code* is a small number that stands for a symbol."""

    f: np.ndarray
    """(count,) f in fixed point."""
    overlaps: np.ndarray
    """(count · count,) what a symbol adds to an overlap, or empty if the window is too long."""
    symbols: np.ndarray
    """(slot, time) those of a board of several states."""
    places: np.ndarray
    """(slot · time,) the places in the pool that the null draws."""
    laws: np.ndarray
    """(slot, time) codes."""
    refilled: np.ndarray
    """The same for one replicate of the null."""
    measured: np.ndarray
    """The `laws` whose distance was measured last."""
    counts: np.ndarray
    """(slot, time) how often each code occurs in its slot, and 0 after its first place there."""
    tally: np.ndarray
    """(code,) zeros, except while a slot is counted."""
    hashed: np.ndarray
    """The hash table of `_number`."""
    nulls: np.ndarray
    """(replicate,) distances."""


@lru_cache(maxsize=8)
def _tables(window: int) -> tuple[np.ndarray, np.ndarray]:
    """The first two fields of `_Room`. f is rounded so that f(2c) − 2 f(c) is exactly 2c."""
    unit, counts = 1 << (56 - (2 * window).bit_length()), np.arange(2 * window + 1)
    mantissa, exponent = np.frexp(np.maximum(counts, 1))
    f = counts * (np.round(np.log2(mantissa) * unit).astype(np.int64) + exponent * np.int64(unit))
    a = np.arange(window + 1 if window <= _LONGEST_TABULATED else 0)
    return f, (f[a[:, None] + a] - f[a[:, None]] - f[a]).ravel()


def _allocate(slots: int, window: int, nulls: int) -> _Room:
    codes = max(SYMBOLS, slots * window)
    kind = np.min_scalar_type(codes)
    return _Room(
        *_tables(window),
        symbols=np.empty((slots, window), np.uint64),
        places=np.empty(slots * window, kind),
        laws=np.empty((slots, window), kind),
        refilled=np.empty((slots, window), kind),
        measured=np.empty((slots, window), kind),
        counts=np.empty((slots, window), kind),
        tally=np.zeros(codes, kind),
        hashed=np.empty(2 << codes.bit_length(), np.int32),
        nulls=np.empty(nulls),
    )


@inline
def _read(strips: np.ndarray, bits: int, site: int, first: int, symbols: np.ndarray) -> bool:
    """Fill in a site's symbols from transition `first` on, and say whether it is active in them."""
    rows, per_strip = len(strips), 8 if bits == 1 else 1
    columns, width = strips.shape[1] * per_strip, 3 * bits
    row, column = divmod(site, columns)
    strip, place = divmod((column or columns) - 1, per_strip)
    above = pointer(strips, ((row or rows) - 1, strip, first))
    middle = pointer(strips, (row, strip, first))
    below = pointer(strips, (row + 1 if row + 1 < rows else 0, strip, first))
    three, one, largest = (1 << width) - 1, (1 << bits) - 1, symbols.dtype.type(0)
    for t in range(len(symbols)):
        block = (above[t] >> place & three) << width | middle[t] >> place & three
        block = block << width | below[t] >> place & three
        symbols[t] = block << bits | middle[t + 1] >> place + bits & one
        largest = max(largest, symbols[t])
    return largest > one


@inline
def _fill(
    strips: np.ndarray,
    bits: int,
    order: np.ndarray,
    start: int,
    ahead: np.ndarray,
    laws: np.ndarray,
) -> int:
    """Fill (slot, time) `laws` with the symbols of the first active sites, and count those.

    Each site is read from transition `start` plus its entry of `ahead`, going round at the end.
    """
    transitions, filled = strips.shape[2] - 1, 0
    for site in order:
        first = start + ahead[site]
        first -= transitions * (first >= transitions)
        active = _read(strips, bits, site, first, laws[filled, : transitions - first])
        if transitions - first < laws.shape[1]:
            active |= _read(strips, bits, site, 0, laws[filled, transitions - first :])
        filled += active
        if filled == len(laws):
            break
    return filled


@routine
def _number(room: _Room, count: int) -> None:
    """Give each of the first `count` symbols, as its code, the place where it first occurs."""
    symbols, codes, hashed = pointer(room.symbols, (0, 0)), pointer(room.laws, (0, 0)), room.hashed
    hashed[:] = -1
    mask = _U(len(hashed) - 1)
    for i in range(count):
        at = symbols[i] * _U(0x9E3779B97F4A7C15) >> _U(32) & mask
        while hashed[at] >= 0 and symbols[hashed[at]] != symbols[i]:
            at = (at + _U(1)) & mask
        if hashed[at] < 0:
            hashed[at] = i
        codes[i] = hashed[at]


@routine
def _refill(room: _Room, size: int, key: np.ndarray) -> None:
    """One replicate of the null: `size` draws from the first `size` codes."""
    pool, refilled = pointer(room.laws, (0, 0)), pointer(room.refilled, (0, 0))
    places, words = room.places, (key[0], key[1])
    for n in range(size):
        places[n] = _U(null_bits(np.uint32(n), words, np.uint32)) * _U(np.uint32(size)) >> _U(32)
    for n in range(size):
        refilled[n] = pool[places[n]]


@routine
def _mean_distance(laws: np.ndarray, pairs: np.ndarray, room: _Room) -> float:
    """The mean distance between `pairs` of the (slot, time) `laws` of codes.

    Each slot in turn is counted in the tally, where its earlier partners look up their codes.
    """
    f, overlaps, counts, tally = room.f, room.overlaps, room.counts, room.tally
    window = laws.shape[1]
    complete, total, pair = window * f[2], 0.0, 0
    for slot in range(pairs[-1, 1] + 1):
        for t in range(window):
            tally[laws[slot, t]] += 1
        while pair < len(pairs) and pairs[pair, 1] == slot:
            other, gap = _U(pairs[pair, 0]), complete
            for t in range(window):
                a, b = _U(counts[other, t]), _U(tally[laws[other, t]])
                gap -= overlaps[a * _U(window + 1) + b] if len(overlaps) else f[a + b] - f[a] - f[b]
                if gap <= 0:  # this also keeps LLVM from vectorising the loop, at half the speed
                    break
            total += np.sqrt(max(gap, 0))
            pair += 1
        for t in range(window):
            code = laws[slot, t]
            counts[slot, t], tally[code] = tally[code], 0
    return total / len(pairs) * np.sqrt(np.log(2) / complete)


@routine
def _replaces(old: np.ndarray, new: np.ndarray) -> bool:
    """Copy `new` to the start of `old`, and say whether that changed it."""
    before, after, changed = pointer(old, (0, 0)), pointer(new, (0, 0)), False
    for i in range(new.size):
        changed |= before[i] != after[i]
        before[i] = after[i]
    return changed


@routine
def _median(values: np.ndarray) -> float:
    """The median of a few values, sorted in place; `np.median` would add seconds of compilation."""
    for last in range(1, len(values)):
        for i in range(last):
            values[i], values[last] = min(values[i], values[last]), max(values[i], values[last])
    return (values[(len(values) - 1) // 2] + values[len(values) // 2]) / 2


@cached(allocates=False, uses="draws.py")
def _score(
    histories: Histories,
    drawn: Draws,
    starts: np.ndarray,
    ahead: np.ndarray,
    threshold: float,
    room: _Room,
    result: np.ndarray,
) -> None:
    """Write `heterogeneity` of the windows from `starts` on to `result`, which holds zeros."""
    laws, window, observed, last_filled, low = room.laws, room.laws.shape[1], 0.0, 0, 0
    for k, start in enumerate(starts):
        if histories.bits == 1:  # these symbols are few enough to be their own codes
            filled = _fill(histories.strips, 1, drawn.order, start, ahead, laws)
        else:
            filled = _fill(histories.strips, 4, drawn.order, start, ahead, room.symbols)
            _number(room, filled * window)
        pairs = drawn.pairs
        while len(pairs) and pairs[-1, 1] >= filled:
            pairs = pairs[:-1]
        if len(pairs):
            for r in range(len(room.nulls)):
                _refill(room, filled * window, drawn.keys[k, r])
                room.nulls[r] = _mean_distance(room.refilled, pairs, room)
            # On a board whose period divides the stride, only the null differs between windows.
            if _replaces(room.measured, laws[:filled]) or filled != last_filled:
                observed, last_filled = _mean_distance(laws, pairs, room), filled
            result[0, k], result[1, k] = observed, _median(room.nulls)
        low += result[0, k] - result[1, k] <= threshold
        if 2 * low >= len(starts):
            break


def heterogeneity(
    histories: Histories,
    drawn: Draws,
    metric: CategoricalMetric,
    windows: np.ndarray,
    *,
    ahead: np.ndarray | None = None,
    threshold: float | None = None,
) -> np.ndarray:
    """Ĥ and Ĥ⁰ as (2, window).

    Args:
        histories: The boards. Window 0 begins at the first.
        drawn: The draws, with the keys of window 0 first.
        metric: What gives the sizes of windows and the number of slots.
        windows: The numbers of the windows to score.
        ahead: (site,) by how many transitions a surrogate shifts each site, circularly.
        threshold: Once half of the windows have a ΔH at or below this, the rest stay 0.
    """
    order, result = drawn.order[histories.ever_active[drawn.order]], np.zeros((2, len(windows)))
    _score(
        histories,
        Draws(order, drawn.pairs, drawn.keys[windows]),
        windows * metric.stride,
        np.zeros(len(histories.ever_active), np.int64) if ahead is None else ahead,
        -np.inf if threshold is None else float(threshold),
        _allocate(min(metric.sites, len(drawn.order)), metric.window, metric.nulls),
        result,
    )
    return result
