"""Faults of tracking that can be seen in the steps, and the tracks as they would be without them.

A jump of the whole field is subtracted, and swapped ids are swapped back. A leap is replaced by its
track's usual step, unless leaps are so common that they may be how the carriers move. Held and
straight runs may be real too, so they are only reported.
"""

from dataclasses import replace
from typing import Any

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from mspd.scoring.options import Grid
from mspd.scoring.steps import Steps, group_sums, lengths, shortest, steps_of
from mspd.tracks.observations import Tracks
from mspd.tracks.wording import counted, joined

_LEAP = 3.5
"""A leap is this many times as long as the steps around it, and as most steps of the recording."""
_NEIGHBOURS = np.array([-6, -5, -4, -3, -2, -1, 1, 2, 3, 4, 5, 6])
_MOST_LEAPS_PAIRED = 2000
_FEW_LEAPS, _STEPS_FOR_A_LEAP = 4, 500
"""Leaps are rare if there are only a few, or at most one in so many steps."""
_FEWEST_IN_A_JUMP = 3
_SHORTEST_RUN = 3
_SAMPLE = 100_000
_MOST_CASES = 100
_MOST_NAMED = 3
_NOUNS = {
    "jump": "whole-field jump",
    "swap": "likely swap",
    "leap": "leap",
    "held": "held position",
    "straight": "straight run",
}


def mend(
    tracks: Tracks, grid: Grid, box: np.ndarray | None
) -> tuple[Tracks, Steps, list[dict[str, Any]]]:
    """The mended tracks, their steps other than leaps, and a `_fault` for each kind found."""
    steps = steps_of(tracks, grid, box)
    sample = steps.speed[:: len(steps.speed) // _SAMPLE + 1]
    if not sample.any():
        return tracks, steps, []
    long_step = np.quantile(sample[sample > 0], 0.75)

    jumps = _jumps(steps, long_step)
    at_jumps = np.array([np.argmax(steps.frame == frame) for frame in jumps], int)
    found = [_fault("jump", at_jumps[:, None], tracks, steps, grid, left_out=True)]
    if jumps:
        offsets = np.cumsum([np.zeros(tracks.positions.shape[1]), *jumps.values()], axis=0)
        passed = np.searchsorted([grid.number(k) for k in jumps], tracks.frame, side="right")
        tracks = replace(tracks, positions=tracks.positions - offsets[passed])
        steps = steps_of(tracks, grid, box)

    leaps = _leaps(steps, long_step)
    swaps = _swaps(tracks, steps, leaps, box)
    found.append(_fault("swap", swaps, tracks, steps, grid, left_out=True))
    if len(swaps):
        tracks = _swapped_back(tracks, steps, swaps)
        steps = steps_of(tracks, grid, box)
        leaps = _leaps(steps, long_step)

    rare = len(leaps) <= max(_FEW_LEAPS, len(steps.row) / _STEPS_FOR_A_LEAP)
    found.append(_fault("leap", leaps[:, None], tracks, steps, grid, left_out=rare))
    if rare and len(leaps):
        tracks = _without_leaps(tracks, steps, leaps)
    for kind, runs in _held_and_straight(steps).items():
        found.append(_fault(kind, runs, tracks, steps, grid, left_out=False))
    is_sound = np.bincount(leaps, minlength=len(steps.row)) == 0
    return tracks, steps.where(is_sound), [each for each in found if each["count"]]


def _jumps(steps: Steps, long_step: float) -> dict[int, np.ndarray]:
    """Frames whose mean step stands out from those around, by more than the carriers disagree.

    Each has the (axis,) move of the field, which is the median carrier's.
    """
    counts = np.bincount(steps.frame)
    frames = np.flatnonzero(counts >= _FEWEST_IN_A_JUMP)
    if len(frames) < 5:
        return {}
    sums = group_sums(steps.frame, steps.move, len(counts))[frames]
    counts, squares = counts[frames], np.bincount(steps.frame, steps.speed**2)[frames]
    mean = sums / counts[:, None]
    scatter = np.sqrt(np.maximum(squares / counts - lengths(mean) ** 2, 0))
    around = sliding_window_view(np.pad(mean, ((2, 2), (0, 0)), "reflect"), 5, axis=0)
    expected = np.median(around, axis=-1)
    size = lengths(mean - expected)
    usual = np.median(lengths(np.diff(mean, axis=0)) * np.sqrt(counts[1:]))
    found = (size > scatter) & (size > 0.5 * long_step) & (size * np.sqrt(counts) > 5 * usual)
    jumps = {}
    for frame, drift in zip(frames[found].tolist(), expected[found], strict=True):
        at = steps.where(steps.frame == frame)
        jumps[frame] = np.median((at.move - drift) * at.duration[:, None], axis=0)
    return jumps


def _leaps(steps: Steps, long_step: float) -> np.ndarray:
    """Steps that are far longer than the 12 around them in their own track.

    One of those may be the leap back, so the longest is passed over, unless the track has few.
    """
    long = np.flatnonzero(steps.speed > _LEAP * long_step)
    near, own = _around(steps, long)
    around, counts = np.sort(steps.speed[near] * own, axis=1), own.sum(axis=1)
    usual = np.where(counts >= 10, around[:, -2], around[:, -1])
    return long[(steps.speed[long] > _LEAP * usual) & (counts >= 4)]


def _around(steps: Steps, chosen: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """(chosen, 12) the steps around each chosen one, and whether they are of its own track."""
    near = chosen[:, None] + _NEIGHBOURS
    inside = near.clip(0, len(steps.row) - 1)
    return inside, (near == inside) & (steps.carrier[inside] == steps.carrier[chosen, None])


def _without_leaps(tracks: Tracks, steps: Steps, leaps: np.ndarray) -> Tracks:
    """Move the rest of each leap's track, so that the leap is the median of the steps around."""
    near, own = _around(steps, leaps)
    usual = np.nanmedian(np.where(own[..., None], steps.move[near], np.nan), axis=1)
    excess = (steps.move[leaps] - usual) * steps.duration[leaps, None]
    ends = np.searchsorted(tracks.carrier, steps.carrier[leaps], side="right")
    positions = tracks.positions.copy()
    for row, end, move in zip(steps.row[leaps], ends, excess, strict=True):
        positions[row + 1 : end] -= move
    return replace(tracks, positions=positions)


def _swaps(tracks: Tracks, steps: Steps, leaps: np.ndarray, box: np.ndarray | None) -> np.ndarray:
    """Pairs among the first leaps that end at one frame, each near where the other began.

    A leap that could be in several pairs is in the closest.
    """
    leaps = leaps[:_MOST_LEAPS_PAIRED]
    pairs = leaps[np.argwhere(np.triu(steps.frame[leaps, None] == steps.frame[leaps], 1))]
    begins, ends = tracks.positions[steps.row[pairs]], tracks.positions[steps.row[pairs] + 1]
    misses = lengths(shortest(ends - begins[:, ::-1], box))
    is_near = (misses < 0.4 * lengths(shortest(ends - begins, box))).all(axis=1)
    swaps, taken = [], set[int]()
    for pair in pairs[is_near][misses[is_near].sum(axis=1).argsort()].tolist():
        if taken.isdisjoint(pair):
            taken.update(pair)
            swaps.append(pair)
    return np.array(swaps, int).reshape(-1, 2)


def _swapped_back(tracks: Tracks, steps: Steps, swaps: np.ndarray) -> Tracks:
    """Give the rest of each swapped track back to the carrier that it began with."""
    owner, carrier = np.arange(len(tracks.names)), tracks.carrier.copy()
    ends = np.searchsorted(tracks.carrier, owner, side="right")
    for pair in swaps[np.argsort(steps.frame[swaps[:, 0]], kind="stable")]:
        ids = steps.carrier[pair]
        owner[ids] = owner[ids[::-1]]
        for row, recorded in zip(steps.row[pair], ids, strict=True):
            carrier[row + 1 : ends[recorded]] = owner[recorded]
    order = np.lexsort((tracks.frame, carrier))
    return replace(
        tracks, carrier=carrier[order], frame=tracks.frame[order], positions=tracks.positions[order]
    )


def _held_and_straight(steps: Steps) -> dict[str, np.ndarray]:
    """Runs of no move at all, and runs of equal moves, which linear interpolation leaves.

    Each is (run, 2): the steps that end at the first and at the last position in doubt.
    """
    still = steps.speed == 0
    # Interpolated positions are rounded when they are written, so equal steps are not exactly so.
    counts = np.bincount(steps.carrier).clip(1)
    mean_turn = np.bincount(steps.carrier, steps.turn * steps.follows) / counts
    repeated = (steps.turn <= 0.02 * mean_turn[steps.carrier]) & steps.follows & ~still
    return {
        "held": _long_runs(still, steps.follows),
        "straight": _long_runs(repeated, steps.follows) - 1,
    }


def _long_runs(marked: np.ndarray, follows: np.ndarray) -> np.ndarray:
    """(run, 2) the first and last step of each run of marked steps that is too long for chance.

    Positions in whole pixels often repeat by chance. The more often a run begins, the longer one
    must be to count.
    """
    if not marked.any():
        return np.empty((0, 2), int)
    continues = marked & follows & np.roll(marked, 1)
    first = np.flatnonzero(marked & ~continues)
    last = np.flatnonzero(marked & ~np.roll(continues, -1))
    size = last - first + 1
    # Runs that come by chance are mostly short, so the short ones tell how often a run goes on.
    goes_on = np.sum(size == 2) / (np.sum(size == 1) + 1)
    rate = min(0.9, max(len(first) / len(marked), 1.5 * goes_on))
    found = (size >= _SHORTEST_RUN) & (len(first) * rate ** (size - 1.0) < 0.01)
    return np.stack([first[found], last[found]], axis=1)


def _fault(
    kind: str, groups: np.ndarray, tracks: Tracks, steps: Steps, grid: Grid, *, left_out: bool
) -> dict[str, Any]:
    """One kind of fault, whose cases are (case, step) `groups` of steps.

    Returns:
        The `kind`, the `count` of cases, the first 100 `cases`, whether they are `left_out` of
        the score, and a `text` that names a few. A case has `tracks`, `first_frame` and
        `last_frame`. Its frames are those of the positions in doubt, in the data's own numbers.
    """
    cases: list[dict[str, Any]] = []
    for group in groups[np.argsort(steps.frame[groups[:, 0]], kind="stable")[:_MOST_CASES]]:
        names = [] if kind == "jump" else tracks.names[np.unique(steps.carrier[group])].tolist()
        first, last = map(grid.number, steps.frame[group[[0, -1]]])
        cases.append({"tracks": names, "first_frame": first, "last_frame": last})
    named = [_where(**case) for case in cases[:_MOST_NAMED]] + ["…"] * (len(groups) > _MOST_NAMED)
    fate = "left out" if left_out else "kept"
    text = f"{counted(len(groups), _NOUNS[kind])} ({', '.join(named)}), {fate}"
    return {"kind": kind, "count": len(groups), "cases": cases, "left_out": left_out, "text": text}


def _where(tracks: list[Any], first_frame: int, last_frame: int) -> str:
    """One case in words, such as "track 3 at frame 50"."""
    when = f"in frames {first_frame} to {last_frame}"
    if first_frame == last_frame:
        when = f"at frame {first_frame}"
    who = "tracks" if len(tracks) > 1 else "track"
    return f"{who} {joined(map(str, tracks))} {when}" if tracks else when
