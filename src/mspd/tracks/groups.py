"""Several recordings in one table: splitting it, and finding the column that tells them apart."""

import shlex
from collections.abc import Sequence
from itertools import combinations

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import cells, ids
from mspd.tracks.ids import Labels
from mspd.tracks.layout import Layout
from mspd.tracks.names import matching
from mspd.tracks.rows import Rows
from mspd.tracks.wording import joined, listed, natural

_MOST_CANDIDATES = 24
_FEWEST_ROWS = 4
"""A column that has fewer rows than this for each value is a measurement, not a recording."""
_LEAP = 4
"""Tracks leap between two recordings if their median step is this many times the usual one."""
_RECORDING = (
    "(?:metadata|source|original)?(?:video|vid|movie|clip|recording|file|imagename|sequence|seq|scene"
    "|source|camera|take|session|trial|run|episode|iteration|replicate|batch|experiment|study"
    "|dataset|sample|condition|plate|dish|well|site|series|fov)"
    "(?:file)?(?:id|idx|index|name|number|num|no|nr|path)?"
)
# CellProfiler numbers its images through all movies, and starts its labels again in each.
_CELLPROFILER_MOVIE = "(?:image)?(?:groupnumber|metadata(?:plate|well|site|series|position))"


def _combined(columns: Sequence[np.ndarray]) -> np.ndarray:
    """(row,) one code for each combination of values that occurs in some (row,) columns."""
    combined = np.zeros(len(columns[0]), np.int64)
    for column in columns:
        values, codes = np.unique(column, return_inverse=True)
        combined = np.unique(combined * len(values) + codes, return_inverse=True)[1]
    return combined


def _is_observed(rows: Rows) -> np.ndarray:
    return np.isfinite(rows.positions[:, :2]).all(axis=1)


def split(columns: Sequence[Labels]) -> dict[str, np.ndarray]:
    """The indices of the rows of each recording, under its values joined by '/', in natural order.

    An empty cell is a value like any other, so that no row is lost.
    """
    if not columns:
        return {}
    texts = [[ids.tidy(value) or "(empty)" for value in c.values] + ["(empty)"] for c in columns]
    codes = [
        np.unique(names, return_inverse=True)[1][column.codes]
        for names, column in zip(texts, columns, strict=True)
    ]
    recording = _combined(codes)
    order = np.argsort(recording, kind="stable")
    parts = {}
    for part in np.split(order, np.cumsum(np.bincount(recording))[:-1]):
        key = "/".join(names[c.codes[part[0]]] for names, c in zip(texts, columns, strict=True))
        if key in parts:
            raise MspdError(f"two recordings would both be called {key!r}; remove the '/' from one")
        parts[key] = part
    return {key: parts[key] for key in sorted(parts, key=natural)}


def recording_columns(table: cells.Table, layout: Layout, by: Sequence[int]) -> list[int]:
    """The places of the unused columns whose names suggest that they tell recordings apart."""
    pattern = _CELLPROFILER_MOVIE if _is_cellprofiler(table.header) else _RECORDING
    used = {*layout.columns(), *by, *table.pickled}
    return [i for i in matching(table.header, pattern) if i not in used]


def _is_cellprofiler(header: Sequence[str]) -> bool:
    return bool(matching(header, ".*trackobjectslabel.*"))


@np.errstate(all="ignore")  # `settle` refuses numbers that are large enough to overflow
def check_one_recording(
    rows: Rows, header: Sequence[str], columns: dict[int, Labels], by: dict[int, Labels]
) -> None:
    """Refuse a table whose track ids start again where one of the `columns` changes.

    Such ids would join different carriers, even if the frames run on. The table is already split
    `by` some columns. A column that varies without that sign gets a note.
    """
    columns = {i: column for i, column in columns.items() if len(column.values) > 1}
    if not columns:
        return
    carrier = ids.rank(rows.track)[0]
    track = _combined([carrier, *(column.codes for column in by.values())])
    usable = np.flatnonzero((carrier >= 0) & _is_observed(rows))
    order = usable[np.lexsort((rows.time[usable], track[usable]))]
    gaps = np.diff(rows.time[order])
    linked = (np.diff(track[order]) == 0) & (gaps > 0)
    # A carrier that was not seen for a while may have wandered as far as a random walk does.
    steps = np.hypot(*np.diff(rows.positions[order, :2], axis=0)[linked].T) / np.sqrt(gaps[linked])
    restarting = []
    for i, column in columns.items():
        changes = np.diff(column.codes[order])[linked] != 0
        if changes.any() and _is_cellprofiler(header):
            restarting.append(i)
        elif _FEWEST_ROWS * changes.sum() > len(changes):
            continue  # a file name for each frame, or repeated frames, which have their own message
        elif changes.any() and np.median(steps[changes]) > _LEAP * steps[~changes].mean():
            restarting.append(i)
        elif not by:
            values = listed(column.values, 4)
            rows.notes.append(f"{header[i]!r} varies ({values}), but all rows are one recording")
    if restarting:
        remedy = advice(header, [*by, *restarting], columns[restarting[0]])
        raise MspdError(f"track ids start again in each recording: {remedy}")


def candidates(table: cells.Table, layout: Layout, by: Sequence[int]) -> list[int]:
    """The unused columns whose first rows hold few distinct values."""
    used = {*layout.columns(), *by, *table.pickled}
    if matching(table.header, "positionx"):  # TrackMate's names of spots may name branches
        used |= {*matching(table.header, "label|name")}
    unused = [i for i in range(len(table.header)) if i not in used and table.header[i].strip()]
    if not unused:
        return []
    block = next(table.blocks([], unused[:200]))
    counts = {i: len(cells.labels(column).values) for i, column in block.cells.items()}
    few = [i for i in unused[:200] if counts[i] <= max(2, len(block.lines) / _FEWEST_ROWS)]
    return few[:_MOST_CANDIDATES]


def telling_columns(rows: Rows, known: Sequence[Labels], others: dict[int, Labels]) -> list[int]:
    """The places of one or two `others` that tell a track's rows in one frame apart.

    Rows that differ in the `known` columns are apart already. Returns [] if no such columns exist.
    """
    carrier, names = ids.rank(rows.track)
    usable = (carrier >= 0) & (carrier != ids.unassigned(names))
    usable &= _is_observed(rows)
    slot = _combined([each[usable] for each in (carrier, rows.time, *(c.codes for c in known))])
    repeated = np.bincount(slot)[slot] > 1
    # Where only a few rows repeat, cells have divided or rows were copied.
    if repeated.mean() < 0.1:
        return []
    varied = sorted(
        (i for i in others if len(others[i].values) > 1), key=lambda i: len(others[i].values)
    )
    slot, codes = slot[repeated], {i: others[i].codes[usable][repeated] for i in varied}
    for chosen in (*combinations(varied, 1), *combinations(varied[:6], 2)):
        if _combined([slot, *(codes[i] for i in chosen)]).max() + 1 == len(slot):
            return list(chosen)
    return []


def advice(header: Sequence[str], columns: Sequence[int], example: Labels) -> str:
    """How to score a table whose `columns` tell its recordings apart."""
    names = [header[i] for i in columns]
    # The flag splits at commas, and matches names without their punctuation.
    flag = ",".join(" ".join(name.replace(",", " ").split()) for name in names)
    return (
        f"{joined(map(repr, names))} {'tells' if len(names) == 1 else 'tell'} several recordings "
        f"apart ({listed(example.values, 4)}); score them with "
        f"`mspd compare FILE --by {shlex.quote(flag)}`"
    )
