"""From a history of boards, (time, row, column), to its ΔH trace, MSPD and chance level."""

from collections.abc import Callable

import numpy as np
from numpy.typing import ArrayLike

from mspd.errors import MspdError
from mspd.metric.categorical.estimator import CategoricalEstimator
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.functional import terms
from mspd.metric.states import MOST_STATES, StateLattice
from mspd.scoring.chance import Chance, check_count, default_count, judge, shortness
from mspd.scoring.cores import progress, spread
from mspd.scoring.options import LatticeScoring, Scoring
from mspd.scoring.result import Estimate, LagScore
from mspd.scoring.surrogates import keys
from mspd.scoring.window_grid import choose

# Measured on one core. They only choose the default number of surrogates, the same on any machine.
_SECONDS_PER_SYMBOL, _SECONDS_PER_CELL = 5e-8, 3e-9


def checked_boards(states: ArrayLike) -> np.ndarray:
    """(time, row, column) uint8, if the states are whole numbers from 0 to 15."""
    try:
        values = np.asarray(states)
    except ValueError:
        raise MspdError("the boards are not all of one shape") from None
    if values.ndim != 3 or values.dtype.kind not in "biuf":
        raise MspdError(
            "states must be whole numbers of shape (time, row, column), "
            f"not {values.dtype} of shape {values.shape}"
        )
    if min(values.shape[1:]) < 3 or len(values) < 2:
        raise MspdError(
            f"a lattice needs 2 or more boards of at least 3 × 3 cells, not shape {values.shape} "
            "as (time, row, column)"
        )
    if np.ma.is_masked(states):
        raise MspdError("some states are masked, and a lattice can have no gaps")
    for time, board in enumerate(values):
        if not (usable := (board >= 0) & (board < MOST_STATES) & (board == board.round())).all():
            row, column = np.argwhere(~usable)[0]
            raise MspdError(
                f"time {time}, row {row}, column {column}: the state {board[row, column]:g} is not "
                f"a whole number from 0 to {MOST_STATES - 1}; number the states, at most "
                f"{MOST_STATES} of them, from 0 for the background"
            )
    return np.require(values, np.uint8, ["C", "W"])


class Lattice:
    """Checked boards on a grid of windows. A window of n frames holds n transitions."""

    def __init__(self, boards: np.ndarray, options: LatticeScoring) -> None:
        self.boards, self._eta = boards, options.eta
        windows = Scoring(window=options.window, stride=options.stride, lags=(1,))
        self.grid = choose(np.arange(len(boards) - 1), windows)
        self.metric = CategoricalMetric(
            start=1,
            stop=len(boards),
            window=self.grid.window,
            stride=self.grid.stride,
            eta=options.eta,
            **({} if options.activity_filter else {"activity_filter": None}),
        )
        self._estimator = CategoricalEstimator(self.metric)
        self._states = StateLattice(boards, self.metric)

    def estimate(self, seeds: range) -> list[Estimate]:
        """The score for each of the estimator's seeds."""
        active, metric = self._states.active_sites(), self.metric
        found = []
        for seed, delta_h in zip(seeds, spread(self._delta_h(), seeds), strict=True):
            each = terms(np.maximum(delta_h, 0), metric.scales, self._eta)
            score = LagScore(
                lag=1,
                mspd=float(self._estimator.mspd(delta_h)),
                delta_h=delta_h,
                terms=dict(zip(metric.scales, each * self._estimator.passes(delta_h), strict=True)),
                eta=self._eta,
                samples=metric.window,
                window_carriers=active.sum(axis=1),
                carriers_used=int(active.any(axis=0).sum()),
            )
            found.append(Estimate(self.grid, seed, (score,)))
        return found

    def chance_level(self, seed: int, count: int | None) -> Chance | None:
        """Judge the score by `count` surrogates of each kind, as `surrogates.chance_level` does.

        To deal the states out afresh, each board is translated by its own offset.
        """
        grid, metric = self.grid, self.metric
        if count is None:
            symbols = grid.windows * grid.window * min(metric.sites, self.boards[0].size)
            work = symbols * _SECONDS_PER_SYMBOL + self.boards.size * _SECONDS_PER_CELL
            count = default_count(work)
        if count == 0:
            return None
        check_count(count, grid.windows)

        def both(pair: tuple[int, int]) -> tuple[float, np.ndarray]:
            dealt = np.subtract(*StateLattice(self.boards, metric, pair[0]).heterogeneity(seed))
            shifted = np.subtract(*self._states.heterogeneity(seed, pair[1]))
            return np.maximum(dealt, 0).mean(), shifted

        results = []
        pairs = zip(keys(seed, "deal", count), keys(seed, "shift", count), strict=True)
        with progress(f"{count} surrogates", count + 1) as advance:
            for result in spread(both, pairs):
                results.append(result)
                advance(1)
        amplitudes, traces = map(np.array, zip(*results, strict=True))
        short = shortness(life=len(self.boards), window=grid.window, windows=grid.windows, of="it")
        return judge(amplitudes, {1: (self._estimator.mspd(traces), traces)}, short)

    def cautions(self, found: Estimate) -> list[str]:
        """What a user should know before trusting the score, a line each."""
        lines = []
        if not self._estimator.passes(found.best.delta_h):
            lines.append(
                f"MSPD is set to 0, as ΔH is above {self.metric.activity_filter} in no more than "
                "half of the windows; turn the activity filter off to score such a lattice"
            )
        if np.median(self._states.heterogeneity(found.seed)[0]) > 0.99 * np.sqrt(np.log(2)):
            lines.append(
                "two sites share hardly any symbol within a window, so their distance is at its "
                "ceiling and ΔH says little; use fewer states or a longer window"
            )
        return lines

    def _delta_h(self) -> Callable[[int], np.ndarray]:
        """From a seed to (window,) ΔH, by the workflow's own kernel where it takes the boards."""
        if self.boards.max() > 1 or self.boards.shape[2] % 8:
            return lambda seed: np.subtract(*self._states.heterogeneity(seed))
        packed = np.packbits(self.boards, axis=-1, bitorder="little")
        return lambda seed: self._estimator.delta_h(packed, seed, [1])[0]
