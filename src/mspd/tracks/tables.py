"""A table of named columns as one recording, or as several that some columns tell apart.

A recording's columns are taken out as `Rows`. A row with several points gives several rows.
"""

import re
import shlex
from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from itertools import combinations, pairwise
from typing import Any

import numpy as np
import pandas as pd

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks import cells, names, validator
from mspd.tracks.clock import as_numbers
from mspd.tracks.layout import Layout, recognise
from mspd.tracks.names import matching
from mspd.tracks.observations import AXES, Reading, Tracks
from mspd.tracks.validator import Rows
from mspd.tracks.wording import counted, joined, listed, natural

_MARKS = {"seen": "0|false|f|no", "unseen": "1|true|t|yes", "ignore": "0"}
_LEAP = 4
"""Tracks leap between two recordings if their median step is this many times the usual one."""
_MOST_ROUNDING = 0.6
"""How much the length of a frame may seem to vary because its times are rounded."""


@dataclass
class Table:
    """Named columns that have not been read yet."""

    header: list[str]
    load: Callable[[list[int], list[int]], pd.DataFrame]
    """Reads the columns of numbers and of labels at some places, with those places as their names.
    The index has the numbers by which messages call the rows."""
    length: int = 0
    """The number of rows, if that is known without reading them."""
    notes: list[str] = field(default_factory=list)
    levels: str = ""
    """For DeepLabCut, the rows of names that are joined in the header: 'mouse/nose x'."""
    track: str | None = None
    """The column of tracks, if the format itself says which it is."""

    @staticmethod
    def of(header: list[str], column: Callable[[int], Any], length: int) -> "Table":
        """A table that has a function for the (row,) `column` at each place."""
        return Table(header, lambda a, b: pd.DataFrame({i: column(i) for i in a + b}), length)

    def name_by_levels(self, titles: Sequence[str], columns: Sequence[Sequence[Any]]) -> None:
        """Name DeepLabCut's `columns` after the first, each of which has a name for each level."""
        used = matching(titles, "individuals?|bodyparts?")
        if not used or not any(names.plain(str(column[-1])) == "x" for column in columns):
            raise MspdError("a DeepLabCut table needs a 'bodyparts' row, and x and y as 'coords'")
        self.levels = "/".join(titles[k] for k in used)
        joined = ("/".join(str(c[k]) for k in used) + f" {c[-1]}" for c in columns)
        self.header = ["first column", *joined]


def recordings(table: Table | Rows, options: Reading) -> dict[str, Tracks]:
    """A recording for each value of the columns `options.by`. Without those, the one key is ''."""
    if isinstance(table, Rows):
        if options.by:
            raise MspdError("holds one recording and no table, so --by does not apply")
        return {"": validator.settle(table, options)}
    header = table.header
    if lacking := [name for name in options.by if not names.called(header, name)]:
        raise MspdError(f"--by names {listed(lacking)}, but the columns are {listed(header)}")
    hidden = by = [names.called(header, name)[0] for name in options.by]
    if names.is_from(header, "MOT Challenge") and (world := matching(header, "[xyz]")):
        hidden = by + world * bool((table.load(world, []).dropna() == -1).all(axis=None))
    shown = ["-" if i in hidden else name for i, name in enumerate(header)]
    layout = recognise(shown, replace(options, track=table.track or options.track), table.levels)
    limits.check_positions(table.length * len(layout.points))
    numeric = {i for point in layout.points.values() for i in point.values()}
    numeric = numeric.union(*(layout.roles.get(role, []) for role in ("frame", *AXES)))
    data = table.load(sorted(numeric), sorted({*by}.union(*layout.roles.values()) - numeric))
    limits.check_positions(len(data) * len(layout.points))
    if data.empty:
        raise MspdError("the table has a header but no rows")
    keys = [pd.Series(cells.labels(data[i]), data.index) for i in by]
    groups = data.groupby(keys, observed=True) if by else [((), data)]
    parts = {"/".join(value or "(empty)" for value in key): part for key, part in groups}
    if sum(map(len, parts.values())) < len(data):
        raise MspdError("two recordings would have one name; remove the '/' from their values")
    slot = [*layout.roles["track"][:1], *layout.roles["frame"][:1], *{*by}]
    explain = partial(_cause_of_repeats, table, numeric, slot, by)
    found = {}
    for key in sorted(parts, key=natural):
        try:
            rows = _extract(parts[key], table, layout, options)
            found[key] = validator.settle(rows, options, explain)
        except MspdError as error:
            raise MspdError(f"recording {key!r}: {error}" if by else str(error)) from None
    return found


def _cause_of_repeats(table: Table, numeric: set[int], slot: list[int], by: list[int]) -> str:
    """Why rows agree in the `slot` of track and frame. One or two columns may tell them apart."""
    used = {*numeric, *slot, *names.known(table.header, "spot")}  # whose names may name branches
    spare = [i for i in range(len(table.header)) if i not in used][:60]
    data = table.load([], slot + spare)
    # Where only a few rows repeat, cells have divided or rows were copied. A column that has a
    # value for every few rows is a measurement.
    if slot and data.duplicated(slot, keep=False).mean() > 0.1:
        sizes = data[spare].astype(str).nunique().sort_values(kind="stable")
        varied = [i for i, size in sizes.items() if 1 < size <= max(2, len(data) / 4)]
        data = data.dropna(subset=slot)
        for chosen in (*combinations(varied, 1), *combinations(varied[:6], 2)):
            if not data.duplicated([*slot, *chosen]).any():
                advice = _how_to_split([table.header[i] for i in (*by, *chosen)], data[chosen[0]])
                return f", but {advice}, or name the tracks with --track"
    advice = "" if table.levels else "; if the columns are wrong, use --track and --frame"
    return validator.ON_DIVISION + advice


@np.errstate(all="ignore")  # `settle` refuses or leaves out what is not finite
def _extract(data: pd.DataFrame, table: Table, layout: Layout, options: Reading) -> Rows:
    """The positions in the columns that were loaded for a layout."""
    header, roles, points = table.header, layout.roles, list(layout.points.values())
    notes = table.notes + layout.notes
    data = _unmarked(data, header, roles, notes)

    def read(role: str, i: int) -> np.ndarray:
        if role in ("track", "cell"):
            return cells.ids(data[i])[0] if role == "track" else cells.points(data[i], header[i])
        convert = cells.times if role == "frame" else cells.numbers
        return convert(data[i], header[i], options.decimal or ".")

    for role in names.ROLES:
        for one, other in pairwise(roles.get(role, [])):
            if not np.array_equal(read(role, one), read(role, other), equal_nan=True):
                fault = f"{header[one]!r} and {header[other]!r} differ, and either could be the"
                raise MspdError(f"columns {fault} {role}; choose with {names.flag(role)}")
    time = read("frame", roles["frame"][0]) if roles["frame"] else np.arange(len(data))
    for i in roles["date"] if time.dtype.kind == "m" else []:  # beside the time of day
        day = read("frame", i)
        time = day.astype("M8[D]") + time if day.dtype.kind == "M" else time
    values = {role: _joined([read(role, point[role]) for point in points]) for role in points[0]}
    likelihood = values.pop("likelihood", None)
    positions = np.column_stack(list(values.values()))
    if "width" in values or "right" in values:
        positions = positions[:, :2] / (1 + ("right" in values)) + positions[:, 2:] / 2
        notes.append("positions are the centres of the boxes")
    sources = _sources(table, layout, positions.shape[1])
    is_time = len(points) > 1 and names.plain(sources["frame"]) == "time"  # as in idtracker.ai
    clock = names.clock_of(sources["frame"]) if roles["frame"] else "frames"
    time, clock = as_numbers(time, "times" if is_time else clock)
    track = data[roles["track"][0]] if roles["track"] else np.full(len(data), np.nan)
    carrier, ids = cells.ids(track)
    carrier, time, lines = (_joined([a] * len(points)) for a in (carrier, time, data.index.values))
    rows = Rows(carrier, time, lines, ids, positions, sources, clock, likelihood, notes=notes)
    rows.in_degrees = names.are_degrees([header[i] for i in points[0].values()])
    rows.cutoff = None if likelihood is None else names.cutoff(header[points[0]["likelihood"]])

    if len(points) > 1 or not roles["track"]:
        _split(rows, np.arange(len(points)).repeat(len(data)), list(layout.points), options)
    elif roles["part"] and data.duplicated([roles["track"][0], roles["frame"][0]]).mean() > 0.1:
        part, parts = pd.factorize(cells.labels(data[roles["part"][0]]))
        _split(rows, part, list(parts), options)
        rows.columns["track"] += f"/{header[roles['part'][0]]}"
    elif len(roles["link"]) == 4:  # CellProfiler's image and number of an object and its parent
        keys = [cells.numbers(data[i], header[i]) for i in roles["link"]]
        if (objects := pd.Index(keys[0] + 1j * keys[1])).is_unique:
            parents = objects.get_indexer(keys[2] + 1j * keys[3])
            links = np.column_stack([parents, range(len(data))])
            validator.cut_into_branches(rows, links[parents >= 0])
    restarts_ids = names.is_from(header, "CellProfiler")
    for i in roles["recording"]:
        _check_one_recording(rows, data[i], [*options.by, header[i]], restarts_ids)
    for i in [] if rows.in_degrees else roles["zone"]:
        _check_zones(rows, cells.labels(data[i]), header[i])
    for i in roles["time"][:1]:
        _note_uneven_frames(rows, data[i], header[i])
    if (timeless := np.isnan(time)).any():
        rows.drop(timeless & np.isnan(positions).all(axis=1))  # blank rows
    return rows


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _sources(table: Table, layout: Layout, dimensions: int) -> dict[str, str]:
    """Where the track, the frame and each axis come from, for the report."""
    header, points = table.header, list(layout.points.values())
    sources = {"track": table.levels or "points of each row", "frame": "order of rows"}
    for i in layout.roles["track"][:1]:
        sources["track"] = header[i] + "/point" * (len(points) > 1)
    for i in layout.roles["frame"][:1]:
        sources["frame"] = header[i] or "first column"
    for axis in AXES[:dimensions]:
        ends = (header[point.get(axis, min(point.values()))] for point in (points[0], points[-1]))
        sources[axis] = axis if table.levels else " … ".join(dict.fromkeys(ends))
    return sources


def _unmarked(
    data: pd.DataFrame, header: list[str], roles: dict[str, list[int]], notes: list[str]
) -> pd.DataFrame:
    """The rows that no column marks as no observations. Adds to the `notes`."""
    unobserved = np.zeros(len(data), bool)
    for role, pattern in _MARKS.items():
        for i in roles[role]:
            marks = pd.Series(cells.labels(data[i]))
            marked = np.asarray(marks.str.fullmatch(pattern, case=False))
            # MOT's ground truth has 0 to ignore a box, and else 1. A tracker writes a confidence.
            if marked.any() and (role != "ignore" or set(marks.unique()) - {""} == {"0", "1"}):
                notes.append(f"{counted(marked.sum(), 'row')} marked in {header[i]!r} left out")
                unobserved |= marked
    return data[~unobserved] if unobserved.any() else data


def _split(rows: Rows, part: np.ndarray, parts: list[str], options: Reading) -> None:
    """Make each part of each animal a carrier, in the order of both."""
    if not len(rows.ids):  # SLEAP leaves the track of a lone animal empty
        rows.carrier, rows.ids = part, np.array(parts, object)
        return
    known = rows.carrier >= 0
    known &= rows.carrier != (None if options.lost == "none" else validator.unassigned(rows.ids))
    pairs = rows.carrier[known].astype(np.int64) * len(parts) + part[known]
    rows.carrier = np.full(len(known), -1)
    rows.carrier[known], pairs = pd.factorize(pairs, sort=True)
    both = (divmod(pair, len(parts)) for pair in pairs)
    rows.ids = np.array([f"{rows.ids[i]}/{parts[k]}" for i, k in both], object)


def _check_one_recording(rows: Rows, column: pd.Series, by: list[str], is_certain: bool) -> None:
    """Refuse track ids that start again where a column changes, as they would join two carriers."""
    codes, values = pd.factorize(column.replace("", None))
    if len(values) < 2:
        return
    order = np.lexsort((rows.time, rows.carrier))
    order = order[(np.isfinite(rows.positions[:, :2]).all(axis=1) & (rows.carrier >= 0))[order]]
    gaps = np.diff(rows.time[order])
    linked = (np.diff(rows.carrier[order]) == 0) & (gaps > 0)
    # A carrier that was not seen for a while may have wandered as far as a random walk does.
    steps = np.hypot(*np.diff(rows.positions[order, :2], axis=0)[linked].T) / np.sqrt(gaps[linked])
    changes = np.diff(codes[order % len(codes)])[linked] != 0
    if not is_certain and 4 * changes.sum() > len(changes):
        return  # a file name for each frame, or repeated frames, which have their own message
    if changes.any() and (is_certain or np.median(steps[changes]) > _LEAP * steps[~changes].mean()):
        raise MspdError(f"track ids start again in each recording: {_how_to_split(by, column)}")
    rows.notes.append(f"{by[-1]!r} varies ({listed(values, 4)}), but all rows are one recording")


def _how_to_split(by: list[str], example: pd.Series) -> str:
    """How to score a table in which the columns `by` tell recordings apart."""
    # The flag splits at commas, and matches names without their punctuation.
    flag = shlex.quote(",".join(" ".join(name.replace(",", " ").split()) for name in by))
    return (
        f"{joined(map(repr, by))} tell{'s' * (len(by) == 1)} several recordings apart "
        f"({listed(example.unique(), 4)}); score them with `mspd compare FILE --by {flag}`"
    )


def _check_zones(rows: Rows, zones: pd.Categorical, name: str) -> None:
    """Refuse a track that changes its UTM zone or hemisphere, since its coordinates then jump."""
    found = [re.fullmatch(r"\D*(\d{1,5}) ?([A-Z]?)", zone.upper()) for zone in zones.categories]
    # The letter is N or S for a hemisphere, or else a band of latitude, from C in the far south.
    south = ["S"] if all(z[2] in "NS" for z in found if z) else list("CDEFGHJKLM")
    grids = np.array([int(z[1]) + (z[2] in south) / 2 if z else np.nan for z in found])
    by_row = pd.Series(np.resize(grids[zones.codes], len(rows.carrier)))
    if (by_row.groupby(rows.carrier).nunique().loc[0:] > 1).any():
        raise MspdError(
            f"{name!r} changes within a track, and UTM coordinates jump between zones; use "
            "longitude and latitude, or one zone for all"
        )


def _note_uneven_frames(rows: Rows, column: pd.Series, name: str) -> None:
    """Note if a column of times shows that the first rows' frames are not evenly spaced."""
    time = pd.to_numeric(column.iloc[:20_000], errors="coerce").astype(float)
    spans = time.groupby(rows.time[: len(time)]).agg(["min", "max"])
    lengths = np.diff(spans["min"]) / np.diff(spans.index)
    is_clock = len(lengths) and lengths.min() > 0 and spans["min"].equals(spans["max"])
    if is_clock and np.abs(lengths / lengths.mean() - 1).max() >= _MOST_ROUNDING:
        rows.notes.append(
            f"{name!r} is uneven: a frame lasts from {lengths.min():g} to {lengths.max():g}, but "
            "frames are scored as equal; resample the tracks if that matters"
        )
