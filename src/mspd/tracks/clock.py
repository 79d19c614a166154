"""From a column of frame numbers, times or dates to whole frames on one even grid."""

from typing import Literal, NamedTuple

import numpy as np
import pandas as pd

_FEWEST_TIMES = 8
"""Fewer distinct times must fit a grid exactly, since a rough fit could be chance."""
_MOST_LEFT_OUT = 0.1
_TOLERANCE = 0.25
"""How far from its frame a time may lie, in frames."""
_ROUNDING_TOLERANCE = 0.35
"""The tolerance if all times meet it. At 60 frames a second, rounding to 0.01 s needs 0.3."""
Clock = Literal["frames", "unknown", "times", "dates"]
"""What a column's name or type says about its numbers. Whole numbers of an unknown kind are frame
numbers, unless they are plainly rounded times: 0, 33, 67, 100. Dates are seconds since 1970."""


class Frames(NamedTuple):
    """The (row,) int64 frames, the time between two if it is known, and any rows to leave out."""

    numbers: np.ndarray
    interval: float | None = None
    off_grid: np.ndarray | None = None
    misfit: np.intp | None = None
    """If the times lie on no even grid, the index of a row that does not fit."""


def as_numbers(time: np.ndarray, clock: Clock) -> tuple[np.ndarray, Clock]:
    """Times as float64, and their kind. Dates and durations become seconds; others keep `clock`."""
    if time.dtype.kind == "M":
        return (time - np.datetime64(0, "s")) / np.timedelta64(1, "s"), "dates"
    if time.dtype.kind == "m":
        return time / np.timedelta64(1, "s"), "times"
    return time.astype(np.float64, copy=False), clock


def shown(time: float, clock: Clock) -> str:
    """A time as the user would write it."""
    if clock == "dates":
        return str(np.datetime64(round(time), "s")).replace("T", " ")
    return f"{time:g}" if abs(time) < 1e6 else f"{time:.15g}"


def to_frames(carrier: np.ndarray, time: np.ndarray, clock: Clock) -> Frames:
    """Number the frames of (row,) finite times, which are sorted along each track."""
    numbers = time.astype(np.int64)
    whole = np.array_equal(numbers, time)
    if whole and clock == "frames":
        return Frames(numbers)
    # Times that differ by floating-point error alone are one time.
    noise = (1e-15 if whole else 1e-12) * np.abs(time).max()
    gaps = np.diff(time)[np.diff(carrier) == 0]
    gaps = gaps[gaps > noise]
    if whole and clock != "dates" and 2 * np.count_nonzero(gaps == 1) >= len(gaps):
        return Frames(numbers, 1.0 if clock == "times" else None)
    if not whole or clock != "unknown":
        return _from_times(carrier, time, gaps, noise, clock)
    distinct = np.unique(numbers)
    if len(distinct) < _FEWEST_TIMES:
        return Frames(numbers)
    spacing = np.gcd.reduce(np.diff(distinct[:-1]))
    if (distinct[-1] - distinct[0]) % spacing:  # a simulation may write once more as it stops
        return Frames(numbers, off_grid=numbers == distinct[-1])
    if np.quantile(gaps, _MOST_LEFT_OUT) < 3 * spacing:
        return Frames(numbers)
    rounded = _from_times(carrier, time, gaps, 0, clock)
    return rounded if rounded.misfit is None else Frames(numbers)


def _from_times(
    carrier: np.ndarray, time: np.ndarray, gaps: np.ndarray, noise: float, clock: Clock
) -> Frames:
    """Number the frames from 0. `gaps` are the positive differences of times within tracks."""
    index, distinct = pd.factorize(time, sort=True)
    steps, interval, fault = _shared_grid(distinct, noise)
    shared = Frames(steps[index], interval or None)
    if clock == "frames" or len(distinct) < _FEWEST_TIMES or not len(gaps):
        return shared if fault is None else Frames(index, misfit=np.argmax(index == fault))
    # Hourly fixes that are each a few seconds late all lie on a grid of seconds. So the shared
    # grid counts only if the tracks' own short gaps are about one of its frames.
    short, median = np.quantile(gaps, [_MOST_LEFT_OUT, 0.5], method="lower")
    if fault is None and short < 1.5 * interval:
        return shared
    if fault == len(distinct) - 1 and short < 1.5 * interval:
        return Frames(shared.numbers, _shared_grid(distinct[:-1], noise)[1], index == fault)
    ends = np.diff(carrier, prepend=-1) != 0
    ends |= np.roll(ends, -1)
    strays = []
    for usual in (median, short):
        numbers, interval, off_grid = _schedule(carrier, time - time.min(), usual)
        # A track's first or last row may lie between two frames. Other rows may only if they are
        # dates, which come from devices that miss their schedule.
        stray = off_grid & ~ends
        allowed = _MOST_LEFT_OUT * len(time) if clock == "dates" else 0
        if stray.sum() <= allowed and off_grid.mean() <= 2 * _MOST_LEFT_OUT:
            return Frames(numbers - numbers[~off_grid].min(), interval, off_grid)
        strays.append((stray if stray.any() else off_grid).argmax())
    if fault is None and clock != "dates" and (time % 1).any():
        return shared  # the tracks skip many frames, but all times lie on one grid
    return Frames(index, misfit=strays[0])


def _shared_grid(times: np.ndarray, noise: float) -> tuple[np.ndarray, float, int | None]:
    """Count frames from one distinct time to the next, which allows for a clock that drifts.

    Returns each time's frame, the interval, and the place of the first time that does not fit.
    """
    gaps = np.diff(times)
    if not len(real := gaps[gaps > noise]):
        return np.zeros(len(times), np.int64), 0.0, None
    interval = real[np.abs(real / np.quantile(real, 0.5, method="lower") - 1) < 0.25].mean()
    steps = np.rint(gaps / interval)
    uneven = np.abs(gaps / interval - steps) > np.where(steps > 0, 0.2, 1e-3)
    at = int(uneven.argmax())
    fault = at if times[at] % 1 and not times[at + 1] % 1 else at + 1
    frames = np.append(0, np.cumsum(steps)).astype(np.int64)
    return frames, float(interval), fault if uneven.any() else None


def _schedule(
    carrier: np.ndarray, time: np.ndarray, usual: float
) -> tuple[np.ndarray, float, np.ndarray]:
    """Fit an interval near `usual` to times that are rounded, or a little early or late.

    Returns the frames, the interval, and the rows that are far from any frame or share one with a
    closer row. A whole track may be shifted from the grid.
    """
    linked = np.diff(carrier) == 0
    inner = linked & np.append(False, linked[:-1]) & np.append(linked[1:], False)
    gaps = np.diff(time)[inner if inner.any() else linked]
    near = np.append(gaps[np.abs(gaps / usual - 1) < 0.55], usual)
    # Two estimates are tried. The mean of the gaps is right if the times are only rounded. If some
    # rows are strays, it is better to use only the gaps that agree closely.
    trials = []
    closely = min(0.45, 8 * np.median(np.abs(near / usual - 1)) + 1e-6)
    for interval, tolerance in ((near.mean(), 0.45), (usual, closely)):
        for longest in (1, 30, np.inf):
            steps = np.rint(gaps / interval)
            fits = (steps > 0) & (steps <= longest) & (np.abs(gaps / interval - steps) < tolerance)
            interval = gaps[fits].sum() / steps[fits].sum() if fits.any() else interval
        # The slope of time on frame within tracks is finer still.
        frames, error = _rounded(carrier, time / interval)
        fits = error < min(_TOLERANCE, 5 * np.median(error) + 1e-6)
        owner, frames = carrier[fits], frames[fits]
        frames -= np.bincount(owner, frames)[owner] / np.bincount(owner)[owner]
        interval = frames @ time[fits] / (frames @ frames) if frames.any() else interval
        trials.append((_rounded(carrier, time / interval)[1], float(interval)))
    error, interval = min(trials, key=lambda trial: trial[0].mean())
    frames, error = _rounded(carrier, time / interval, error < _TOLERANCE)
    off_grid = error > (_TOLERANCE if error.max() > _ROUNDING_TOLERANCE else _ROUNDING_TOLERANCE)
    order = np.lexsort((error, frames, carrier))
    rivals = (np.diff(carrier[order]) == 0) & (np.diff(frames[order]) == 0)
    # Two rows with exactly the same time are kept, so that they are refused later as repeated.
    off_grid[order[1:][rivals & (np.diff(time[order]) != 0)]] = True
    return frames.astype(np.int64), interval, off_grid


def _rounded(
    carrier: np.ndarray, place: np.ndarray, trusted: np.ndarray | bool = True
) -> tuple[np.ndarray, np.ndarray]:
    """The nearest frames to (row,) times in units of frames, and each row's distance from its own.

    Each track is first shifted by the circular mean of its `trusted` rows.
    """
    phase = (2 * np.pi * (place - np.rint(place))).astype(np.float32)
    turns = (np.cos(phase) + 1j * np.sin(phase)) * trusted
    common = np.angle(turns.sum())
    turns *= np.exp(-1j * common)
    shifts = np.arctan2(np.bincount(carrier, turns.imag), np.bincount(carrier, turns.real) + 1e-9)
    shifted = place - (common + shifts[carrier]) / (2 * np.pi)
    return np.rint(shifted), np.abs(shifted - np.rint(shifted))
