"""Organisation: the MSPD functional with neither its noise nor its units. It is not the paper's.

ΔH is estimated on two disjoint random halves of the carriers, each with its own draws, and is not
clipped. Wherever the functional squares a trace, this one multiplies the two halves' traces. Noise
that is independent between the halves then cancels on average, so the result may be negative.

Half traces are (..., split, 2, window), in units of their own automatic η, and NaN where a half has
too few carriers in a window.
"""

from collections.abc import Sequence
from typing import Any, NamedTuple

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


def random_half(carriers: int, seed: int, index: int) -> Half:
    """Halves 0 and 1 are those of the first split, 2 and 3 those of the second, and so on."""
    split, side = divmod(index, 2)
    order = seeds.generator(seed, "halves", split).permutation(carriers)
    return Half(order[side::2], seeds.derive(seed, "half", split, side))


def random_halves(carriers: int, seed: int, splits: int) -> list[Half]:
    """Both halves of each of several splits."""
    return [random_half(carriers, seed, index) for index in range(2 * splits)]


def in_units_of_eta(estimates: Sequence[np.ndarray]) -> np.ndarray:
    """Half traces, from the (..., 2, window) ΔH and Ĥ⁰ of each of `random_halves`.

    η is the mean pooled null of all halves. If that is 0, the carriers are all alike, and ΔH is 0.
    """
    delta_h, null = np.moveaxis(np.stack(estimates, axis=-2), -3, 0)
    *leading, _, windows = null.shape
    eta = auto_eta(null.reshape(*leading, -1))[..., None, None]
    return (delta_h / np.where(eta > 0, eta, 1)).reshape(*leading, -1, 2, windows)


def floored_power(first: np.ndarray, second: np.ndarray) -> np.ndarray:
    """The functional's denominator: the mean product of the two halves, plus η², which is 1.

    The mean is over the last two axes. If it is below 0 it is noise, and counts as 0.
    """
    return np.maximum(np.mean(first * second, axis=(-2, -1)), 0) + 1


def organisation(halves: np.ndarray, scales: Sequence[int]) -> Any:
    """The mean, over `scales`, of the shared power lost between blocks of r windows and of 2r.

    A ΔH far below 0 means that the carriers move as one, and its changes are no organisation. So
    a positive result is at most four times that of the traces clipped at 0. Clipping a trace that
    hovers about 0 leaves a quarter of its power, so this bound spares such traces.

    Gaps are treated as in `functional.gapped_terms`, and must be the same in all of several
    (..., split, 2, window) traces. Returns NaN if no scale has a pair of blocks.
    """
    whole, clipped = _lost_power(np.stack([halves, np.maximum(halves, 0)]), scales)
    return np.minimum(whole, 4 * np.maximum(clipped, 0))


def _lost_power(halves: np.ndarray, scales: Sequence[int]) -> np.ndarray:
    leading, terms = halves.shape[:-3], []
    both = np.flatnonzero(~np.isnan(halves[(0,) * len(leading)]).any(axis=1).all(axis=0))
    for r in scales if len(both) else ():
        pairs = _block_pairs(halves[..., both[0] : both[-1] + 1], r)
        if pairs.size:
            change = pairs - pairs.mean(axis=-1, keepdims=True)
            shared = np.mean(change[..., 0, :] * change[..., 1, :], axis=(-2, -1))
            terms.append(shared / floored_power(pairs[..., 0, :], pairs[..., 1, :]))
    return np.mean(terms, axis=0) if terms else np.full(leading, np.nan)


def _block_pairs(halves: np.ndarray, r: int) -> np.ndarray:
    """(..., pair, half, 2) means of adjacent blocks of r windows, from all splits.

    A pair is left out unless both halves have at least half of the windows in both of its blocks.
    """
    count = halves.shape[-1] // (2 * r)
    blocks = halves[..., : count * 2 * r].reshape(*halves.shape[:-1], count, 2, r).swapaxes(-4, -3)
    absent = np.isnan(blocks[(0,) * (halves.ndim - 3)])
    counting = (2 * absent.sum(axis=-1) <= r).all(axis=(-2, -1))
    return np.nanmean(blocks[..., counting, :, :, :], axis=-1)
