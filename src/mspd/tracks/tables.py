"""Taking a table's columns out as `Rows`. A table row with several points gives several rows."""

import re
from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import names
from mspd.tracks.clock import Clock, as_numbers
from mspd.tracks.columns import Kind, Labels, Table, as_ids, tidy
from mspd.tracks.layout import Layout
from mspd.tracks.names import matching
from mspd.tracks.options import AXES, Reading
from mspd.tracks.validator import Rows, cut_into_branches, unassigned
from mspd.tracks.wording import counted

_MARKS = {"seen": {"0", "false", "f", "no"}, "unseen": {"1", "true", "t", "yes"}}
_KINDS: dict[str, Kind] = {"track": "label", "frame": "time", "cell": "point"}
_LINKS = [f"{of}{key}number\\d*" for of in ("", ".*objectsparent") for key in ("image", "object")]


def extract(
    table: Table, layout: Layout, options: Reading, extra: Sequence[int]
) -> tuple[Rows, dict[int, Labels]]:
    """Read a table's positions. Also returns the labels of those rows in the `extra` columns."""
    header, points = table.header, list(layout.points.values())
    wanted = {i: _KINDS.get(role, "number") for point in points for role, i in point.items()}
    wanted |= {i: _KINDS.get(role, "number") for role, each in layout.rivals.items() for i in each}
    marks = {i: role for role in _MARKS for i in names.known(header, role) if i not in wanted}
    ignored = matching(header, "conf|confidence") * names.is_from(header, "MOT Challenge")
    zones = matching(header, "(?:utm)?zone(?:number)?") * bool(
        matching(header, ".*(utm|easting).*")
    )
    links = [i for pattern in _LINKS for i in matching(header, pattern)[:1]]
    links *= len(links) == len(_LINKS)
    wanted |= {i: "number" for i in (*ignored, *links) if i not in wanted}
    wanted |= {i: "label" for i in (*extra, *marks, *zones) if i not in wanted}
    lines, columns = table.read(wanted, len(points))
    _check_rivals(layout, header, columns)

    def interleaved(each: list[np.ndarray]) -> np.ndarray:
        return each[0] if len(each) == 1 else np.column_stack(each).ravel()

    time, clock = _time(table, layout, columns, len(lines))
    values = {role: interleaved([columns[point[role]] for point in points]) for role in points[0]}
    likelihood = values.pop("likelihood", None)
    carrier, ids = as_ids(columns.get(layout.track, Labels(np.full(len(lines), -1), [])))
    rows = Rows(
        *(interleaved([each] * len(points)) for each in (carrier, time, lines)),
        ids=ids,
        positions=_positions(values),
        columns=_sources(table, layout),
        clock=clock,
        likelihood=likelihood,
        in_degrees=names.are_degrees([header[i] for i in points[0].values()]),
        notes=[*table.notes, *layout.notes],
    )
    rows.columns = dict(list(rows.columns.items())[: 2 + rows.positions.shape[1]])
    if len(points) > 1:
        part = Labels(np.tile(np.arange(len(points)), len(lines)), list(layout.points))
        split_into_parts(rows, part, options)
    if likelihood is not None:
        rows.cutoff = names.cutoff(header[points[0]["likelihood"]])
    if links:
        _follow_links(rows, *(columns[i] for i in links))
    keep = ~(np.isnan(time) & np.isnan(rows.positions).reshape(len(lines), -1).all(axis=1))
    flagged = {i: _marked(columns[i], _MARKS[role]) for i, role in marks.items()}
    # In MOT's ground truth, 0 is a box to ignore and 1 any other. A tracker writes a confidence.
    flagged |= {i: columns[i] == 0 for i in ignored if set(columns[i][keep]) == {0, 1}}
    for i in (i for i in flagged if flagged[i].any()):
        rows.notes.append(f"{counted(flagged[i].sum(), 'row')} marked in {header[i]!r} left out")
        keep &= ~flagged[i]
    rows.drop(~keep.repeat(len(points)))
    labels = {
        i: Labels(columns[i].codes[keep].repeat(len(points)), columns[i].values)
        for i in (*extra, *zones)
    }
    for i in [] if rows.in_degrees else zones:
        _check_zones(rows.carrier, labels[i], header[i])
    return rows, labels


def _marked(column: Labels, values: set[str]) -> np.ndarray:
    return column.spread([tidy(value).casefold() in values for value in column.values], False)


def _check_rivals(layout: Layout, header: Sequence[str], columns: dict[Any, Any]) -> None:
    """Refuse a table in which two columns have an equal claim to a role, and differ."""
    for role, (first, *others) in layout.rivals.items():
        for other in others:
            one, two = (
                as_ids(columns[i])[0] if role == "track" else columns[i] for i in (first, other)
            )
            if one.dtype != two.dtype or not np.array_equal(one, two, equal_nan=True):
                same = header[first] == header[other]
                raise MspdError(
                    f"columns {header[first]!r} and {header[other]!r} differ, and either could be "
                    f"the {role}; " + ("rename one" if same else f"choose with {names.flag(role)}")
                )


def _time(
    table: Table, layout: Layout, columns: dict[Any, Any], length: int
) -> tuple[np.ndarray, Clock]:
    """The (row,) float64 frames or times, and the kind of clock that they come from."""
    if layout.frame is None:
        return np.arange(length, dtype=np.float64), Clock.FRAMES
    time, name = columns[layout.frame], table.header[layout.frame]
    for i in matching(table.header, "date")[:1] if time.dtype.kind == "m" else []:
        day = table.read({i: "time"})[1][i]
        time = day.astype("M8[D]") + time if day.dtype.kind == "M" else time
    if matching([name], f"{names.ROW_COUNTER}|fr|.*(?:frame|fnum|imagenumber|index|slice).*"):
        return as_numbers(time, Clock.FRAMES)
    is_time = names.has_unit_of_time(name) or (len(layout.points) > 1 and matching([name], "time"))
    return as_numbers(time, Clock.TIMES if is_time else Clock.UNKNOWN)


@np.errstate(invalid="ignore", over="ignore")  # inf marks a lost box
def _positions(values: dict[str, np.ndarray]) -> np.ndarray:
    """The (row, axis) positions that a point's columns give."""
    joined = np.column_stack(list(values.values()))
    if "width" in values:
        return joined[:, :2] + joined[:, 2:] / 2
    return (joined[:, :2] + joined[:, 2:]) / 2 if "right" in values else joined


def _sources(table: Table, layout: Layout) -> dict[str, str]:
    """Where the track, the frame and each axis came from, for the report."""
    header, points = table.header, list(layout.points.values())
    track = table.levels or "points of each row"
    if layout.track is not None:
        track = header[layout.track] + "/point" * (len(points) > 1)
    frame = "order of rows" if layout.frame is None else header[layout.frame] or "first column"
    sources = {"track": track, "frame": frame}
    for axis in AXES:
        ends = (header[p.get(axis, min(p.values()))] for p in (points[0], points[-1]))
        sources[axis] = axis if table.levels else " … ".join(dict.fromkeys(ends))
    return sources


def split_into_parts(rows: Rows, part: Labels, options: Reading) -> None:
    """Make each part of each animal a carrier, in the order of both."""
    if not len(rows.ids):  # SLEAP leaves the track of a lone animal empty
        rows.carrier, rows.ids = part.codes, np.array(part.values, object)
        return
    known = (rows.carrier >= 0) & (part.codes >= 0)
    known &= rows.carrier != (None if options.lost == "none" else unassigned(rows.ids))
    pairs = rows.carrier.astype(np.int64) * len(part.values) + part.codes
    rows.carrier = np.full(len(known), -1)
    pairs, rows.carrier[known] = np.unique(pairs[known], return_inverse=True)
    both = (divmod(pair, len(part.values)) for pair in pairs)
    rows.ids = np.array([f"{rows.ids[i]}/{part.values[k]}" for i, k in both], object)


def _follow_links(rows: Rows, *keys: np.ndarray) -> None:
    """Cut tracks into branches, by CellProfiler's image and number of each object and its parent."""
    import pandas as pd

    objects = pd.MultiIndex.from_arrays(keys[:2])
    if objects.is_unique:  # they are not in several runs that were joined
        parents = objects.get_indexer(pd.MultiIndex.from_arrays(keys[2:]))
        cut_into_branches(rows, np.column_stack([parents, np.arange(len(parents))])[parents >= 0])


def _check_zones(carrier: np.ndarray, zone: Labels, column: str) -> None:
    """Refuse a track that changes its UTM zone or hemisphere, since its coordinates then jump."""
    found = [re.fullmatch(r"\D*(\d{1,5}) ?([A-Z]?)", tidy(value).upper()) for value in zone.values]
    # The letter is N or S for a hemisphere, or else a band of latitude, from C in the far south.
    south = "S" if all(each[2] in "NS" for each in found if each) else "CDEFGHJKLM"
    grid = zone.spread([2 * int(z[1]) + (z[2] in list(south)) if z else -1 for z in found], -1)
    known = (grid >= 0) & (carrier >= 0)
    if len(np.unique((carrier + 1j * grid)[known])) > len(np.unique(carrier[known])):
        raise MspdError(
            f"{column!r} changes within a track, and UTM coordinates jump between zones; use "
            "longitude and latitude, or one zone for all"
        )
