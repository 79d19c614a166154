"""A table, from a file or a DataFrame, as one recording or as several."""

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import branches, groups, names
from mspd.tracks.cells import Block, Table
from mspd.tracks.extraction import extract, parts_of_animals
from mspd.tracks.ids import Labels
from mspd.tracks.layout import Layout, recognise
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.rows import RepeatedFrameError, Rows, UnevenTimesError, settle
from mspd.tracks.wording import listed

if TYPE_CHECKING:
    import pandas as pd

_SAMPLE = 200_000
_MOST_ROUNDING = 0.6
"""How much the length of a frame may seem to vary because its times are rounded."""
ON_DIVISION = (
    "if that is a division or a merge, the file does not say which position follows which, so "
    "give each branch of the dividing track its own id, or read TrackMate's saved XML model"
)


def recordings(table: Table, options: Reading) -> dict[str, Tracks]:
    """A recording for each value of the columns `options.by`. Without those, the one key is ''."""
    header = table.header
    if lacking := [name for name in options.by if not names.called(header, name)]:
        raise MspdError(f"--by names {listed(lacking)}, but the columns are {listed(header)}")
    by = [names.called(header, name)[0] for name in options.by]
    # A column that tells recordings apart has no other role, whatever it is called.
    others = ["by" if i in by else name for i, name in enumerate(header)]
    for i in [] if options.axes else _unused_world_axes(table):
        others[i] = "unused"
    layout = recognise(replace(table, header=others), options.named)
    sources = groups.recording_columns(table, layout, by)
    rows, labels = extract(table, layout, options, [*by, *sources])
    known, suspects = labels[: len(by)], dict(zip(sources, labels[len(by) :], strict=True))
    groups.check_one_recording(rows, header, suspects, dict(zip(by, known, strict=True)))
    rows.notes += _uneven_frames(table, layout)
    parts = groups.split(known)
    try:
        return _settle_each(rows, parts, options)
    except UnevenTimesError as error:
        has_spare_column = len(layout.columns()) < len(header) and not table.levels
        advice = ", or name a column of frames with --frame" if has_spare_column else ""
        raise MspdError(f"{error}{advice}") from None
    except RepeatedFrameError as error:
        fault = str(error)
    if len(links := branches.links_in(table, rows)):
        branches.cut(rows, links)
        with suppress(RepeatedFrameError):
            return _settle_each(rows, parts, options)
    del rows
    return _tell_apart(table, layout, options, by, fault)


def _unused_world_axes(table: Table) -> list[int]:
    """The columns x, y and z of a MOT Challenge file, if their first rows all hold -1 (unused)."""
    axes = names.matching(table.header, "[xyz]")
    if not axes or not names.matching(table.header, "bbleft"):
        return []
    block = next(table.blocks(axes, []), None)
    return axes if block and all(np.all(block.cells[i] == -1) for i in axes) else []


@np.errstate(all="ignore")  # `settle` refuses numbers that are large enough to overflow
def _uneven_frames(table: Table, layout: Layout) -> list[str]:
    """A note if a column of times shows that the first rows' frames are not evenly spaced."""
    times = [i for i in names.matching(table.header, names.TIME) if i not in layout.columns()]
    if layout.frame is None or not times:
        return []
    try:
        cells = next(table.blocks([layout.frame, times[0]], [])).cells
    except (MspdError, StopIteration):
        return []  # the scores do not need that column, so it may be unreadable
    frame, time = cells[layout.frame], cells[times[0]]
    if isinstance(frame, Labels) or isinstance(time, Labels) or time.dtype.kind not in "fiu":
        return []
    frame, time = frame[:_SAMPLE], time[:_SAMPLE]
    if frame.dtype.kind not in "fiu" or not np.isfinite(frame + time).all():
        return []
    frames, first, index = np.unique(frame, return_index=True, return_inverse=True)
    lengths = np.diff(time[first].astype(np.float64)) / np.diff(frames)
    if not len(lengths) or lengths.min() <= 0 or (time[first][index] != time).any():
        return []  # that column is no clock for the whole table
    if np.abs(lengths / lengths.mean() - 1).max() < _MOST_ROUNDING:
        return []
    return [
        f"{table.header[times[0]]!r} is uneven: a frame lasts from {lengths.min():g} to "
        f"{lengths.max():g}, but frames are scored as equal; resample the tracks if that matters"
    ]


def _settle_each(rows: Rows, parts: dict[str, np.ndarray], options: Reading) -> dict[str, Tracks]:
    if not options.by:
        return {"": settle(rows, options)}
    settled = {}
    for key, part in parts.items():
        try:
            settled[key] = settle(rows.take(part), options)
        except MspdError as error:
            raise type(error)(f"recording {key!r}: {error}") from None
    return settled


def _tell_apart(
    table: Table, layout: Layout, options: Reading, by: list[int], fault: str
) -> dict[str, Tracks]:
    """Handle a table that has a track twice in a frame, which `fault` describes.

    If the repeated rows differ in a column of body parts, each part becomes a carrier. Otherwise
    the table is refused, with the name of any column that tells the rows apart.
    """
    unused = groups.candidates(table, layout, by)
    rows, labels = extract(table, layout, options, [*by, *unused])
    known, others = labels[: len(by)], dict(zip(unused, labels[len(by) :], strict=True))
    telling = groups.telling_columns(rows, known, others)
    if not telling:
        flags = "" if table.levels else "; if the columns are wrong, use --track and --frame"
        raise MspdError(f"{fault}; {ON_DIVISION}; if it is a copy, remove it{flags}")
    first = telling[0]
    if len(telling) > 1 or first not in names.matching(table.header, names.BODY_PART):
        advice = groups.advice(table.header, [*by, *telling], others[first])
        raise MspdError(f"{fault}, but {advice}, or name the column of tracks with --track")
    rows.track = parts_of_animals(rows.track, others[first], options)
    rows.columns["track"] += f"/{table.header[first]}"
    suspects = {i: others[i] for i in groups.recording_columns(table, layout, by) if i in others}
    groups.check_one_recording(rows, table.header, suspects, dict(zip(by, known, strict=True)))
    return _settle_each(rows, groups.split(known), options)


def from_frame(frame: "pd.DataFrame") -> Tracks:
    """Read a DataFrame whose columns have recognised names. Messages count its rows from 0."""
    import pandas as pd

    levels = {}
    if "coords" in frame.columns.names:
        levels = {
            str(name): [str(name), *map(str, frame.columns.get_level_values(k))]
            for k, name in enumerate(frame.columns.names)
        }
        table = frame.reset_index(allow_duplicates=True)
    else:
        spare = [name for name in frame.index.names if name and name not in frame.columns]
        table = frame.reset_index(spare) if spare else frame

    def cells(place: int) -> np.ndarray | Labels:
        column = table.iloc[:, place]
        if isinstance(column.dtype, pd.CategoricalDtype):
            return Labels(column.cat.codes.to_numpy(), column.cat.categories.tolist(), ordered=True)
        if isinstance(column.dtype, pd.DatetimeTZDtype):
            return column.dt.tz_convert(None).to_numpy()
        return column.to_numpy()

    source = Table(
        [str(name) for name in table.columns],
        lambda numeric, labels: iter(
            [Block(np.arange(len(table)), {i: cells(i) for i in (*numeric, *labels)})]
        ),
        levels=levels,
    )
    options = Reading()
    if "columns" in frame.attrs:  # `read_tracks` has settled its axes and its lost points
        is_3d = {"x", "y", "z"} <= set(source.header)
        options = Reading(axes=("x", "y", "z") if is_3d else None, lost="none")
    return recordings(source, options)[""]
