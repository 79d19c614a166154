"""From a history of boards, (time, row, column), to its ΔH trace, MSPD and chance level."""

from dataclasses import replace

import numpy as np
from numpy.typing import ArrayLike

from mspd.errors import MspdError
from mspd.metric.categorical.estimator import CategoricalEstimator
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.functional import auto_eta, terms, with_floor
from mspd.metric.organisation import SPLITS, in_units_of_eta, organisation, random_halves
from mspd.metric.rotated import keys
from mspd.metric.states import MOST_STATES, StateLattice
from mspd.scoring.blocks import block_length
from mspd.scoring.chance import Chance, check_count, default_count, shortness, summarise
from mspd.scoring.cores import progress, spread
from mspd.scoring.events import find_events
from mspd.scoring.options import LatticeScoring, Scoring
from mspd.scoring.participation import Participation
from mspd.scoring.result import Estimate, LagScore
from mspd.scoring.sites import sites_differ, sites_take_part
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
        self.boards = boards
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
        # Boards that the workflow's own estimator can take are given to it.
        self._packed = None
        if boards.max() <= 1 and boards.shape[2] % 8 == 0:
            self._packed = np.packbits(boards, axis=-1, bitorder="little")

    def estimate(self, seeds: range) -> list[Estimate]:
        """The score for each of the estimator's seeds. Only the first has an organisation."""
        active, metric = self._states.active_sites(), self.metric
        found = []
        for seed, (delta_h, null) in zip(seeds, spread(self._delta_h_and_null, seeds), strict=True):
            trace, floor = with_floor(np.maximum(delta_h, 0), metric.eta, null)
            each = terms(trace, metric.scales, floor) * self._estimator.passes(delta_h)
            score = LagScore(
                lag=1,
                mspd=float(self._estimator.mspd(delta_h, null=null)),
                delta_h=delta_h,
                null=null,
                terms=dict(zip(metric.scales, each, strict=True)),
                eta=float(auto_eta(null)) if metric.eta == "auto" else metric.eta,
                samples=metric.window,
                window_carriers=active.sum(axis=1),
                carriers_used=int(active.any(axis=0).sum()),
                organisation=self._organisation(seed) if seed == seeds[0] else np.nan,
            )
            found.append(Estimate(self.grid, seed, (score,)))
        return found

    def tests(self, seed: int, count: int) -> tuple[float, Participation]:
        """`p_heterogeneous`, and the test of organisation. The activity filter affects neither."""
        return (
            sites_differ(self.boards, self.grid.window, seed, count),
            sites_take_part(self.boards, block_length(self.grid), seed, count),
        )

    def chance_level(self, found: Estimate, count: int | None) -> Chance | None:
        """Judge the boards by `count` surrogates of each kind, as `verdict.chance_level` does."""
        grid, seed = self.grid, found.seed
        if count is None:
            symbols = grid.windows * grid.window * min(self.metric.sites, self.boards[0].size)
            work = symbols * _SECONDS_PER_SYMBOL + self.boards.size * _SECONDS_PER_CELL
            count = default_count(work)
        if count == 0:
            return None
        check_count(count, grid.windows)
        results, shifts = [], keys(seed, "shift", count)
        with progress(f"{count} surrogates", count + 1) as advance:
            for result in spread(lambda key: self._states.heterogeneity(seed, key), shifts):
                results.append(result)
                advance(1)
        observed, null = np.stack(results, axis=1)
        shifted = {1: (self._estimator.mspd(observed - null, null=null), observed - null)}
        differ, participation = self.tests(seed, count)
        short = shortness(life=len(self.boards), window=grid.window, windows=grid.windows, of="it")
        chance = summarise(differ, participation.p, shifted, short)
        if chance.finding != "organised":
            return chance
        episode = grid.span(participation.span, block_length(grid))
        return replace(chance, events=find_events(found, chance.band[1], episode))

    def cautions(self, found: Estimate) -> list[str]:
        """What a user should know before trusting the score, a line each."""
        lines = []
        if not self._estimator.passes(found.best.delta_h):
            lines.append(
                f"MSPD is set to 0, as ΔH is above {self.metric.activity_filter} in no more than "
                "half of the windows; turn the activity filter off to score such a lattice. "
                "The verdict and the organisation do not depend on the filter"
            )
        if np.median(self._states.heterogeneity(found.seed)[0]) > 0.99 * np.sqrt(np.log(2)):
            lines.append(
                "two sites share hardly any symbol within a window, so their distance is at its "
                "ceiling and ΔH says little; use fewer states or a longer window"
            )
        return lines

    def _delta_h_and_null(self, seed: int) -> np.ndarray:
        """(2, window) ΔH and Ĥ⁰."""
        if self._packed is not None:
            return self._estimator.delta_h_and_null(self._packed, seed, [1])[:, 0]
        observed, null = self._states.heterogeneity(seed)
        return np.stack([observed - null, null])

    def _organisation(self, seed: int) -> float:
        if self._packed is not None:
            traces = self._estimator.half_traces(self._packed, seed, 1)
        else:
            halves = random_halves(self.boards[0].size, seed, SPLITS)
            traces = in_units_of_eta(list(spread(self._states.half_estimate, halves)))
        return organisation(traces, self.metric.scales)
