"""What a user may set when scoring, and the grid of windows and lags that follows from it.

Options are in frame numbers. Those that are left out are chosen from the recording's length.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import Field

from mspd.errors import MspdError
from mspd.metric.estimator_settings import MIN_ORIGINS
from mspd.metric.functional import MIN_WINDOWS
from mspd.refusals import validated
from mspd.settings import Count, Fraction, NonNegative, Number, Positive, Settings, Whole

_Side = Annotated[Positive, Field(ge=1e-30)]
_Factor = Annotated[Positive, Field(ge=1e-30, le=1e30)]
_Sides = Annotated[tuple[_Side | None, ...], Field(min_length=1)]
_Lags = Annotated[tuple[Count, ...], Field(min_length=1)]
MAX_FRAMES = 20_000_000
MAX_WINDOWS = 100_000
_LAGS = (1, 2, 4, 8)
# Half-overlapping windows of a 24th of the recording give the paper's 47.
_PARTS = 24
_SHORT_WINDOW = 16
_MOST_CHOSEN = 128
_TWO_SCALES = 2 * MIN_WINDOWS


class AnyScoring(Settings):
    """The options that every kind of data has."""

    window: Count | None = None
    """Frames in a window; chosen from the data if left out."""
    stride: Count | None = None
    """Frames between the starts of two windows; chosen from the data if left out."""
    seed: Whole = 0
    """The seed of the estimator's draws."""
    seeds: Count | None = None
    """How many estimator seeds, counting up from `seed`, give the scatter; 2 to 5 if left out."""
    eta: Annotated[NonNegative, Field(le=1e30)] | Literal["auto"] = "auto"
    """The floor η: `auto` for a score that is free of units, or a number in the unit of ΔH."""
    surrogates: Annotated[Whole, Field(le=99_999)] | None = None
    """Surrogates of each kind for the chance level, or 0 for none; 199 if left out, or as few as 19
    for a large map."""

    @classmethod
    def among(cls, arguments: Mapping[str, Any], **stated: Any) -> Self:
        """The options of this kind among a function's or a command's arguments, and any more."""
        own = {name: value for name, value in arguments.items() if name in cls.model_fields}
        return validated(cls, own | stated, "")

    @property
    def automatic(self) -> list[str]:
        """The settings that are left to be chosen from the data."""
        names = ("window", "stride", "lags", "eta")
        return [name for name in names if getattr(self, name, "fixed") in (None, "auto")]


class LatticeScoring(AnyScoring):
    """The options of `mspd.score_lattice`."""

    frame: Count | None = None
    """The axis of time, counted from 1, if it is in doubt or not the first."""
    activity_filter: bool = False
    """Whether MSPD is 0 unless ΔH is above 0.01 in more than half of the windows."""


class FieldScoring(AnyScoring):
    """The options of `mspd.score_field`."""

    lags: _Lags | None = None
    """Frames that a change spans; chosen from the data if left out."""
    frame: Count | None = None
    """The axis of time, counted from 1, if it is in doubt or not the first."""
    patch: Count | None = None
    """The side of a patch, in cells; a 16th of the field's shorter side if left out."""


class Scoring(AnyScoring):
    """The options of `mspd.score`."""

    lags: _Lags | None = None
    """Frames that a displacement spans; chosen from the data if left out."""
    period: _Side | _Sides | Literal["none"] | None = None
    """The side of a periodic box, in the units of the positions. A list gives each axis its own,
    with null for an axis that does not wrap. `none` says that jumps across the field are real."""
    pixel_size: _Factor | None = None
    """The length of one unit of the positions. ΔH and η are then in that unit of length."""
    frame_interval: _Factor | None = None
    """The time from one frame number to the next. ΔH and η are then per that unit of time."""
    keep_faults: bool = False
    """Whether to score the tracks as they are, with any stage jumps, swaps of ids and leaps."""


class TrackFile(Scoring):
    """A file of trajectories, with the options of `mspd score`."""

    path: Path
    """A table, an array or another file of tracks, or a folder with a file for each track."""
    track: str | None = None
    """The column of track ids, if it is not recognised by name."""
    frame: str | None = None
    """The column of frame numbers, or of evenly spaced times."""
    axes: Annotated[tuple[str, ...], Field(min_length=2, max_length=3)] | None = None
    """The columns of coordinates."""
    array: str | None = None
    """The array, table or sheet to take from a file that has several."""
    decimal: Literal[".", ","] | None = None
    """The decimal mark, if the table leaves it in doubt."""
    min_likelihood: Fraction | None = None
    """Points whose likelihood or score is less than this are left out."""
    lost: Number | Literal["none"] | None = None
    """The number that marks a lost point, or `none`; told from the data if left out."""
    condition: Annotated[str, Field(min_length=1, coerce_numbers_to_str=True)] | None = None
    """Recordings of one condition are replicates, and conditions are tested against each other."""

    @property
    def reading(self) -> dict[str, Any]:
        """The options that say how to read the file."""
        others = {*Scoring.model_fields, "path", "condition"}
        return {name: value for name, value in self if name not in others}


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
