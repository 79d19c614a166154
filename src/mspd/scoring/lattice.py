"""A history of boards, (time, row, column), that is ready to be scored."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.metric.categorical.estimator import CategoricalEstimator
from mspd.metric.estimator_settings import CategoricalMetric
from mspd.metric.functional import terms
from mspd.metric.states import MOST_STATES, StateLattice
from mspd.scoring.arrays import on_a_grid
from mspd.scoring.options import LatticeScoring, Scoring
from mspd.scoring.window_grid import choose


class Lattice:
    """Boards on a grid of windows. A window of n frames holds n transitions.

    It offers what `estimate` and `verdict` use of a `Recording`.
    """

    noun, unit, rounding = "sites", 1.0, 0.0

    def __init__(self, states: Any, options: LatticeScoring) -> None:
        self.boards, self.options = (
            _numbered(on_a_grid(states, "a lattice", options.frame)),
            options,
        )
        self.carriers = self.boards[0].size
        windows = Scoring(window=options.window, stride=options.stride, lags=(1,))
        self.grid = choose(np.arange(len(self.boards) - 1), windows)
        self.metric = CategoricalMetric(
            start=1, stop=len(self.boards), window=self.grid.window, stride=self.grid.stride
        )
        self._laws = StateLattice(self.boards, self.metric)

    def laws(self, lag: int) -> StateLattice:
        """The laws at the only lag, which is 1."""
        return self._laws

    def each_lag(self) -> Iterator[StateLattice]:
        yield self._laws

    def passes(self, delta_h: np.ndarray) -> np.ndarray:
        """Which (..., window) traces pass the activity filter of the search for Life's rules."""
        return CategoricalEstimator(self.metric).passes(delta_h)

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
