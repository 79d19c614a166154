"""How much a score owes to the tracks that happened to be recorded, seen from random halves.

For a smooth statistic, the scatter of random halves equals the sampling error of the whole.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from mspd import seeds
from mspd.metric.ragged import MIN_CARRIERS
from mspd.scoring.cores import Advance, progress
from mspd.scoring.recording import Recording
from mspd.scoring.surrogates import shifted_scores
from mspd.tracks.observations import Tracks

SPLITS = 10
_SURROGATES = 9
_T_QUANTILE = 2.26  # Student's t at 97.5%, with a degree of freedom for each split but one


class Halves(NamedTuple):
    """The scores of the random halves. Each array has a value for every half that has an MSPD."""

    mspd: np.ndarray
    """At the half's own best lag."""
    chance: np.ndarray
    """The half's own chance level."""

    @property
    def mspd_range(self) -> list[float] | None:
        """The least and the greatest MSPD."""
        return [float(self.mspd.min()), float(self.mspd.max())] if len(self.mspd) else None

    def interval(self, ratio: float | None) -> list[float] | None:
        """The 95% interval of the whole recording's `ratio`; None if most halves have no ratio."""
        usable = (self.mspd > 0) & (self.chance > 0)
        if not ratio or usable.sum() < SPLITS:
            return None
        deviation = np.log(self.mspd[usable] / self.chance[usable]).std(ddof=1)
        factor = float(np.exp(_T_QUANTILE * deviation))
        return [ratio / factor, ratio * factor]


def score_halves(recording: Recording, seed: int) -> Halves:
    """Split the tracks at random `SPLITS` times, and score both halves of each split."""
    carriers, found = len(recording.tracks.names), []
    with progress("Random halves", 2 * SPLITS * len(recording.grid.lags)) as advance:
        for split in range(SPLITS if carriers >= 2 * MIN_CARRIERS else 0):
            sides = seeds.generator(seed, "halves", split).permutation(carriers) % 2
            for side in (0, 1):
                half = replace(recording, tracks=_subset(recording.tracks, sides == side))
                found += _score(half, seeds.derive(seed, "half", split, side), advance)
    return Halves(*np.reshape(found, (-1, 2)).T)


def _score(half: Recording, seed: int, advance: Advance) -> list[tuple[float, float]]:
    """A half's MSPD and chance level, or nothing if no lag has enough windows."""
    each = [shifted_scores(half, lag, seed, _SURROGATES, advance)[0] for lag in half.grid.lags]
    if np.isnan(each).all():
        return []
    best = np.nanmax(each, axis=0)
    return [(best[0], float(np.median(best[1:])))]


def _subset(tracks: Tracks, kept: np.ndarray) -> Tracks:
    """The tracks for which (carrier,) `kept` is true."""
    rows = np.flatnonzero(kept[tracks.carrier])
    return replace(
        tracks,
        carrier=(np.cumsum(kept) - 1)[tracks.carrier[rows]],
        frame=tracks.frame[rows],
        positions=tracks.positions.take(rows, 0),
        names=tracks.names[kept],
    )
