"""Taking one recording's columns out as `Rows`. A row with several points gives several rows."""

import re
import shlex
from collections.abc import Iterator

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.tracks import cells, names
from mspd.tracks.clock import as_numbers
from mspd.tracks.layout import Layout
from mspd.tracks.options import Reading
from mspd.tracks.validator import Rows, cut_into_branches, unassigned
from mspd.tracks.wording import counted, joined, listed

_MARKS = {"seen": "0|false|f|no", "unseen": "1|true|t|yes"}
_LEAP = 4
"""Tracks leap between two recordings if their median step is this many times the usual one."""
_MOST_ROUNDING = 0.6
"""How much the length of a frame may seem to vary because its times are rounded."""


@np.errstate(all="ignore")  # `settle` refuses or leaves out what is not finite
def extract(data: pd.DataFrame, header: list[str], layout: Layout, options: Reading) -> Rows:
    """The positions in the columns that were loaded for a layout."""
    points, others, notes = list(layout.points.values()), layout.others, list(layout.notes)
    unobserved = np.zeros(len(data), bool)
    for i, marked in _marks(data, others):
        notes += [f"{counted(marked.sum(), 'row')} marked in {header[i]!r} left out"] * bool(
            marked.any()
        )
        unobserved |= marked
    data = data[~unobserved] if unobserved.any() else data

    def read(role: str, i: int) -> np.ndarray:
        if role in ("track", "cell"):
            return cells.ids(data[i])[0] if role == "track" else cells.points(data[i], header[i])
        convert = cells.times if role == "frame" else cells.numbers
        return convert(data[i], header[i], options.decimal or ".")

    for role, (first, *rivals) in layout.rivals.items():
        for i in rivals:
            if not pd.Index(read(role, first)).equals(pd.Index(read(role, i))):
                both = f"columns {header[first]!r} and {header[i]!r} differ"
                raise MspdError(
                    f"{both}, and either could be the {role}; choose with {names.flag(role)}"
                )
    time = np.arange(len(data)) if layout.frame is None else read("frame", layout.frame)
    for i in others["date"] if time.dtype.kind == "m" else []:  # beside the time of day
        day = read("frame", i)
        time = day.astype("M8[D]") + time if day.dtype.kind == "M" else time
    time, clock = as_numbers(time, layout.clock)
    values = {role: _joined([read(role, point[role]) for point in points]) for role in points[0]}
    likelihood = values.pop("likelihood", None)
    positions = np.column_stack(list(values.values()))
    if "width" in values or "right" in values:
        positions = positions[:, :2] / (1 + ("right" in values)) + positions[:, 2:] / 2
        notes.append("positions are the centres of the boxes")
    carrier, ids = cells.ids(
        np.full(len(data), np.nan) if layout.track is None else data[layout.track]
    )
    carrier, time, lines = (_joined([a] * len(points)) for a in (carrier, time, data.index.values))
    sources = dict(list(layout.sources.items())[: 2 + positions.shape[1]])
    rows = Rows(carrier, time, lines, ids, positions, sources, clock, likelihood, notes=notes)
    rows.in_degrees = names.are_degrees([header[i] for i in points[0].values()])
    rows.cutoff = None if likelihood is None else names.cutoff(header[points[0]["likelihood"]])
    if len(points) > 1 or layout.track is None:
        _split(rows, np.arange(len(points)).repeat(len(data)), list(layout.points), options)
    elif others["part"] and data.duplicated([layout.track, layout.frame]).mean() > 0.1:
        part, parts = pd.factorize(cells.labels(data[others["part"][0]]))
        _split(rows, part, list(parts), options)
        rows.columns["track"] += f"/{header[others['part'][0]]}"
    elif len(others["link"]) == 4:  # CellProfiler's image and number of an object and its parent
        keys = [cells.numbers(data[i], header[i]) for i in others["link"]]
        if (objects := pd.Index(keys[0] + 1j * keys[1])).is_unique:
            parents = objects.get_indexer(keys[2] + 1j * keys[3])
            cut_into_branches(rows, np.column_stack([parents, range(len(data))])[parents >= 0])
    for i in others["recording"]:
        _check_one_recording(
            rows, data[i], [*options.by, header[i]], names.is_from(header, "CellProfiler")
        )
    for i in [] if rows.in_degrees else others["zone"]:
        _check_zones(rows, cells.labels(data[i]), header[i])
    for i in others["time"][:1]:
        _note_uneven_frames(rows, data[i], header[i])
    if (timeless := np.isnan(time)).any():
        rows.drop(timeless & np.isnan(positions).all(axis=1))  # blank rows
    return rows


def _joined(parts: list[np.ndarray]) -> np.ndarray:
    return parts[0] if len(parts) == 1 else np.concatenate(parts)


def _marks(data: pd.DataFrame, others: dict[str, list[int]]) -> Iterator[tuple[int, np.ndarray]]:
    """Yield the place of each column that marks rows as no observations, and those rows."""
    for role, values in _MARKS.items():
        for i in others[role]:
            yield i, np.asarray(pd.Series(cells.labels(data[i])).str.fullmatch(values, case=False))
    for i in others["ignore"]:
        # MOT's ground truth has 0 for a box to ignore, and else 1. A tracker writes a confidence.
        if set((marks := cells.labels(data[i])).unique()) - {""} == {"0", "1"}:
            yield i, marks == "0"


def _split(rows: Rows, part: np.ndarray, parts: list[str], options: Reading) -> None:
    """Make each part of each animal a carrier, in the order of both."""
    if not len(rows.ids):  # SLEAP leaves the track of a lone animal empty
        rows.carrier, rows.ids = part, np.array(parts, object)
        return
    known = rows.carrier >= 0
    known &= rows.carrier != (None if options.lost == "none" else unassigned(rows.ids))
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
        raise MspdError(f"track ids start again in each recording: {how_to_split(by, column)}")
    rows.notes.append(f"{by[-1]!r} varies ({listed(values, 4)}), but all rows are one recording")


def how_to_split(by: list[str], example: pd.Series) -> str:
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
