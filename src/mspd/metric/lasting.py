"""Lasting organisation: heterogeneity that keeps rising and falling, at several time scales.

It is ours, and not the paper's. Like `organisation`, it multiplies the traces of two halves of the
carriers, so that their noise cancels, and it has no units. It differs in three ways:

- Rises and falls are counted apart, and the lesser decides. A decay has no rises, and scores 0.
- The run is cut into thirds, and the poorest third decides. A single flare scores 0.
- Scales are averaged by their square roots, so change that is spread over several scales counts
  for more than as much change at one.
"""

import numpy as np

from mspd.errors import MspdError
from mspd.metric.organisation import floored_power

PARTS = 3
FEWEST_WINDOWS = 2 * PARTS + 1
"""Each third must have room for one rise and one fall."""


def lasting_organisation(halves: np.ndarray) -> np.ndarray:
    """Score (..., split, 2, window) half traces, which have no gaps. The result is 0 or more."""
    windows = halves.shape[-1]
    if windows < FEWEST_WINDOWS:
        raise MspdError(f"lasting_organisation needs {FEWEST_WINDOWS} windows, not {windows}")
    scales = [2**level for level in range((windows // (2 * PARTS)).bit_length())]
    powers = [
        [_power_both_ways(part) for part in np.array_split(_changes(halves, r), PARTS, axis=-1)]
        for r in scales
    ]
    by_part = np.square(np.sqrt(powers).mean(axis=0))
    return by_part.min(axis=0) / floored_power(halves[..., 0, :], halves[..., 1, :])


def _changes(halves: np.ndarray, r: int) -> np.ndarray:
    """Half the difference between the means of each two adjacent blocks of r windows.

    The paper's functional sums its square. Here a block may begin at any window.
    """
    means = np.lib.stride_tricks.sliding_window_view(halves, r, axis=-1).mean(axis=-1)
    return (means[..., r:] - means[..., :-r]) / 2


def _power_both_ways(changes: np.ndarray) -> np.ndarray:
    """Twice the harmonic mean of the power of rises and of falls in (..., split, 2, place) changes.

    One half says whether a change is a rise, and the other confirms it, so noise adds to neither.
    If rises and falls have the same power, the result is their sum.
    """
    rises, falls = (
        np.mean(part * changes[..., ::-1, :], axis=(-3, -2, -1)).clip(0)
        for part in (np.maximum(changes, 0), np.minimum(changes, 0))
    )
    return 4 * rises * falls / np.where(rises > 0, rises + falls, 1)
