"""From a column of frame numbers, times or dates to whole frames on one even grid."""

from dataclasses import dataclass, field
from enum import Enum, auto

import numpy as np

from mspd.tracks import schedule
from mspd.tracks.wording import counted

_FEWEST_TIMES = 8
"""Fewer distinct times must fit a grid exactly, since a rough fit could be chance."""
_MOST_LEFT_OUT = 0.1


class Clock(Enum):
    """What a column's name or type says about its numbers."""

    FRAMES = auto()
    """Whole numbers are frame numbers."""
    UNKNOWN = auto()
    """Whole numbers are frame numbers, unless they are plainly rounded times: 0, 33, 67, 100."""
    TIMES = auto()
    """Times in some unit."""
    DATES = auto()
    """Seconds since 1970, from devices that may miss their schedule."""


@dataclass
class Frames:
    """The frames of some rows."""

    numbers: np.ndarray
    """(row,) int64."""
    off_grid: np.ndarray | None = None
    """(row,) the rows to leave out, if there are any."""
    notes: list[str] = field(default_factory=list)
    interval: float | None = None
    """The time from one frame to the next, if the numbers were times."""


class NoGridError(Exception):
    """The times lie on no even grid. `at` is the index of the first row that does not fit."""

    def __init__(self, at: int) -> None:
        self.at = at


def as_numbers(time: np.ndarray, clock: Clock) -> tuple[np.ndarray, Clock]:
    """Times as float64, and their kind. Dates and durations become seconds; others keep `clock`."""
    if time.dtype.kind == "M":
        return (time - np.datetime64(0, "s")) / np.timedelta64(1, "s"), Clock.DATES
    if time.dtype.kind == "m":
        return time / np.timedelta64(1, "s"), Clock.TIMES
    return time.astype(np.float64, copy=False), clock


def to_frames(carrier: np.ndarray, time: np.ndarray, clock: Clock, column: str) -> Frames:
    """Number the frames of (row,) finite times, which are sorted along each track."""
    whole = bool((time == np.rint(time)).all())
    if whole and clock is Clock.FRAMES:
        return Frames(time.astype(np.int64))
    linked = carrier[1:] == carrier[:-1]
    gaps = np.diff(time)[linked]
    # Times that differ by floating-point error alone are one time.
    noise = 1e-15 * np.abs(time).max() if whole else 1e-12 * np.abs(time).max()
    gaps = gaps[gaps > noise]
    if whole and clock is not Clock.DATES and 2 * np.count_nonzero(gaps == 1) >= len(gaps):
        return Frames(time.astype(np.int64), interval=1.0 if clock is Clock.TIMES else None)
    if whole and clock is Clock.UNKNOWN:
        return _whole_numbers(carrier, time, gaps, column)
    return _times(carrier, time, gaps, noise, clock, column)


def _whole_numbers(carrier: np.ndarray, time: np.ndarray, gaps: np.ndarray, column: str) -> Frames:
    """Frames for whole numbers that mostly skip values, in a column that names no unit."""
    numbers = time.astype(np.int64)
    distinct = np.unique(numbers)
    if len(distinct) < _FEWEST_TIMES:
        return Frames(numbers)
    spacing = np.gcd.reduce(np.diff(distinct[:-1]))
    if (distinct[-1] - distinct[0]) % spacing:
        off_grid = numbers == distinct[-1]
        return Frames(numbers, off_grid, [_left_out(off_grid, time, Clock.UNKNOWN, column)])
    if np.quantile(gaps, _MOST_LEFT_OUT) < 3 * spacing:
        return Frames(numbers)
    try:
        return _times(carrier, time, gaps, 0, Clock.UNKNOWN, column)
    except NoGridError:
        return Frames(numbers)


def _times(
    carrier: np.ndarray, time: np.ndarray, gaps: np.ndarray, noise: float, clock: Clock, column: str
) -> Frames:
    """Number the frames from 0. `gaps` are the positive differences of times within tracks."""
    distinct, index = np.unique(time, return_inverse=True)
    steps, interval, fault = _shared_grid(distinct, noise)
    note = _grid_note(distinct[0], interval, clock, column)
    shared = Frames(steps[index], None, [note], interval or None)
    if clock is Clock.FRAMES or len(distinct) < _FEWEST_TIMES or not len(gaps):
        if fault is None:
            return shared
        raise NoGridError(int(np.argmax(index == fault)))
    # Hourly fixes that are each a few seconds late all lie on a grid of seconds. So the shared
    # grid counts only if the tracks' own short gaps are about one of its frames.
    short = float(np.quantile(gaps, _MOST_LEFT_OUT, method="lower"))
    if fault is None and short < 1.5 * interval:
        return shared
    if fault == len(distinct) - 1 and short < 1.5 * interval:
        # A simulation may write once more as it stops.
        _, interval, _ = _shared_grid(distinct[:-1], noise)
        notes = [_grid_note(distinct[0], interval, clock, column)]
        last = index == fault
        return Frames(
            shared.numbers, last, [*notes, _left_out(last, time, clock, column)], interval
        )
    ends = np.append(True, carrier[1:] != carrier[:-1])
    ends |= np.roll(ends, -1)
    strays = []
    for usual in (float(np.quantile(gaps, 0.5, method="lower")), short):
        numbers, interval, error, off_grid = schedule.fit(carrier, time, usual)
        # A track's first or last row may lie between two frames. Other rows may only if they are
        # dates, which come from devices that miss their schedule.
        stray = off_grid & ~ends
        allowed = _MOST_LEFT_OUT * len(time) if clock is Clock.DATES else 0
        if stray.sum() <= allowed and off_grid.mean() <= 2 * _MOST_LEFT_OUT:
            notes = [_grid_note(time[~off_grid].min(), interval, clock, column)]
            if error > 0.001:
                notes[0] += f"; times lie up to {error:.1%} of a frame from theirs"
            if off_grid.any():
                notes.append(_left_out(off_grid, time, clock, column))
            return Frames(numbers - numbers[~off_grid].min(), off_grid, notes, interval)
        strays.append(int((stray if stray.any() else off_grid).argmax()))
    if fault is None and clock is not Clock.DATES and (time % 1).any():
        return shared  # the tracks skip many frames, but all times lie on one grid
    raise NoGridError(strays[0])


def _shared_grid(times: np.ndarray, noise: float) -> tuple[np.ndarray, float, int | None]:
    """Count frames from one distinct time to the next, which allows for a clock that drifts.

    Returns each time's frame, the interval, and the place of the first time that does not fit.
    """
    gaps = np.diff(times)
    real = gaps[gaps > noise]
    if not len(real):
        return np.zeros(len(times), np.int64), 0.0, None
    usual = np.quantile(real, 0.5, method="lower")
    interval = real[np.abs(real / usual - 1) < 0.25].mean()
    steps = np.rint(gaps / interval)
    uneven = np.abs(gaps / interval - steps) > np.where(steps > 0, 0.2, 1e-3)
    fault = None
    if uneven.any():
        at = int(uneven.argmax())
        fault = at if times[at] % 1 and not times[at + 1] % 1 else at + 1
    return np.append(0, np.cumsum(steps)).astype(np.int64), float(interval), fault


def shown(time: float, clock: Clock) -> str:
    """A time as the user would write it."""
    if clock is Clock.DATES:
        return str(np.datetime64(round(time), "s")).replace("T", " ")
    return f"{time:g}" if abs(time) < 1e6 else f"{time:.15g}"


def _grid_note(start: float, interval: float, clock: Clock, column: str) -> str:
    length = f"{interval:.5g} s" if clock is Clock.DATES else f"{interval:g}"
    return f"{column!r} holds times: frame 0 is at {shown(start, clock)}, and a frame is {length}"


def _left_out(off_grid: np.ndarray, time: np.ndarray, clock: Clock, column: str) -> str:
    first = shown(time[off_grid].min(), clock)
    rows = counted(off_grid.sum(), "position")
    return f"{rows} off the even grid of {column!r} left out, the first at {first}"
