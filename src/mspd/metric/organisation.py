"""Organisation: the MSPD functional with neither its noise nor its units. It is not the paper's.

ΔH is estimated on two disjoint random halves of the carriers, each with its own draws, and is not
clipped. Wherever the functional squares a trace, this one multiplies the two halves' traces. Noise
that is independent between the halves then cancels on average, so the result may be negative.

Half traces are (split, 2, window), in units of their own automatic η, and NaN where a half has too
few carriers in a window.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from mspd import seeds
from mspd.metric.functional import auto_eta

SPLITS = 4
"""How many times a search splits the carriers, unless it asks for another number."""
FEWEST_CARRIERS = 4
"""Each half needs two carriers to compare."""


class Half(NamedTuple):
    """One of the two halves of a split."""

    carriers: np.ndarray
    """In random order. If a window may compare only some of them, it takes the first."""
    seed: int
    """The seed of its own draws."""


def random_halves(carriers: int, seed: int, splits: int) -> list[Half]:
    """Both halves of the first split, then both of the second, and so on."""
    halves = []
    for split in range(splits):
        order = seeds.generator(seed, "halves", split).permutation(carriers)
        halves += [Half(order[i::2], seeds.derive(seed, "half", split, i)) for i in (0, 1)]
    return halves


def in_units_of_eta(estimates: Sequence[np.ndarray]) -> np.ndarray:
    """Half traces, from the (2, window) ΔH and Ĥ⁰ of each of `random_halves`.

    η is the mean pooled null of all halves. If that is 0, the carriers are all alike, and ΔH is 0.
    """
    delta_h, null = np.stack(estimates, axis=1).reshape(2, len(estimates) // 2, 2, -1)
    eta = auto_eta(null.ravel())
    return delta_h / eta if eta > 0 else delta_h


def floored_power(halves: np.ndarray) -> float:
    """The functional's denominator: the mean product of the two halves, plus η², which is 1.

    A mean product below 0 is noise, and counts as 0.
    """
    return max(float(np.nanmean(halves[:, 0] * halves[:, 1])), 0.0) + 1.0


def organisation(halves: np.ndarray, scales: Sequence[int]) -> float:
    """The mean, over `scales`, of the shared power lost between blocks of r windows and of 2r.

    Gaps are treated as in `functional.gapped_terms`. Returns NaN if no scale has a pair of blocks.
    """
    both = np.flatnonzero(~np.isnan(halves).any(axis=1).all(axis=0))
    if not len(both):
        return np.nan
    halves = halves[..., both[0] : both[-1] + 1]
    terms = []
    for r in scales:
        pairs = _block_pairs(halves, r)
        if len(pairs):
            change = pairs - pairs.mean(axis=-1, keepdims=True)
            terms.append(np.mean(change[:, 0] * change[:, 1]) / floored_power(pairs))
    return float(np.mean(terms)) if terms else np.nan


def _block_pairs(halves: np.ndarray, r: int) -> np.ndarray:
    """(pair, half, 2) means of adjacent blocks of r windows, from all splits.

    A pair is left out unless both halves have at least half of the windows in both of its blocks.
    """
    count = halves.shape[-1] // (2 * r)
    blocks = halves[..., : count * 2 * r].reshape(len(halves), 2, count, 2, r).swapaxes(1, 2)
    counting = (2 * np.isnan(blocks).sum(axis=-1) <= r).all(axis=(-2, -1))
    return np.nanmean(blocks[counting], axis=-1)
