"""The mean Jensen–Shannon distance between histograms, compiled for the CPU.

Take two histograms a and b of n draws each, and let f(c) = c · log₂ c. Their divergence in bits is
1 − overlap / 2n, where the overlap is Σ g(a, b) over symbols and g(a, b) = f(a + b) − f(a) − f(b).
Only shared symbols contribute, and most have small counts. So each histogram becomes the nested
sets {count > k}, and the overlap of counts capped at `LEVELS` is a weighted sum of the sizes of
their intersections. The few shared symbols with a larger count are then corrected one by one.

Overlaps are 64-bit fixed-point numbers: their sums are exact, and equal laws are at distance 0.
"""

from functools import cache
from typing import Any, NamedTuple

import numpy as np
from numba.np.unsafe import ndarray

from mspd.kernels import aligned
from mspd.kernels.jit import inline, routine
from mspd.metric.categorical.bits import GROUP, LEVELS, PARTS, WORD, compare, exceeding, lowest_bit
from mspd.metric.categorical.draws import SYMBOLS

# Numba checks the sign of every signed index, which costs more than the work in these loops.
_U = np.uint64
_TABULATED = 128
_to_tuple: Any = ndarray.to_fixed_tuple


class Comparison(NamedTuple):
    """The tables and the scratch space of `mean_distance`."""

    entropy: np.ndarray
    """(count,) f(count)."""
    corrections: np.ndarray
    """(_TABULATED²,) `_correction` of the smaller counts."""
    weights: np.ndarray
    """(PARTS,) what a symbol in each of `compare`'s parts adds to the overlap."""
    complete: int
    """The overlap of two equal histograms."""
    sets: np.ndarray
    """(group, slot, LEVELS + 1, GROUP) the symbols whose count exceeds each level."""
    overlaps: np.ndarray
    """(pair,) the overlaps so far."""
    frequent: np.ndarray
    """(pair · GROUP,) the shared symbols that await their correction."""
    occupied: np.ndarray
    """A bit for each word of `frequent`: whether it holds any symbol."""


def _entropy(draws: int) -> np.ndarray:
    """f in fixed point, rounded so that f(2c) − 2 f(c) is exactly 2c."""
    unit = 1 << (56 - (2 * draws).bit_length())
    counts = np.arange(2 * max(draws, LEVELS) + 1)
    mantissa, exponent = np.frexp(np.maximum(counts, 1))
    logarithm = np.round(np.log2(mantissa) * unit).astype(np.int64) + exponent * np.int64(unit)
    return counts * logarithm


@inline
def _correction(f: np.ndarray, a: Any, b: Any) -> Any:
    """What capping the counts a and b takes from g(a, b)."""
    c, d = np.minimum(a, _U(LEVELS)), np.minimum(b, _U(LEVELS))
    return f[a + b] - f[a] - f[b] - (f[c + d] - f[c] - f[d])


@cache
def _tables(draws: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """The first three fields of `Comparison`."""
    entropy = _entropy(draws)
    counts = np.minimum(np.arange(_TABULATED), draws).astype(_U)
    # The second differences of f are the mixed differences of g. A symbol of the last part is in
    # both mixed intersections, which the middle part counts once.
    outer, mixed, inner = np.diff(entropy[: PARTS + 2], 2)
    weights = np.array([outer, mixed, mixed + inner])
    return entropy, _correction(entropy, counts[:, None], counts).ravel(), weights


def prepare(*, slots: int, draws: int, pairs: int) -> Comparison:
    """For up to `slots` histograms of `draws` draws each, and up to `pairs` pairs of them."""
    entropy, corrections, weights = _tables(draws)
    sets = aligned.zeros(SYMBOLS // (GROUP * WORD), slots, LEVELS + 1, GROUP, dtype=np.uint64)
    return Comparison(
        entropy=entropy,
        corrections=corrections,
        weights=weights,
        complete=int(draws * entropy[2]),
        sets=sets,
        overlaps=np.zeros(pairs, np.int64),
        frequent=aligned.empty(pairs * GROUP, dtype=np.uint64),
        occupied=np.zeros(-(-pairs // 8) * 8, np.uint8),
    )


@routine
def _add_frequent(counts: np.ndarray, pairs: np.ndarray, first: int, work: Comparison) -> None:
    """Correct the overlaps for the symbols in `work.frequent`, numbered from `first`."""
    f, frequent, overlaps = work.entropy, work.frequent, work.overlaps
    for index, words in enumerate(work.occupied.view(np.uint64)):
        while words:
            at = _U(64 * index) + lowest_bit(words)
            words &= words - _U(1)
            bits, pair = frequent[at], at // _U(GROUP)
            one, other, total = counts[pairs[pair, 0]], counts[pairs[pair, 1]], 0
            while bits:
                symbol = _U(first) + at % _U(GROUP) * _U(WORD) + lowest_bit(bits)
                bits &= bits - _U(1)
                a, b = _U(one[symbol]), _U(other[symbol])
                if a | b < _U(_TABULATED):
                    total += work.corrections[a * _U(_TABULATED) + b]
                else:
                    total += _correction(f, a, b)
            overlaps[pair] += total


@routine
def mean_distance(counts: np.ndarray, symbols: int, pairs: np.ndarray, work: Comparison) -> float:
    """The mean distance over one or more (pair, 2) `pairs` of the (slot, symbol) `counts`.

    Only the first `symbols` symbols occur, and `counts` is read up to the next multiple of WORD.
    That number must not fall from one call to the next.
    """
    weights = _to_tuple(work.weights, PARTS)
    overlaps, frequent, occupied = work.overlaps, work.frequent, work.occupied
    overlaps[:], occupied[:] = 0, 0
    for group, first in enumerate(range(0, symbols, GROUP * WORD)):
        sets = work.sets[group]
        words = min(GROUP, -((first - symbols) // WORD))
        for slot in range(len(counts)):
            for word in range(words):
                for level, bits in enumerate(exceeding(counts, slot, first + word * WORD)):
                    sets[slot, level, word] = bits
        for p in range(len(pairs)):
            capped, occupied[p] = compare(
                sets, pairs[p, 0], pairs[p, 1], weights, frequent, p * GROUP
            )
            overlaps[p] += capped
        _add_frequent(counts, pairs, first, work)
    total = 0.0
    for p in range(len(pairs)):
        total += np.sqrt(max(work.complete - overlaps[p], 0))
    return total / len(pairs) * np.sqrt(np.log(2) / work.complete)
