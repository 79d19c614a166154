"""Faults of tracking that can be seen in the steps: jumps, leaps, swaps, held and straight runs."""

from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mspd.scoring.steps import Steps, group_sums, lengths, shortest
from mspd.tracks.observations import Tracks

_LEAP = 3.5
"""A leap is this many times as long as the steps around it, and as most steps of the recording."""
_NEIGHBOURS = np.array([-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6])
_MOST_LEAPS_PAIRED = 2000
_FEWEST_IN_A_JUMP = 3
_SHORTEST_RUN = 3
_SAMPLE = 100_000


@dataclass(frozen=True)
class Faults:
    """Where the faults of one recording are. Steps are given by their places in `Steps`."""

    jumps: dict[int, np.ndarray]
    """For each recorded frame at which the whole field jumps, its (axis,) move."""
    leaps: np.ndarray
    """(leap,) steps far longer than those around them, less those in `swaps`."""
    swaps: np.ndarray
    """(swap, 2) leaps of two tracks, each to where the other was."""
    held: np.ndarray
    """(run, 2) the first and last step of each run in which a track does not move at all."""
    straight: np.ndarray
    """(run, 2) the same for runs of equal steps, which is what linear interpolation leaves."""

    def sound(self, steps: Steps) -> Steps:
        """The steps that are no leap or swap, and that end at no jump."""
        kept = ~np.isin(steps.frame, list(self.jumps))
        kept[self.leaps] = kept[self.swaps] = False
        return steps.where(kept)


def find_faults(tracks: Tracks, steps: Steps, box: np.ndarray | None) -> Faults:
    """Look for every kind of fault. There must be at least one step."""
    sample = steps.speed[:: -(-len(steps.speed) // _SAMPLE)]
    long_step = np.quantile(sample[sample > 0], 0.75) if sample.any() else 0.0
    jumps = _jumps(steps, long_step)
    leaps = _leaps(steps, long_step)
    leaps = leaps[~np.isin(steps.frame[leaps], list(jumps))]
    swaps = _swaps(tracks, steps, leaps, box)
    still = steps.speed == 0
    # Interpolated positions are rounded when they are written, so equal steps are not exactly so.
    counts = np.bincount(steps.carrier).clip(1)
    mean_turn = np.bincount(steps.carrier, steps.turn * steps.follows) / counts
    repeated = (steps.turn <= 0.02 * mean_turn[steps.carrier]) & steps.follows & ~still
    straight = _long_runs(repeated, steps.follows) - [1, 0]
    held = _long_runs(still, steps.follows)
    return Faults(jumps, np.setdiff1d(leaps, swaps), swaps, held, straight)


def _jumps(steps: Steps, long_step: float) -> dict[int, np.ndarray]:
    """Frames whose mean step stands out from those around, by more than the carriers disagree."""
    counts = np.bincount(steps.frame)
    frames = np.flatnonzero(counts >= _FEWEST_IN_A_JUMP)
    if len(frames) < 5:
        return {}
    sums = group_sums(steps.frame, steps.move, len(counts))[frames]
    counts, squares = counts[frames], np.bincount(steps.frame, steps.speed**2)[frames]
    mean = sums / counts[:, None]
    scatter = np.sqrt(np.maximum(squares / counts - lengths(mean) ** 2, 0))
    around = sliding_window_view(np.pad(mean, ((2, 2), (0, 0)), "reflect"), 5, axis=0)
    excess = mean - np.median(around, axis=-1)
    size = lengths(excess)
    usual = np.median(lengths(np.diff(mean, axis=0)) * np.sqrt(counts[1:]))
    found = (size > scatter) & (size > 0.5 * long_step) & (size * np.sqrt(counts) > 5 * usual)
    return dict(zip(frames[found].tolist(), excess[found], strict=True))


def _leaps(steps: Steps, long_step: float) -> np.ndarray:
    """Steps that are far longer than the 12 around them in their own track.

    One of those may be the leap back, so the longest is passed over, unless the track has few.
    """
    long = np.flatnonzero(steps.speed > _LEAP * long_step)
    near = long[:, None] + _NEIGHBOURS
    own = (near >= 0) & (near < len(steps.row))
    near = np.where(own, near, 0)
    own &= steps.carrier[near] == steps.carrier[long, None]
    around, counts = np.sort(steps.speed[near] * own, axis=1), own.sum(axis=1)
    usual = np.where(counts >= 10, around[:, -2], around[:, -1])
    return long[(steps.speed[long] > _LEAP * usual) & (counts >= 4)]


def _swaps(tracks: Tracks, steps: Steps, leaps: np.ndarray, box: np.ndarray | None) -> np.ndarray:
    """Pairs among the first leaps that end at one frame, each near where the other began."""
    leaps = leaps[:_MOST_LEAPS_PAIRED]
    pairs = leaps[np.argwhere(np.triu(steps.frame[leaps, None] == steps.frame[leaps], 1))]
    begins, ends = tracks.positions[steps.row[pairs]], tracks.positions[steps.row[pairs] + 1]
    misses = lengths(shortest(ends - begins[:, ::-1], box))
    return pairs[(misses < 0.4 * lengths(shortest(ends - begins, box))).all(axis=1)]


def _long_runs(marked: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """(run, 2) the first and last step of each run of marked steps that is too long for chance.

    Positions in whole pixels often repeat by chance. The more often a run begins, the longer one
    must be to count.
    """
    if not marked.any():
        return np.empty((0, 2), int)
    continues = marked & follows & np.roll(marked, 1)
    first, last = (
        np.flatnonzero(marked & ~continues),
        np.flatnonzero(marked & ~np.roll(continues, -1)),
    )
    size = last - first + 1
    # Runs that come by chance are mostly short, so the short ones tell how often a run goes on.
    goes_on = np.sum(size == 2) / (np.sum(size == 1) + 1)
    rate = min(0.9, max(len(first) / len(marked), 1.5 * goes_on))
    found = (size >= _SHORTEST_RUN) & (len(first) * rate ** (size - 1.0) < 0.01)
    return np.stack([first[found], last[found]], axis=1)
