"""ΔH of a lattice with up to 16 states, and of its surrogates.

This is the estimator of `categorical.estimator`, with the same draws, for (time, row, column) uint8
boards of any size on a torus. A site's symbol is its 3 × 3 block at t and its own state at t + 1.
State 0 is the background: a site is active in a window if one of its blocks holds any other.
"""

from collections.abc import Iterable
from functools import partial

import numpy as np

from mspd.metric import states_numba
from mspd.metric.categorical.draws import Draws, draws, draws_among
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.organisation import Half
from mspd.metric.rotated import UNTURNED

MOST_STATES = 16
_TILES_ALONG_AN_AXIS = 3


class StateLattice:
    """A history of boards, whose first window begins at the first board.

    Attributes:
        counts: (window,) active sites.
        scored: (window,) true throughout, since ΔH is 0 where no sites are active.
        samples: The size of every law.
        used: Sites that are active in at least one window.
    """

    lag = 1

    def __init__(self, boards: np.ndarray, metric: CategoricalMetric) -> None:
        self._metric, self._shape = metric, boards.shape[1:]
        self._history = np.array(boards.reshape(len(boards), -1).T, np.uint8, order="C")
        self._ever_active = self._active(0, len(boards) - 1)
        row, column = (np.arange(n) * _TILES_ALONG_AN_AXIS // n for n in self._shape)
        self._tiles = (row[:, None] * _TILES_ALONG_AN_AXIS + column).ravel()
        starts = range(0, metric.windows * metric.stride, metric.stride)
        active = np.array([self._active(start, start + metric.window) for start in starts])
        self.counts, self.used = active.sum(axis=1), int(active.any(axis=0).sum())
        self.scored, self.samples = np.ones(metric.windows, bool), metric.window

    def heterogeneity(self, seed: int, windows: np.ndarray) -> np.ndarray:
        """Ĥ and one null replicate Ĥ⁰ of some windows, as (2, window)."""
        return self.shifted(seed, [UNTURNED], windows)[:, 0]

    def shifted(self, seed: int, keys: Iterable[int], windows: np.ndarray) -> np.ndarray:
        """Ĥ and Ĥ⁰ as (2, key, window) of some windows, in the surrogate of each key.

        A surrogate shifts each site's symbols circularly in time by a random offset. The sites of
        each ninth of the board share one, since neighbours change together in any automaton, and
        surrogates that parted them would be too calm.
        """
        return self._compare(draws(self._metric, seed, len(self._history)), keys, windows)

    def half_estimate(self, half: Half) -> np.ndarray:
        """ΔH and Ĥ⁰ of one half of the sites, as (2, window)."""
        drawn = draws_among(self._metric, half.seed, half.carriers)
        observed, null = self._compare(drawn, [UNTURNED], np.arange(len(self.counts)))[:, 0]
        return np.stack([observed - null, null])

    def _compare(self, drawn: Draws, keys: Iterable[int], windows: np.ndarray) -> np.ndarray:
        metric = self._metric
        compare = partial(
            states_numba.heterogeneity,
            self._history,
            self._shape[1],
            drawn._replace(order=drawn.order[self._ever_active[drawn.order]]),
            min(metric.sites, len(drawn.order)),
            metric.window,
            metric.stride,
            self._tiles,
        )
        return np.stack([compare(np.uint64(key), windows) for key in keys], axis=1)

    def _active(self, start: int, stop: int) -> np.ndarray:
        """(site,) whether each one's block holds a state other than 0 between two times."""
        found = self._history[:, start:stop].max(axis=1).reshape(self._shape) > 0
        for axis in (0, 1):
            found = found | np.roll(found, 1, axis) | np.roll(found, -1, axis)
        return found.ravel()
