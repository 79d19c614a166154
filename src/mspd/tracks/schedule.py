"""One interval for tracks whose times are rounded, or a little early or late, as GPS fixes are."""

from typing import NamedTuple

import numpy as np

_TOLERANCE = 0.25
"""How far from its frame a time may lie, in frames."""
_ROUNDING_TOLERANCE = 0.35
"""The tolerance if all times meet it. At 60 frames a second, rounding to 0.01 s needs 0.3."""


class Schedule(NamedTuple):
    """The grid that fits some rows best."""

    frames: np.ndarray
    """(row,) int64."""
    interval: float
    error: float
    """The largest distance of a kept time from its frame, in frames."""
    off_grid: np.ndarray
    """(row,) the rows that are far from any frame, or share one with a closer row."""


def fit(carrier: np.ndarray, time: np.ndarray, usual: float) -> Schedule:
    """Fit an interval near `usual` to (row,) times that are sorted along each track.

    A whole track may be shifted from the grid, by up to half a frame.
    """
    time = time - time.min()
    linked = carrier[1:] == carrier[:-1]
    inner = linked & np.append(False, linked[:-1]) & np.append(linked[1:], False)
    gaps = np.diff(time)[inner if inner.any() else linked]
    near = gaps[np.abs(gaps / usual - 1) < 0.55]
    # Two estimates are tried. The mean of the gaps is right if the times are only rounded. If some
    # rows are strays, it is better to use only the gaps that agree closely.
    trials = [_refined(gaps, float(near.mean()) if len(near) else usual, 0.45)]
    spread = np.median(np.abs(near / usual - 1)) if len(near) else 0
    trials.append(_refined(gaps, usual, min(0.45, 8 * spread + 1e-6)))
    every = np.ones(len(time), bool)
    trials = [_regressed(carrier, time, interval) for interval in trials]
    errors = [_errors(carrier, time / interval, every)[1] for interval in trials]
    best = int(np.argmin([error.mean() for error in errors]))
    interval = trials[best]
    frames, error, distance = _errors(carrier, time / interval, errors[best] < _TOLERANCE)
    off_grid = error > (_TOLERANCE if error.max() > _ROUNDING_TOLERANCE else _ROUNDING_TOLERANCE)
    order = np.lexsort((error, frames, carrier))
    rivals = (np.diff(carrier[order]) == 0) & (np.diff(frames[order]) == 0)
    # Two rows with exactly the same time are kept, so that they are refused later as repeated.
    off_grid[order[1:][rivals & (np.diff(time[order]) != 0)]] = True
    largest = float(distance[~off_grid].max(initial=0))
    return Schedule(frames.astype(np.int64), interval, largest, off_grid)


def _refined(gaps: np.ndarray, interval: float, tolerance: float) -> float:
    """A finer interval from the gaps that are near a whole number of frames, short ones first."""
    for longest in (1, 30, np.inf):
        steps = np.rint(gaps / interval)
        fitting = (steps > 0) & (steps <= longest) & (np.abs(gaps / interval - steps) < tolerance)
        if fitting.any():
            interval = float(gaps[fitting].sum() / steps[fitting].sum())
    return interval


def _regressed(carrier: np.ndarray, time: np.ndarray, interval: float) -> float:
    """The slope of time on frame within tracks, over the rows that `interval` fits already."""
    frames, error, _ = _errors(carrier, time / interval, np.ones(len(time), bool))
    fits = error < min(_TOLERANCE, 5 * float(np.median(error)) + 1e-6)
    carrier, time, frames = carrier[fits], time[fits], frames[fits]
    frames -= np.bincount(carrier, frames)[carrier] / np.bincount(carrier)[carrier]
    return float(frames @ time / (frames @ frames)) if frames.any() else interval


def _errors(
    carrier: np.ndarray, place: np.ndarray, trusted: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Round `place`, the (row,) times in units of frames, allowing each track its own shift.

    Returns the nearest frames, each row's distance from its frame after the shift, and that
    distance before the shift. The shifts are circular means over the `trusted` rows.
    """
    turns = np.exp(2j * np.pi * place) * trusted
    common = np.angle(turns.sum())
    turns *= np.exp(-1j * common)
    shifts = np.arctan2(np.bincount(carrier, turns.imag), np.bincount(carrier, turns.real) + 1e-9)
    place = place - common / (2 * np.pi)
    shifted = place - shifts[carrier] / (2 * np.pi)
    frames = np.rint(shifted)
    return frames, np.abs(shifted - frames), np.abs(place - frames)
