"""`Rows`, which is what a reader took from a file, and the checks that turn it into `Tracks`."""

from dataclasses import dataclass, field, replace

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import geography, ids, marks, placeholders
from mspd.tracks.clock import Clock, Frames, NoGridError, shown, to_frames
from mspd.tracks.ids import Labels
from mspd.tracks.limits import LARGEST_NUMBER
from mspd.tracks.observations import Tracks
from mspd.tracks.options import AXES, Reading
from mspd.tracks.wording import counted

_LARGEST_TIME = 2.0**61
"""Enough for nanoseconds since 1970."""
_DOUBTFUL = 0.6
"""DeepLabCut's own default cut-off for the likelihood of a point."""


@dataclass
class Rows:
    """A row per position, unchecked and in any order."""

    track: Labels
    time: np.ndarray
    """(row,) float64."""
    positions: np.ndarray
    """(row, axis) float64, not finite where the point was lost."""
    lines: np.ndarray
    """(row,) the number by which a message should call each row."""
    columns: dict[str, str]
    """Where track, frame and each axis came from."""
    clock: Clock = Clock.FRAMES
    likelihood: np.ndarray | None = None
    """(row,) the tracker's confidence in each position."""
    in_degrees: bool = False
    """Whether x and y are longitude and latitude."""
    notes: list[str] = field(default_factory=list)

    def take(self, which: np.ndarray) -> "Rows":
        """The rows at some indices, or where a mask is true."""
        which = np.flatnonzero(which) if which.dtype == bool else which
        return replace(
            self,
            track=replace(self.track, codes=self.track.codes[which]),
            time=self.time[which],
            positions=self.positions.take(which, axis=0),
            lines=self.lines[which],
            likelihood=None if self.likelihood is None else self.likelihood[which],
            columns=dict(self.columns),
            notes=list(self.notes),
        )

    def without(self, unwanted: np.ndarray, noun: str = "", reason: str = "") -> "Rows":
        """Leave out the rows where a mask is true, and note how many if given a `reason`."""
        if not unwanted.any():
            return self
        rest = self.take(~unwanted)
        if reason:
            rest.notes.append(f"{counted(unwanted.sum(), noun)} {reason} left out")
        return rest


class RepeatedFrameError(MspdError):
    """A track is in two places in one frame."""


class UnevenTimesError(MspdError):
    """The times lie on no even grid."""


def settle(rows: Rows, options: Reading) -> Tracks:
    """Turn rows into `Tracks`: drop unobserved rows, sort, number the frames, and check them."""
    carrier, names = ids.rank(rows.track)
    rows = replace(
        rows, track=Labels(carrier, []), columns=dict(rows.columns), notes=list(rows.notes)
    )
    may_flatten = "z" not in options.named
    if may_flatten and rows.positions.shape[1] == 3:
        _drop_constant_z(rows)
    rows = rows.without(carrier < 0, "row", "with no track id")
    guesses = []
    if options.lost != "none" and (place := ids.unassigned(names)) is not None:
        unassigned = rows.track.codes == place
        if unassigned.any():
            reason = f"with the track id {names[place]}, which means no track,"
            rows = rows.without(unassigned, "row", reason)
            guesses.append(rows.notes[-1])
    rows = _observed(rows, options.min_likelihood)
    landmarks, remarks = marks.landmarks(rows.track.codes, names)
    rows = rows.without(landmarks)
    rows.notes += remarks
    _check_numbers(rows)
    rows = _sorted(rows)
    if rows.clock is Clock.DATES:
        rows = rows.without(_copies(rows), "row", "with the time and place of another")
    is_lost, remarks = placeholders.find(rows.track.codes, rows.positions, options.lost)
    rows = rows.without(is_lost)
    rows.notes += remarks
    if not len(rows.time):
        raise MspdError("every position is lost: " + "; ".join(remarks))
    first = rows.track.codes[0]
    if names[first] == 0 and placeholders.is_scattered(rows.track.codes, rows.positions, first):
        guesses.append("track 0 jumps about; if the id 0 means no track, remove its rows")
        rows.notes.append(guesses[-1])
    if may_flatten and rows.positions.shape[1] == 3:
        _drop_still_z(rows)
    if options.min_likelihood is None and rows.likelihood is not None:
        _note_doubtful(rows, rows.likelihood)
    frames = _frames(rows)
    frame = frames.numbers
    if frames.off_grid is not None:
        rows, frame = rows.without(frames.off_grid), frame[~frames.off_grid]
    _check_distinct(rows, frame, names)
    if rows.in_degrees:
        _to_metres(rows)
    present = np.bincount(rows.track.codes, minlength=len(names)) > 0
    carrier = rows.track.codes if present.all() else (np.cumsum(present) - 1)[rows.track.codes]
    return Tracks(
        carrier.astype(np.int64, copy=False),
        frame,
        np.ascontiguousarray(rows.positions),
        names[present],
        rows.columns,
        tuple(rows.notes),
        (*guesses, *remarks),
        frames.interval,
    )


def _flatten(rows: Rows, state: str) -> None:
    rows.notes.append(f"{rows.columns.pop('z')!r} {state}, so the tracks are 2-D")
    rows.positions = rows.positions[:, :2]


def _drop_constant_z(rows: Rows) -> None:
    z = rows.positions[:, 2][np.isfinite(rows.positions[:, 2])]
    if not len(z) or z.min() == z.max():
        _flatten(rows, f"is always {z[0]:g}" if len(z) else "is empty")


def _drop_still_z(rows: Rows) -> None:
    """Drop a z that is fixed for each track, such as a person's height."""
    linked = np.diff(rows.track.codes) == 0
    if linked.any() and not np.diff(rows.positions[:, 2])[linked].any():
        _flatten(rows, "never changes within a track")


def _observed(rows: Rows, min_likelihood: float | None) -> Rows:
    """The rows that have every coordinate and are likely enough."""
    if min_likelihood is not None:
        if rows.likelihood is None:
            raise MspdError(
                "--min-likelihood applies only to a DeepLabCut table or another file that gives "
                "each point a likelihood or score, and this one gives none"
            )
        low = rows.likelihood < min_likelihood
        rows = rows.without(low)
        count = counted(low.sum(), "position")
        rows.notes.append(f"{count} with a likelihood below {min_likelihood:g} left out")
    if not np.isfinite(rows.positions).all():
        missing = np.isnan(rows.positions).any(axis=1)
        rows = rows.without(missing, "position", "with a missing coordinate")
        infinite = np.isinf(rows.positions).any(axis=1)
        rows = rows.without(infinite, "position", "with inf for a coordinate")
    if not len(rows.time):
        raise MspdError("; ".join(["no row has both a track id and a position", *rows.notes]))
    return rows


def _note_doubtful(rows: Rows, likelihood: np.ndarray) -> None:
    if doubtful := np.count_nonzero(likelihood < _DOUBTFUL):
        count = counted(doubtful, "position")
        rows.notes.append(f"{count} with a likelihood below {_DOUBTFUL} kept; see --min-likelihood")


def _check_numbers(rows: Rows) -> None:
    for role, values in zip(("frame", *AXES), (rows.time, *rows.positions.T), strict=False):
        is_time = role == "frame" and rows.clock is Clock.TIMES
        largest = _LARGEST_TIME if is_time else LARGEST_NUMBER
        if not -largest <= values.min() <= values.max() <= largest:
            at = np.argmin(np.abs(values) <= largest)
            fault = "missing" if np.isnan(values[at]) else f"{values[at]:g}, which is not usable"
            raise MspdError(f"row {rows.lines[at]}: {rows.columns[role]!r} is {fault}")


def _sorted(rows: Rows) -> Rows:
    """Sort by carrier and then by time. Most files are in order of time already."""
    order = _stable_order(rows.track.codes)
    carrier, time = rows.track.codes.take(order), rows.time.take(order)
    if ((time[1:] < time[:-1]) & (carrier[1:] == carrier[:-1])).any():
        by_time = _stable_order(rows.time)
        order = by_time.take(_stable_order(rows.track.codes.take(by_time)))
    return rows.take(order)


def _stable_order(values: np.ndarray) -> np.ndarray:
    """A stable `argsort`. Whole numbers are sorted by their 16-bit halves, which is far quicker."""
    whole = values.clip(0, 2**31 - 1).astype(np.uint32)
    if not np.array_equal(whole, values):
        return np.argsort(values, kind="stable")
    order = np.argsort(whole.astype(np.uint16), kind="stable")
    if (high := (whole >> 16).astype(np.uint16)).any():
        return order.take(np.argsort(high.take(order), kind="stable"))
    return order


def _copies(rows: Rows) -> np.ndarray:
    """(row,) the sorted rows that repeat the one before, as when a tag sends a fix twice."""
    same = (np.diff(rows.track.codes) == 0) & (np.diff(rows.time) == 0)
    return np.append(False, same & ~np.diff(rows.positions, axis=0).any(axis=1))


def _frames(rows: Rows) -> Frames:
    """Number the frames of the sorted rows, and add the notes on that to `rows`."""
    column = rows.columns["frame"]
    try:
        frames = to_frames(rows.track.codes, rows.time, rows.clock, column)
    except NoGridError as error:
        raise UnevenTimesError(
            f"row {rows.lines[error.at]}: {column!r} is {shown(rows.time[error.at], rows.clock)}, "
            "which is neither a frame number nor on an even grid of times; resample the tracks"
        ) from None
    rows.notes += frames.notes
    return frames


def _check_distinct(rows: Rows, frame: np.ndarray, names: np.ndarray) -> None:
    carrier = rows.track.codes
    if (twice := (carrier[1:] == carrier[:-1]) & (frame[1:] == frame[:-1])).any():
        at = twice.argmax()
        one, other = np.sort(rows.lines[at : at + 2])
        raise RepeatedFrameError(
            f"rows {one} and {other} both hold track {names[carrier[at]]} at frame {frame[at]} "
            f"(columns {rows.columns['track']!r} and {rows.columns['frame']!r})"
        )


def _to_metres(rows: Rows) -> None:
    x, y = rows.columns["x"], rows.columns["y"]
    if (wild := (np.abs(rows.positions[:, :2]) > (360, 90)).any(axis=1)).any():
        east, north = rows.positions[wild.argmax(), :2]
        raise MspdError(
            f"row {rows.lines[wild.argmax()]}: {x!r} and {y!r} are {east:g} and {north:g}, which "
            "are not degrees of longitude and latitude; if they are lengths, rename them x and y"
        )
    metres = geography.to_metres(rows.track.codes, rows.positions[:, :2])
    rows.positions = np.column_stack([metres, rows.positions[:, 2:]])
    rows.notes.append(f"{x!r} and {y!r} are converted from degrees to metres east and north")
