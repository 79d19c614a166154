"""The map: a pyribs archive with two traits as its axes, and which rules belong on it."""

from typing import TYPE_CHECKING

import numpy as np

from mspd.analyses.discover import Axes, Range, Space, Speeds
from mspd.analyses.discover.measures import ACROSS, LOOK, SCORE, SPEED, STEADINESS, context_means
from mspd.errors import MspdError
from mspd.settings import Count, Fraction, Settings

if TYPE_CHECKING:
    from ribs.archives import GridArchive


class Grid(Settings):
    """The cells of a map. Its methods take (rule, column) means of a `Measurer`'s results."""

    speeds: Speeds
    looks: Range
    across: Range | None = None
    """The ends of the horizontal axis. None means that it is speed, on a logarithmic scale."""
    cells: Count
    steadiness: Fraction

    @classmethod
    def of(cls, space: Space, axes: Axes, surveyed: np.ndarray) -> "Grid":
        """The grid of `axes`, with any missing range taken from the (..., column) survey."""
        across = None
        if space.across != "speed":
            across = axes.across or _range_around(surveyed[..., ACROSS], space.across)
        return cls(
            speeds=axes.speeds or _speeds_around(surveyed[..., SPEED]),
            looks=axes.looks or _range_around(surveyed[..., LOOK], space.look),
            across=across,
            cells=axes.cells,
            steadiness=axes.steadiness,
        )

    @property
    def edges(self) -> tuple[np.ndarray, np.ndarray]:
        """The values at the edges of the columns, and of the rows."""
        count = self.cells + 1
        if self.across:
            return np.linspace(*self.across, count), np.linspace(*self.looks, count)
        return np.geomspace(*self.speeds, count), np.linspace(*self.looks, count)

    def archive(self, parameters: int, seed: int = 0) -> "GridArchive":
        """An empty archive, each of whose elites carries the number of its `rule`."""
        from ribs.archives import GridArchive

        return GridArchive(
            solution_dim=parameters,
            dims=(self.cells, self.cells),
            ranges=[self.across or tuple(np.log(self.speeds)), self.looks],
            extra_fields={"rule": ((), np.int64)},
            seed=seed,
        )

    def mean(self, results: np.ndarray) -> np.ndarray:
        """Average (..., context, column) results over their contexts."""
        return context_means(results)

    def coordinates(self, means: np.ndarray) -> np.ndarray:
        """(rule, 2) places along the two axes. A rule that has always failed is put at 0."""
        across = np.nan_to_num(means[:, ACROSS])
        if self.across is None:
            across = np.log(across.clip(*self.speeds))
        return np.stack([across, np.nan_to_num(means[:, LOOK])], axis=1)

    def cell(self, means: np.ndarray) -> np.ndarray:
        """(rule,) numbers of cells: the column × `cells` + the row."""
        return self.archive(1).index_of(self.coordinates(means))

    def alive(self, means: np.ndarray) -> np.ndarray:
        """(rule,): whether a rule has a score other than 0, and keeps moving at a speed allowed."""
        speed, (slowest, fastest) = means[:, SPEED], self.speeds
        steady = means[:, STEADINESS] >= self.steadiness
        return steady & (slowest <= speed) & (speed <= fastest) & (means[:, SCORE] != 0)

    def quality(self, means: np.ndarray) -> np.ndarray:
        """(rule,) numbers that rank the rules that are alive by score, and the others below them.

        Among the others, the nearer to the allowed speeds the better, which leads a search out of
        frozen worlds. They get −1 or less, so a negative score s is turned into s / (1 − s).
        """
        score = means[:, SCORE] / (1 - np.minimum(means[:, SCORE], 0))
        speed = np.nan_to_num(means[:, SPEED]).clip(1e-30)
        distance = np.abs(np.log(speed / speed.clip(*self.speeds)))
        return np.where(self.alive(means), score, -1 - distance)


def _speeds_around(speeds: np.ndarray) -> tuple[float, float]:
    moving = speeds[speeds > 0]
    if not len(moving):
        raise MspdError(
            "no random rule moves, so the map's speeds cannot be guessed; set `speeds` or a "
            "larger `sigma` for this substrate under discover.explorations"
        )
    return np.quantile(moving, 0.25) / 2, moving.max() * 2


def _range_around(values: np.ndarray, trait: str) -> tuple[float, float]:
    """The range of the random rules' values, with a tenth of it more at each end."""
    defined = values[np.isfinite(values)]
    if not len(defined) or defined.min() == defined.max():
        raise MspdError(
            f"random rules do not differ in {trait}, so its axis cannot be guessed; set `ranges` "
            "for this substrate under discover.explorations"
        )
    margin = np.ptp(defined) / 10
    return defined.min() - margin, defined.max() + margin
