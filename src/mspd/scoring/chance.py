"""The chance level of a score: how a recording ranks among its surrogates, and what that means."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from mspd.errors import MspdError
from mspd.scoring.events import Event
from mspd.scoring.shared_changes import SharedChange
from mspd.tracks.wording import joined

LEVEL = 0.05
"""A p-value up to this counts as a finding."""
Finding = Literal["organised", "heterogeneous", "chance", "too short", "too few surrogates"]

# The least p-value of N surrogates is 1 / (N + 1).
_COUNTS = (199, 99, 39, 19)
_MOST_VALUES = 50_000_000
_MOST_CHANGES_NAMED = 3


@dataclass(frozen=True)
class Chance:
    """What the surrogates of one recording say. Lags are in the data's frame numbers."""

    surrogates: int
    """How many there were of each kind."""
    p_heterogeneous: float
    p_organised: float
    scores: np.ndarray
    """(surrogate,) the MSPD of each time-shifted surrogate, at its own best lag."""
    by_lag: dict[int, float]
    """Their median MSPD at each lag that has one."""
    band: dict[int, np.ndarray]
    """(2, window) bounds of ΔH for each such lag; NaN if the surrogates are too few."""
    shortness: str | None
    """Why the recording is too short for the lack of a finding to mean anything, if it is."""
    shared: Sequence[SharedChange] = ()
    """The changes in which nearly all tracks take part."""
    events: Sequence[Event] = ()
    """Only an organised recording has any."""

    @property
    def mspd(self) -> float:
        """The chance level: the surrogates' median."""
        return float(np.median(self.scores))

    @property
    def finding(self) -> Finding:
        """The verdict as a label. "organised" needs both tests to pass."""
        if self.surrogates < _COUNTS[-1]:
            return "too few surrogates"
        if max(self.p_heterogeneous, self.p_organised) <= LEVEL:
            return "organised"
        if self.shortness is not None:
            return "too short"
        return "heterogeneous" if self.p_heterogeneous <= LEVEL else "chance"

    def verdict(self, carriers: str) -> str:
        """The finding in a sentence about `carriers`, such as "tracks", and any shared change."""
        sentence = {
            "organised": f"The {carriers} differ, and the difference is organised in time.",
            "heterogeneous": f"The {carriers} differ, but the difference changes over time no more "
            "than by chance.",
            "chance": f"The {carriers} differ no more than by chance, so this MSPD is noise.",
            "too short": f"The recording is too short to tell: {self.shortness}.",
            "too few surrogates": f"The surrogates are too few to tell: p ≤ {LEVEL} needs "
            f"{_COUNTS[-1]}.",
        }[self.finding]
        frames = [str(frame) for frame in sorted({change.frame for change in self.shared})]
        if len(frames) > _MOST_CHANGES_NAMED:
            return f"{sentence} They share changes from frame {frames[0]} to {frames[-1]}."
        if frames:
            return f"{sentence} They share a change near frame {joined(frames)}."
        return sentence


def default_count(work: float) -> int:
    """How many surrogates to make, if one of each kind takes `work` seconds on a typical core."""
    return next((count for count in _COUNTS if count * work <= 12), _COUNTS[-1])


def check_count(count: int, cells: int) -> None:
    """Refuse so many surrogates that their ΔH maps would not fit in memory."""
    if count * cells > _MOST_VALUES:
        raise MspdError(
            f"{count:,} surrogates of a map of {cells:,} cells are over the limit of "
            f"{_MOST_VALUES:,} values; ask for fewer, or lengthen the stride"
        )


def shortness(*, life: int, window: int, windows: int, of: str) -> str | None:
    """Why the test of organisation has little power, or None if the recording is long enough.

    `life` is the length in frames of what is shifted, and `of` is what the message calls it.
    """
    if windows < 8:
        return f"it has {windows} scored windows, and the test needs 8"
    if life < (needed := max(3 * window, 48)):
        return f"{of} lasts {life} recorded frames, and the test needs {needed}"
    return None


def summarise(
    p_heterogeneous: float,
    p_organised: float,
    shifted: Mapping[int, tuple[np.ndarray, np.ndarray]],
    shortness: str | None,
) -> Chance:
    """Join the two tests with the chance level and the band.

    `shifted` has each lag's (1 + surrogate,) MSPD and (1 + surrogate, window) ΔH when the carriers
    are shifted in time, with the recording's own first.
    """
    scores, traces = (np.array(each) for each in zip(*shifted.values(), strict=True))
    return Chance(
        surrogates=scores.shape[1] - 1,
        p_heterogeneous=p_heterogeneous,
        p_organised=p_organised,
        scores=scores.max(axis=0)[1:],
        by_lag={lag: float(np.median(row[1:])) for lag, row in zip(shifted, scores, strict=True)},
        band=dict(zip(shifted, _band(traces), strict=True)),
        shortness=shortness,
    )


def _band(traces: np.ndarray) -> np.ndarray:
    """From (lag, 1 + surrogate, window) ΔH to (lag, 2, window) bounds around the recording's mean.

    Under 5% of the surrogates, each moved to that mean, rise above the band at any lag and window.
    """
    levels = np.nanmean(traces, axis=-1, keepdims=True)
    centred = traces - levels
    middle, deviation = centred.mean(axis=1), centred.std(axis=1)
    excess = (centred - middle[:, None]) / np.where(deviation > 0, deviation, np.inf)[:, None]
    highest = np.sort(np.nanmax(excess[:, 1:], axis=(0, 2)))
    allowed = int(LEVEL * traces.shape[1] + 1e-9)
    width = deviation * (highest[-allowed] if allowed else np.nan)
    return (levels[:, 0] + middle)[:, None] + np.stack([-width, width], axis=1)
