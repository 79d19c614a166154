"""The windows and lags of a recording: what the user set, checked, and the rest from its length."""

from dataclasses import dataclass

import numpy as np

from mspd.errors import MspdError
from mspd.metric.estimator_settings import MIN_ORIGINS
from mspd.metric.functional import MIN_WINDOWS
from mspd.scoring.options import Scoring

MAX_FRAMES = 20_000_000
MAX_WINDOWS = 100_000
_LAGS = (1, 2, 4, 8)
# Half-overlapping windows of a 24th of the recording give the paper's 47.
_PARTS = 24
_SHORT_WINDOW = 16
_MOST_CHOSEN = 128
_TWO_SCALES = 2 * MIN_WINDOWS


@dataclass(frozen=True)
class Grid:
    """The windows and lags of a recording.

    Lengths count recorded frames: the i-th has the number `first + i·every`.
    """

    first: int
    every: int
    frames: int
    window: int
    stride: int
    lags: tuple[int, ...]

    @property
    def windows(self) -> int:
        """How many windows fit the recording."""
        return (self.frames - self.window) // self.stride + 1

    @property
    def centres(self) -> np.ndarray:
        """(window,) in the data's frame numbers."""
        return self.first + self.every * (np.arange(self.windows) * self.stride + self.window // 2)

    def number(self, recorded: int) -> int:
        """The data's own number of a recorded frame."""
        return self.first + self.every * int(recorded)

    def span(self, blocks: tuple[int, int], length: int) -> tuple[int, int]:
        """The numbers of the first and last frame in a range of blocks of `length` frames."""
        start, stop = blocks
        return self.number(start * length), self.number(min(stop * length, self.frames) - 1)


def span_of(frame: np.ndarray) -> tuple[int, int, int]:
    """The first and last of these frame numbers, and the step in which they all come."""
    first = int(frame.min())
    # A few frames nearly always show that the step is 1, and the rest are slow to go through.
    every = int(np.gcd.reduce(frame[:100] - first))
    if every != 1:
        every = int(np.gcd.reduce(frame - first)) or 1
    return first, int(frame.max()), every


def choose(frame: np.ndarray, options: Scoring) -> Grid:
    """The grid for these frame numbers. With no options it has at most 64 windows and 4 lags."""
    first, last, every = span_of(frame)
    frames = (last - first) // every + 1
    if frames > MAX_FRAMES:
        raise MspdError(
            f"frames {first} to {last} span more than the limit of {MAX_FRAMES:,}; "
            "check that the frame column counts frames"
        )

    def recorded(name: str, value: int) -> int:
        if value % every:
            raise MspdError(
                f"{name} {value} must be a multiple of {every}, as frames are so spaced"
            )
        return value // every

    lags = [recorded("lag", lag) for lag in options.lags or ()]
    if len(set(lags)) < len(lags):
        raise MspdError(f"lags {list(options.lags or ())} repeat a value")
    longest = max(lags, default=1)
    stride = recorded("stride", options.stride or 0)
    if options.window is None:
        window = max(frames // _PARTS, min(max(_SHORT_WINDOW, 4 * longest), frames // 4))
        window = max(window - window % 2, longest + MIN_ORIGINS)
    else:
        window = recorded("window", options.window)
    if window - longest < MIN_ORIGINS:
        raise MspdError(
            f"a window of {window * every} frames is too short for lag {longest * every}, which "
            f"needs {(longest + MIN_ORIGINS) * every}; lengthen the window or shorten the lag"
        )
    if not stride:
        room = frames - window
        stride = max(1, min(window // 2, room // (_TWO_SCALES - 1)), room // _MOST_CHOSEN + 1)
        stride = min(stride, window)  # or frames between windows would go unread
    if frames < (least := window + (MIN_WINDOWS - 1) * stride):
        adjustable = options.window or options.stride or longest > 1
        raise MspdError(
            f"the recording is too short: it spans {frames * every} frame(s), and {MIN_WINDOWS} "
            f"windows of {window * every} at stride {stride * every} need {least * every}"
            + ("; shorten the window, stride or lags" if adjustable else "")
        )
    lags = lags or [lag for lag in _LAGS if lag == 1 or 4 * lag <= window]
    grid = Grid(first, every, frames, window, stride, tuple(lags))
    if grid.windows > MAX_WINDOWS:
        raise MspdError(
            f"stride {stride * every} gives {grid.windows:,} windows, over the limit of "
            f"{MAX_WINDOWS:,}; lengthen it"
        )
    return grid
