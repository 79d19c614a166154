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
from mspd.metric.functional import auto_eta, block_pairs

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


def organisation(halves: np.ndarray, scales: Sequence[int]) -> Any:
    """The mean, over `scales`, of the shared power lost between blocks of r windows and of 2r.

    A ΔH far below 0 means that the carriers move as one, and its changes are no organisation. So
    a positive result is at most four times that of the traces clipped at 0. Clipping a trace that
    hovers about 0 leaves a quarter of its power, so this bound spares such traces.

    Gaps are treated as `block_pairs` says. Returns NaN if no scale has a pair of blocks.
    """
    terms = []
    for pairs in block_pairs(np.stack([halves, np.maximum(halves, 0)]), scales).values():
        change = pairs - pairs.mean(axis=-1, keepdims=True)
        # A shared power below 0 is noise, and η² is 1.
        terms.append(_shared_power(change) / (np.maximum(_shared_power(pairs), 0) + 1))
    if not terms:
        return np.full(halves.shape[:-3], np.nan)[()]
    whole, clipped = np.mean(terms, axis=0)
    return np.minimum(whole, 4 * np.maximum(clipped, 0))


def _shared_power(pairs: np.ndarray) -> np.ndarray:
    """The mean product of the two halves' (..., pair, half, 2) values."""
    return np.mean(pairs[..., 0, :] * pairs[..., 1, :], axis=(-2, -1))
