"""`Rows`, which is what a reader took from a file, and the checks that turn it into `Tracks`."""

import re
from collections.abc import Callable
from dataclasses import dataclass, field

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.limits import LARGEST_NUMBER
from mspd.tracks import placeholders
from mspd.tracks.clock import Clock, shown, to_frames
from mspd.tracks.observations import AXES, Reading, Tracks
from mspd.tracks.wording import counted, listed

ON_DIVISION = (
    "; if one is a copy, remove it; if that is a division or a merge, give each branch of the "
    "dividing track its own id, or read TrackMate's saved XML model"
)
_LARGEST_TIME = 2.0**61
"""Enough for nanoseconds since 1970."""


@dataclass
class Rows:
    """A row per position, unchecked and in any order."""

    carrier: np.ndarray
    """(row,) indices into `ids`, or -1 where the row has no track id."""
    time: np.ndarray
    """(row,) float64."""
    lines: np.ndarray
    """(row,) the number by which a message should call each row."""
    ids: np.ndarray
    positions: np.ndarray
    """(row, axis) float64, not finite where the point was lost."""
    columns: dict[str, str]
    """Where track, frame and each axis came from."""
    clock: Clock = "frames"
    likelihood: np.ndarray | None = None
    """(row,) the tracker's confidence in each position."""
    cutoff: float | None = None
    """The likelihood below which the tracker itself does not trust a point."""
    in_degrees: bool = False
    """Whether x and y are longitude and latitude."""
    keeps_z: bool = False
    """Whether z is a coordinate even if it is constant, as an array's is."""
    notes: list[str] = field(default_factory=list)
    guesses: list[str] = field(default_factory=list)

    def keep(self, which: np.ndarray) -> None:
        """Keep only the rows at some indices."""
        for name in ("carrier", "time", "positions", "lines", "likelihood"):
            if (values := getattr(self, name)) is not None:
                setattr(self, name, values.take(which, axis=0))

    def drop(self, unwanted: np.ndarray, why: str = "", noun: str = "row", more: str = "") -> None:
        """Leave out the rows where a mask is true. Given `why`, note how many, and then `more`."""
        if unwanted.any():
            self.keep(np.flatnonzero(~unwanted))
            self.notes += [f"{counted(unwanted.sum(), noun)} {why} left out{more}"] if why else []


def settle(
    rows: Rows, options: Reading, explain_repeats: Callable[[], str] = lambda: ON_DIVISION
) -> Tracks:
    """Turn rows into `Tracks`: drop unobserved rows, sort, number the frames, and check them."""
    may_flatten = rows.positions.shape[1] == 3 and not rows.keeps_z and "z" not in options.named
    if may_flatten:
        z = rows.positions[:, 2][np.isfinite(rows.positions[:, 2])]
        if not len(z) or z.min() == z.max():
            _flatten(rows, f"is always {z[0]:g}" if len(z) else "is empty")
    rows.drop(rows.carrier < 0, "with no track id")
    _drop_unobserved(rows, options.min_likelihood)

    stated = len(rows.notes)
    if options.lost != "none" and (place := unassigned(rows.ids)) is not None:
        reason = f"with the track id {rows.ids[place]}, which means no track,"
        rows.drop(rows.carrier == place, reason)
    if rows.ids.dtype == object:
        _drop_landmarks(rows)
        _join_cases(rows)
    _check_numbers(rows)
    _sort(rows)
    rows.drop(placeholders.find(rows.carrier, rows.positions, options.lost, rows.notes))
    if not len(rows.time):
        raise MspdError("; ".join(["no observed position is left", *rows.notes]))
    if not rows.keeps_z and placeholders.is_scattered(rows.carrier, rows.positions, rows.ids):
        rows.notes.append("track 0 jumps about; if the id 0 means no track, remove its rows")
    guesses = (*rows.guesses, *rows.notes[stated:])

    if may_flatten and rows.positions.shape[1] == 3:
        z, linked = rows.positions[:, 2], np.diff(rows.carrier) == 0
        if linked.any() and not np.diff(z)[linked].any():  # such as a person's height
            _flatten(rows, "never changes within a track")
    frame, interval = _frames(rows, explain_repeats)
    if rows.in_degrees:
        _to_metres(rows)
    present = np.bincount(rows.carrier, minlength=len(rows.ids)) > 0
    found = (np.cumsum(present) - 1)[rows.carrier], frame, np.ascontiguousarray(rows.positions)
    notes = (*rows.guesses, *rows.notes)
    return Tracks(*found, rows.ids[present], rows.columns, notes, guesses, interval)


def unassigned(ids: np.ndarray) -> int | None:
    """The index of an id such as -1 that means "no track". None if other ids are negative too."""
    signs = [str(name).startswith("-") for name in ids] if ids.dtype == object else ids < 0
    negative = np.flatnonzero(signs).tolist()
    is_usual = len(negative) == 1 and re.fullmatch(r"-(1|99+)(\.0)?", str(ids[negative[0]]))
    return negative[0] if is_usual else None


def _flatten(rows: Rows, state: str) -> None:
    rows.notes.append(f"{rows.columns.pop('z')!r} {state}, so the tracks are 2-D")
    rows.positions = rows.positions[:, :2]


def _drop_unobserved(rows: Rows, min_likelihood: float | None) -> None:
    """Leave out the rows that lack a coordinate or are too unlikely."""
    if not np.isfinite(rows.positions).all():
        rows.drop(np.isnan(rows.positions).any(axis=1), "with a missing coordinate", "position")
        rows.drop(np.isinf(rows.positions).any(axis=1), "with inf for a coordinate", "position")
    if min_likelihood is not None and rows.likelihood is None:
        raise MspdError("--min-likelihood does not apply: the points have no likelihood or score")
    least = rows.cutoff if min_likelihood is None else min_likelihood
    if least and rows.likelihood is not None:
        reason = f"with a likelihood below {least:g}"
        rows.drop(rows.likelihood < least, reason, "position", "; --min-likelihood 0 keeps them")


def _drop_landmarks(rows: Rows) -> None:
    """Leave out DeepLabCut's individual 'single', unless no other individual was seen."""
    is_single = np.array([str(name).partition("/")[0].casefold() == "single" for name in rows.ids])
    if (found := is_single[rows.carrier]).any() and not found.all():
        rows.drop(found)
        rows.notes.append(
            f"{listed(rows.ids[is_single], 4)} left out, as DeepLabCut keeps landmarks under "
            "'single'; rename that individual if it is an animal"
        )


def _join_cases(rows: Rows) -> None:
    """Join ids that differ only in case or a final stop, unless any such two share a frame."""
    words = np.array([str(name).casefold().rstrip(".") for name in rows.ids], object)
    if len(set(words)) == len(words):
        return
    counts = np.bincount(rows.carrier, minlength=len(words))
    usual = pd.Series(counts).groupby(words).transform("idxmax").to_numpy()
    mistyped = (usual != np.arange(len(words))) & (counts > 0)
    slots = [len(np.unique(each + 1j * rows.time)) for each in (rows.carrier, usual[rows.carrier])]
    if mistyped.any() and slots[0] == slots[1]:
        rows.carrier = usual[rows.carrier]
        rows.notes.append(
            f"{listed(rows.ids[mistyped], 4)} read as {listed(rows.ids[usual[mistyped]], 4)}, "
            "since these ids are the same word and never share a frame"
        )


def _check_numbers(rows: Rows) -> None:
    for role, values in zip(("frame", *AXES), (rows.time, *rows.positions.T), strict=False):
        largest = _LARGEST_TIME if role == "frame" and rows.clock == "times" else LARGEST_NUMBER
        if len(values) and not -largest <= values.min() <= values.max() <= largest:
            at = np.argmin(np.abs(values) <= largest)
            fault = "missing" if np.isnan(values[at]) else f"{values[at]:g}, which is not usable"
            raise MspdError(f"row {rows.lines[at]}: {rows.columns.get(role, role)!r} is {fault}")


def _sort(rows: Rows) -> None:
    """Sort by carrier and then by time. Most files are in the order of one of them already."""
    carrier, time = rows.carrier, rows.time
    goes_back = time[1:] < time[:-1]
    if not goes_back.any():
        rows.keep(_stable_order(carrier))
    elif ((carrier[1:] < carrier[:-1]) | (goes_back & (carrier[1:] == carrier[:-1]))).any():
        by_time = _stable_order(time)
        rows.keep(by_time.take(_stable_order(carrier.take(by_time))))


def _stable_order(values: np.ndarray) -> np.ndarray:
    """A stable `argsort`. Whole numbers are sorted by their 16-bit halves, which is far quicker."""
    whole = values.clip(0, 2**31 - 1).astype(np.uint32)
    if not np.array_equal(whole, values):
        return np.argsort(values, kind="stable")
    high = (whole >> 16).astype(np.uint16)
    return np.lexsort([whole.astype(np.uint16), *[high] * bool(high.any())])


def _frames(rows: Rows, explain_repeats: Callable[[], str]) -> tuple[np.ndarray, float | None]:
    """The (row,) frames of the sorted rows that lie on the grid of times, and its interval."""
    column = rows.columns["frame"]
    if rows.clock == "dates":  # a tag may send a fix twice
        changes = np.diff(np.column_stack([rows.carrier, rows.time, rows.positions]), axis=0)
        rows.drop(np.append(False, ~changes.any(axis=1)), "with the time and place of another")
    frame, interval, off_grid, misfit = to_frames(rows.carrier, rows.time, rows.clock)
    if misfit is not None:
        raise MspdError(
            f"row {rows.lines[misfit]}: {column!r} is {shown(rows.time[misfit], rows.clock)}, "
            "which is neither a frame number nor on an even grid of times; resample the tracks"
        )
    if off_grid is not None and off_grid.any():
        first, frame = shown(rows.time[off_grid].min(), rows.clock), frame[~off_grid]
        rows.drop(
            off_grid, f"off the even grid of {column!r}", "position", f", the first at {first}"
        )
    if interval and not np.array_equal(frame, rows.time):
        start = shown(rows.time.min(), rows.clock)
        length = f"{interval:.5g} s" if rows.clock == "dates" else f"{interval:g}"
        rows.notes.append(f"{column!r} holds times: frame 0 is at {start}, and a frame is {length}")
    if (twice := (np.diff(rows.carrier) == 0) & (np.diff(frame) == 0)).any():
        at = twice.argmax()
        one, other = np.sort(rows.lines[at : at + 2])
        raise MspdError(
            f"rows {one} and {other} both hold track {rows.ids[rows.carrier[at]]} at frame "
            f"{frame[at]} (columns {rows.columns['track']!r} and {column!r}){explain_repeats()}"
        )
    return frame, interval


def _to_metres(rows: Rows) -> None:
    """Convert degrees to metres east and north of the first row, on the WGS 84 ellipsoid.

    Each step is measured where it is taken, and a track is the sum of its steps. Unlike any map,
    this keeps steps true across continents and over the date line.
    """
    from pyproj import Geod

    degrees = rows.positions[:, :2]
    both = f"{rows.columns.get('x', 'x')!r} and {rows.columns.get('y', 'y')!r}"
    if (wild := (np.abs(degrees) > (360, 90)).any(axis=1)).any():
        east, north = degrees[wild.argmax()]
        raise MspdError(
            f"row {rows.lines[wild.argmax()]}: {both} are {east:g} and {north:g}, which are not "
            "degrees of longitude and latitude; if they are lengths, rename them x and y"
        )
    is_start = np.diff(rows.carrier, prepend=-1) != 0
    before = np.where(is_start[:, None], degrees[0], np.roll(degrees, 1, axis=0))
    setting_out, back, length = Geod(ellps="WGS84").inv(*before.T, *degrees.T)
    bearing = np.radians(setting_out + ((back - setting_out) % 360 - 180) / 2)  # halfway along
    steps = length[:, None] * np.column_stack([np.sin(bearing), np.cos(bearing)])
    rows.positions = np.column_stack([summed_along_tracks(steps, is_start), rows.positions[:, 2:]])
    rows.notes.append(f"{both} are converted from degrees to metres east and north")


def summed_along_tracks(steps: np.ndarray, is_start: np.ndarray) -> np.ndarray:
    """The running sum of (row, axis) steps, which starts again wherever a track does."""
    total = steps.cumsum(axis=0)
    return total - (total - steps)[is_start][is_start.cumsum() - 1]


def cut_into_branches(rows: Rows, links: np.ndarray) -> None:
    """Give each branch of a track that divides or merges its own id, such as '4/0' and '4/1'.

    `links` is (link, 2): the indices of two rows that follow each other, in either order.
    """
    track = rows.carrier
    links = links[(track[links[:, 0]] == track[links[:, 1]]) & (track[links[:, 0]] >= 0)]
    earlier, later = np.take_along_axis(links, rows.time[links].argsort(axis=1), axis=1).T
    simple = (np.bincount(earlier)[earlier] == 1) & (np.bincount(later)[later] == 1)
    if simple.all():
        return
    first = np.arange(len(track))
    first[later[simple]] = earlier[simple]
    for _ in range(len(track).bit_length()):  # each pass doubles how far back a row looks
        first = first[first]
    starts = np.unique(first[track >= 0])
    starts = starts[np.lexsort((rows.time[starts], track[starts]))]
    branch = np.arange(len(starts)) - np.searchsorted(track[starts], track[starts])
    ids = [f"{name}/{k}" for name, k in zip(rows.ids[track[starts]], branch, strict=True)]
    rows.carrier, rows.ids = pd.Index(starts).get_indexer(first), np.array(ids, object)
    divided = counted(len(np.unique(track[earlier[~simple]])), "dividing or merging track")
    rows.notes.append(f"{divided} cut into branches, each of which is a track")
