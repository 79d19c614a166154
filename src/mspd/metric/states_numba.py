"""The compiled loops of `states`. A history is (site, time) uint8, with sites row by row."""

import numpy as np

from mspd.kernels.jit import cached, inline, routine
from mspd.metric.categorical.draws import Draws, null_bits
from mspd.metric.rotated import turn

inline(null_bits)

_U = np.uint64


@routine
def _read(history: np.ndarray, site: int, columns: int, first: int, symbols: np.ndarray) -> bool:
    """Fill in a site's symbols from transition `first` on, going round at the history's end.

    Returns whether any of their blocks holds a state other than 0.
    """
    rows, transitions = len(history) // columns, history.shape[1] - 1
    row, column = divmod(site, columns)
    before_end = min(len(symbols), transitions - first)
    early, late = symbols[:before_end], symbols[before_end:]
    symbols[:] = 0
    seen = 0
    for cell in range(10):  # the block's nine cells, and then the centre one step later
        if cell < 9:
            down, right = divmod(cell, 3)
            states = history[(row + down - 1) % rows * columns + (column + right - 1) % columns]
        else:
            for t in range(len(symbols)):
                seen |= symbols[t]
            states = history[site, 1:]
        ahead = states[first:]
        for t in range(len(early)):
            early[t] = early[t] << 4 | ahead[t]
        for t in range(len(late)):
            late[t] = late[t] << 4 | states[t]
    return seen != 0


@routine
def _number(symbols: np.ndarray, table: np.ndarray, codes: np.ndarray) -> None:
    """Give each symbol, as its code, the place where it first occurs. `table` is for hashing."""
    table[:] = -1
    mask = _U(len(table) - 1)
    for i in range(len(symbols)):
        at = _U(symbols[i]) * _U(0x9E3779B97F4A7C15) >> _U(32) & mask
        while table[at] >= 0 and symbols[table[at]] != symbols[i]:
            at = (at + _U(1)) & mask
        if table[at] < 0:
            table[at] = i
        codes[i] = table[at]


@routine
def _mean_distance(
    codes: np.ndarray, window: int, pairs: np.ndarray, tally: np.ndarray, logs: np.ndarray
) -> float:
    """The mean Jensen–Shannon distance over `pairs` of the laws that lie end to end in `codes`.

    `tally` has a zero for each code, and is left so. `logs[n]` is ln n, and 0 for n = 0.
    """
    slots = len(codes) // window
    kinds, counts = np.empty((slots, window + 1), np.uint32), np.empty((slots, window), np.uint32)
    sizes = np.zeros(slots, np.int64)
    for slot in range(slots):
        size = 0
        for code in codes[slot * window : (slot + 1) * window]:
            kinds[slot, size] = code
            size += tally[code] == 0
            tally[code] += 1
        for i in range(size):
            counts[slot, i] = tally[kinds[slot, i]]
            tally[kinds[slot, i]] = 0
        sizes[slot] = size
    total = 0.0
    for pair in range(len(pairs)):
        one, other = pairs[pair, 0], pairs[pair, 1]
        if pair == 0 or other != pairs[pair - 1, 1]:
            for i in range(sizes[other]):
                tally[kinds[other, i]] = counts[other, i]
        # Counts a and b of one symbol add a ln(2a / (a + b)) + b ln(2b / (a + b)).
        divergence, unshared = 0.0, window
        for i in range(sizes[one]):
            a, b = counts[one, i], tally[kinds[one, i]]
            divergence += a * (logs[2 * a] - logs[a + b]) + b * (logs[2 * b] - logs[a + b])
            unshared -= int(b)
        total += np.sqrt(max(divergence + unshared * logs[2], 0) / (2 * window))
        if pair == len(pairs) - 1 or other != pairs[pair + 1, 1]:
            for i in range(sizes[other]):
                tally[kinds[other, i]] = 0
    return total / len(pairs)


@cached(allocates=True)
def heterogeneity(
    history: np.ndarray,
    columns: int,
    drawn: Draws,
    slots: int,
    window: int,
    stride: int,
    tiles: np.ndarray,
    key: int,
    windows: np.ndarray,
) -> np.ndarray:
    """Ĥ and Ĥ⁰ of some `windows`, with each site shifted in time as `key` turns its tile."""
    transitions = history.shape[1] - 1
    symbols = np.empty(slots * window, np.int64)
    codes, refilled = np.empty(len(symbols), np.uint32), np.empty(len(symbols), np.uint32)
    table = np.empty(2 << int(np.ceil(np.log2(len(symbols)))), np.int32)
    tally, logs = np.zeros(len(symbols), np.uint32), np.zeros(2 * window + 1)
    for n in range(1, len(logs)):
        logs[n] = np.log(n)
    result = np.zeros((2, len(windows)))
    for i, k in enumerate(windows):
        filled = 0
        for site in drawn.order:
            first = (k * stride + turn(key, tiles[site], transitions)) % transitions
            law = symbols[filled * window : (filled + 1) * window]
            filled += _read(history, site, columns, first, law)
            if filled == slots:
                break
        pairs, pool = drawn.pairs, filled * window
        while len(pairs) and pairs[-1, 1] >= filled:
            pairs = pairs[:-1]
        if len(pairs):
            _number(symbols[:pool], table, codes)
            words = drawn.keys[k, 0, 0], drawn.keys[k, 0, 1]
            for n in range(pool):
                refilled[n] = codes[
                    _U(null_bits(np.uint32(n), words, np.uint32)) * _U(pool) >> _U(32)
                ]
            result[0, i] = _mean_distance(codes[:pool], window, pairs, tally, logs)
            result[1, i] = _mean_distance(refilled[:pool], window, pairs, tally, logs)
    return result
