"""The categorical estimator compiled for the CPU."""

from functools import cache

import numba
import numpy as np
from numba.extending import register_jitable

from mspd.metric.categorical_draws import SYMBOLS, Draws, null_bits
from mspd.metric.settings import CategoricalMetric

register_jitable(forceinline=True)(null_bits)
U = np.uint64


@cache
def _table(window: int) -> tuple[np.ndarray, int]:
    """c · log₂ c in fixed point for c ≤ 2 · window, and the unit. Doubling c is exact."""
    unit = 1 << (56 - (2 * window).bit_length())
    counts = np.arange(2 * window + 1)
    mantissa, exponent = np.frexp(np.maximum(counts, 1))
    logarithm = np.round(np.log2(mantissa) * unit).astype(np.int64) + exponent * np.int64(unit)
    return counts * logarithm, unit


@numba.njit(cache=True)
def _mean_distance(
    symbols: np.ndarray,
    pairs: np.ndarray,
    table: np.ndarray,
    unit: int,
    counts: np.ndarray,
    ranks: np.ndarray,
) -> float:
    filled, window = symbols.shape
    rise = table[1:] - table[:-1]
    own = np.zeros(filled, np.int64)
    for i in range(filled):
        total = 0
        for t in range(window):
            rank = counts[i, symbols[i, t]]
            counts[i, symbols[i, t]] = rank + 1
            ranks[i, t] = rank
            total += rise[rank]
        own[i] = total
    result, kept = 0.0, 0
    for p in range(len(pairs)):
        i, j = pairs[p, 0], pairs[p, 1]
        if j >= filled:
            break
        gap = 2 * window * unit + own[j]
        for t in range(window):
            gap -= rise[U(counts[i, symbols[j, t]]) + U(ranks[j, t])]
        result += np.sqrt(max(gap, 0) * (np.log(2) / (2 * window * unit)))
        kept += 1
    for i in range(filled):
        for t in range(window):
            counts[i, symbols[i, t]] = 0
    return result / max(kept, 1)


@numba.njit(cache=True)
def _trace(
    boards: np.ndarray,
    drawn: Draws,
    slots: int,
    window: int,
    stride: int,
    threshold: float,
    table: np.ndarray,
    unit: int,
) -> np.ndarray:
    _, rows, length = boards.shape
    columns = 8 * length
    windows, replicates, _ = drawn.keys.shape
    result, nulls = np.zeros(windows), np.zeros(replicates)
    symbols = np.zeros((slots, window), np.uint16)
    refilled = np.zeros_like(symbols)
    pool, flat = symbols.reshape(-1), refilled.reshape(-1)
    counts, ranks = np.zeros((slots, SYMBOLS), np.uint32), np.zeros((slots, window), np.uint32)
    low = 0
    for k in range(windows):
        part = boards[k * stride : k * stride + window + 1]
        filled = 0
        for site in drawn.order:
            r, c = site // columns, site % columns
            up, down = (r - 1) % rows, (r + 1) % rows
            west = (c - 1) % columns
            a, b, shift = west // 8, (west // 8 + 1) % length, west % 8
            seen = 0
            for t in range(window):
                block = (
                    (part[t, up, a] | part[t, up, b] << 8) >> shift & 7
                    | ((part[t, r, a] | part[t, r, b] << 8) >> shift & 7) << 3
                    | ((part[t, down, a] | part[t, down, b] << 8) >> shift & 7) << 6
                )
                seen |= block
                symbols[filled, t] = block | (part[t + 1, r, c // 8] >> c % 8 & 1) << 9
            filled += seen != 0
            if filled == slots:
                break
        for replicate in range(replicates):
            key = drawn.keys[k, replicate, 0], drawn.keys[k, replicate, 1]
            for n in range(filled * window):
                flat[n] = pool[
                    U(null_bits(np.uint32(n), key, np.uint32)) * U(filled * window) >> U(32)
                ]
            nulls[replicate] = _mean_distance(
                refilled[:filled], drawn.pairs, table, unit, counts, ranks
            )
        result[k] = _mean_distance(
            symbols[:filled], drawn.pairs, table, unit, counts, ranks
        ) - np.median(nulls)
        low += result[k] <= threshold
        if 2 * low >= windows:
            break
    return result


def trace(
    boards: np.ndarray, drawn: Draws, metric: CategoricalMetric, *, threshold: float | None
) -> np.ndarray:
    """(window,) ΔH. Once half the windows are at or below `threshold`, the rest are left at 0."""
    slots = min(metric.sites, len(drawn.order))
    limit = -np.inf if threshold is None else threshold
    return _trace(boards, drawn, slots, metric.window, metric.stride, limit, *_table(metric.window))
