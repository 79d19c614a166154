"""Points such as 0,0 and -1,-1, which trackers write in place of a position that they lost.

Such a point may also be real, as when all tracks are shifted to start at the origin. A real point
is reached by ordinary steps, and a placeholder by leaps.
"""

import numpy as np

from mspd.tracks.observations import Lost
from mspd.tracks.wording import counted

USUAL = (0, -1, -99, -100, -999, -1000, -9999, -99999, 999, 9999, 99999)
_SAMPLE = 10_000
_LEAP = 3
"""A leap is this many times longer than both the step beside it and nine in ten of all steps."""


def find(carrier: np.ndarray, positions: np.ndarray, lost: Lost, notes: list[str]) -> np.ndarray:
    """A (row,) mask of the lost rows, which are sorted along each track. Adds to the `notes`."""
    is_lost = np.zeros(len(carrier), bool)
    if lost == "none" or positions.shape[1] < 2:
        return is_lost
    x, y = positions[:, 0], positions[:, 1]
    diagonal = x == y
    candidates = np.array(USUAL if lost is None else [lost], float)
    for value in candidates[np.isin(candidates, x[diagonal])]:
        here = diagonal & (x == value)
        subject = f"{counted(here.sum(), 'position')} at exactly {value:g},{value:g}"
        if lost is not None:
            notes.append(f"{subject} left out as lost")
            return here
        leaps, visits = _leaps(carrier, positions[:, :2], here, value)
        leapt = 2 * leaps > visits
        if leapt or _is_outside(carrier, positions[:, :2], here, value):
            is_lost |= here
            reason = "tracks leap to and from that point" if leapt else "all others are beyond it"
            notes.append(f"{subject} left out as lost, since {reason}; --lost none keeps them")
        elif (leaps > 2 and 5 * leaps > visits) or (not visits and here.sum() > 2):
            notes.append(f"{subject} kept; if they stand for lost points, pass --lost {value:g}")
    return is_lost


def is_scattered(carrier: np.ndarray, positions: np.ndarray, ids: np.ndarray) -> bool:
    """Whether the first track has the id 0 and jumps about far more than the others.

    Some trackers give the id 0 to every detection that is in no track.
    """
    length = int(np.searchsorted(carrier, carrier[0], side="right"))
    own = positions[: min(length, _SAMPLE), :2]
    linked = np.diff(carrier[length : length + _SAMPLE]) == 0
    if ids[carrier[0]] != 0 or len(own) < 10 or not linked.any():
        return False
    steps = np.hypot(*np.diff(own, axis=0).T)
    others = np.hypot(*np.diff(positions[length : length + _SAMPLE, :2], axis=0).T)[linked]
    orderless = np.median(steps) > np.hypot(*own.std(axis=0)) * 0.7
    return bool(orderless and np.median(steps) > 3 * _LEAP * np.quantile(others, 0.9) > 0)


def _is_outside(carrier: np.ndarray, plane: np.ndarray, here: np.ndarray, value: float) -> bool:
    """Whether the point is outside a field of positive coordinates, such as an image.

    This finds a placeholder even if ordinary steps are so long that no move counts as a leap.
    """
    others = plane[~here]
    if value < 0:
        return bool((others >= 0).all())
    # Tracks may truly start or end in the corner, but they do not return to it exactly.
    changes = np.diff(here.astype(np.int8))[carrier[1:] == carrier[:-1]]
    returns = min(np.count_nonzero(changes > 0), np.count_nonzero(changes < 0))
    return bool(value == 0 and returns > 1 and (others > 0).all())


def _leaps(
    carrier: np.ndarray, plane: np.ndarray, here: np.ndarray, value: float
) -> tuple[int, int]:
    """How many steps to or from the rows `here` are leaps, and how many such steps there are."""
    linked = carrier[1:] == carrier[:-1]
    visits = np.flatnonzero(linked & (here[1:] != here[:-1]))
    if not len(visits):
        return 0, 0
    moves = np.abs(np.diff(plane, axis=0))
    ordinary = np.hypot(moves[:, 0], moves[:, 1]) * (linked & ~here[1:] & ~here[:-1])
    if not ordinary.any():
        return 0, len(visits)
    beside = np.pad(ordinary, 1)
    usual = np.maximum(beside[visits], beside[visits + 2])
    usual = np.maximum(usual, np.quantile(ordinary[ordinary > 0], 0.9))
    moves = moves[visits]
    low, high = np.array([(axis[~here].min(), axis[~here].max()) for axis in plane.T]).T
    if ((low <= value) & (value <= high)).all():
        # On a periodic grid, the corner is one step from the far side.
        moves = np.minimum(moves, np.abs(high - low - moves))
    return int(np.count_nonzero(np.hypot(*moves.T) > _LEAP * usual)), len(visits)
