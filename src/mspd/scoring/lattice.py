"""A history of boards, (time, row, column), and the verdict's two tests of its sites."""

from collections.abc import Iterator
from typing import Any, Self

import numpy as np

from mspd.errors import MspdError
from mspd.metric.categorical.draws import draws, draws_among
from mspd.metric.categorical.trace_numba import heterogeneity, histories_of, near
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.functional import terms
from mspd.metric.laws import shifts, surrogate_keys
from mspd.metric.organisation import Half
from mspd.scoring.blocks import MOST_CARRIERS, TINY, Residuals, fixed_sample, residuals
from mspd.scoring.dealing import dealt_z_scores, frames_read
from mspd.scoring.options import LatticeScoring, Scoring, choose
from mspd.scoring.participation import Participation, unequal_participation
from mspd.scoring.recording import on_a_grid, tiles_of

MOST_STATES = 16
_STATES_TESTED = 4


class Lattice:
    """Boards on a grid of windows. A window of n frames holds n transitions.

    It offers what `estimate` and `verdict` use of a `Recording`, and of its laws at one lag. The
    estimator is Life's, with the same draws, and any state but 0 counts as alive.

    Attributes:
        counts: (window,) active sites.
        scored: (window,) true throughout, since ΔH is 0 where no sites are active.
        samples: The size of every law.
        used: Sites that are active in at least one window.
    """

    noun, unit, rounding, lag = "sites", 1.0, 0.0, 1

    def __init__(self, states: Any, options: LatticeScoring) -> None:
        self.options = options
        self.boards = _numbered(on_a_grid(states, "a lattice", options.frame))
        self.carriers = self.boards[0].size
        self.grid = choose(np.arange(len(self.boards) - 1), Scoring.among(dict(options), lags=[1]))
        self.metric = CategoricalMetric(
            start=1, stop=len(self.boards), window=self.grid.window, stride=self.grid.stride
        )
        if not options.activity_filter:
            self.metric = self.metric.model_copy(update={"activity_filter": None})
        self._histories = histories_of(self.boards, packed=False)
        self._tiles = tiles_of(np.arange(self.carriers), self.boards.shape[2])
        self.scored, self.samples = np.ones(self.grid.windows, bool), self.grid.window
        starts = np.arange(self.grid.windows) * self.grid.stride
        active = np.array([near(self.boards[k : k + self.samples].max(axis=0) > 0) for k in starts])
        self.counts, self.used = active.sum(axis=1), int(active.any(axis=0).sum())

    def laws(self, lag: int) -> Self:
        """The laws at the only lag, which is 1."""
        return self

    def each_lag(self) -> Iterator[Self]:
        yield self

    def heterogeneity(self, seed: int, windows: np.ndarray) -> np.ndarray:
        """Ĥ and one null replicate Ĥ⁰ of some windows, as (2, window)."""
        drawn = draws(self.metric, seed, self.carriers)
        return heterogeneity(self._histories, drawn, self.metric, windows)

    def shifted(self, seed: int, keys: np.ndarray, windows: np.ndarray) -> np.ndarray:
        """Ĥ and Ĥ⁰ as (2, key, window) of some windows, in the surrogate of each key.

        A surrogate shifts each site's symbols circularly in time by a random offset. The sites of
        each ninth of the board share one, since neighbours change together in any automaton, and
        surrogates that parted them would be too calm.
        """
        drawn = draws(self.metric, seed, self.carriers)
        found = [
            heterogeneity(self._histories, drawn, self.metric, windows, ahead=ahead[self._tiles])
            for ahead in shifts(keys, np.arange(9), len(self.boards) - 1)
        ]
        return np.stack(found, axis=1)

    def half_estimate(self, half: Half) -> np.ndarray:
        """ΔH and Ĥ⁰ of one half of the sites, as (2, window)."""
        drawn = draws_among(self.metric, half.seed, half.carriers)
        windows = np.arange(len(self.counts))
        observed, null = heterogeneity(self._histories, drawn, self.metric, windows)
        return np.stack([observed - null, null])

    def terms(self, trace: np.ndarray, eta: float | np.ndarray) -> dict[int, np.ndarray]:
        """The functional's term at each of Life's scales, for clipped (..., window) traces."""
        scales = self.metric.scales
        return dict(zip(scales, np.moveaxis(terms(trace, scales, eta), -1, 0), strict=True))


def _numbered(values: np.ndarray) -> np.ndarray:
    """(time, row, column) uint8 from 0 to 15. Larger whole numbers are renumbered in order."""
    if values.shape[3] > 1:
        raise MspdError(
            f"a site has {values.shape[3]} channels, but must have one state; number the states, "
            "or score the channels with --field (in Python, mspd.score_field)"
        )
    boards = values[..., 0]
    if np.isnan(boards).any():
        raise MspdError("some states are masked or NaN, and a lattice can have no gaps")
    found = np.unique(np.concatenate([[0], *map(np.unique, boards)]))
    if len(found) > MOST_STATES or (found % 1 != 0).any() or found[0] < 0:
        raise MspdError(
            f"the values run from {boards.min():g} to {boards.max():g}, but states are up to "
            f"{MOST_STATES} whole numbers, with 0 for the background and none below it; for "
            "continuous values use --field (in Python, mspd.score_field)"
        )
    if found[-1] < MOST_STATES:
        return np.require(boards, np.uint8, ["C", "W"])
    if boards.shape[1] == 8 * boards.shape[2] and len(found) > 2:
        raise MspdError("the boards seem to hold 8 cells in a byte; unpack them with np.unpackbits")
    return np.array([np.searchsorted(found, board).astype(np.uint8) for board in boards])


def sites_differ(boards: np.ndarray, window: int, seed: int, count: int) -> float:
    """The p-value for the null that a site's states in a window are no more its own than chance.

    A deal rotates each board along its rows, which keeps neighbours together. The test is
    two-sided, because sites that cycle through their states are more even than chance.
    """
    sites = _chosen_sites(boards)
    frames = np.arange(len(boards))
    frames = frames[frames % window < frames_read(len(boards) * len(sites), window)]
    histories = boards.reshape(len(boards), -1)[np.ix_(frames, sites)].T
    site, frame = np.indices(histories.shape).reshape(2, -1)
    (scores,) = dealt_z_scores(
        [_in_each_state(histories).reshape(histories.size, -1)],
        site << 32 | frames[frame] // window,
        frame,
        np.arange(histories.size),
        surrogate_keys(seed, "deal", count),
    )
    return float(np.mean(np.abs(scores) >= abs(scores[0]) - 1e-6))


def sites_take_part(boards: np.ndarray, length: int, seed: int, count: int) -> Participation:
    """Test how often each site changes, and holds each state, in blocks of `length` frames.

    The sites that ever change are cut into 3 × 3 tiles. Those of one tile are shifted together,
    since neighbours change together in any automaton.
    """
    varies, blocks = _varies(boards), (len(boards) - 1) // length
    sites = fixed_sample(np.flatnonzero(varies), MOST_CARRIERS)
    if not len(sites) or not blocks:
        return Participation(1.0)
    histories = boards.reshape(len(boards), -1)[: blocks * length + 1, sites].T
    changes = (histories[:, 1:] != histories[:, :-1])[..., None]
    tables = [
        _residuals(marks.reshape(len(sites), blocks, length, -1).mean(axis=2), varies.mean())
        for marks in (changes, _in_each_state(histories[:, :-1]))
    ]
    return unequal_participation(tables, seed, count, tiles_of(sites, boards.shape[2]))


def _residuals(shares: np.ndarray, varying: float) -> Residuals:
    """The residuals of a (site, block, component) table, if a share `varying` of sites change."""
    shares = shares.astype(float)
    seen = np.ptp(shares, axis=1).any(axis=1)[:, None].repeat(shares.shape[1], axis=1)
    if varying * seen.mean() > 0.9:
        # A change that all sites share may widen or narrow their scatter by any factor.
        return residuals(shares, seen.astype(float), np.array([[-np.inf], [np.inf]]))
    # A tenth of the sites or more stay as they are, so no change is shared by all.
    values = (shares - shares.mean(axis=1, keepdims=True)) * seen[..., None]
    values /= np.linalg.norm(values, axis=(1, 2), keepdims=True).clip(TINY)
    return Residuals(values, seen, np.zeros(seen.shape), np.zeros((2, 1)))


def _varies(boards: np.ndarray) -> np.ndarray:
    """(site,) whether each one ever changes."""
    return (boards.min(axis=0) < boards.max(axis=0)).ravel()


def _chosen_sites(boards: np.ndarray) -> np.ndarray:
    """At most `MOST_CARRIERS` sites, row by row. Those that ever change have the first claim."""
    varies = _varies(boards)
    spare = max(MOST_CARRIERS // 4, MOST_CARRIERS - int(varies.sum()))
    constant = fixed_sample(np.flatnonzero(~varies), spare)
    varying = fixed_sample(np.flatnonzero(varies), MOST_CARRIERS - len(constant))
    return np.union1d(constant, varying)


def _in_each_state(histories: np.ndarray) -> np.ndarray:
    """(..., state) whether each entry is in each of the commonest states but the very commonest."""
    counts = np.bincount(histories.ravel(), minlength=2)
    kinds = np.clip(np.count_nonzero(counts) - 1, 1, _STATES_TESTED)
    return (histories[..., None] == np.argsort(-counts, kind="stable")[1 : 1 + kinds]).astype("f4")
