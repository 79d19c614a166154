"""A table as one recording, or as several that some of its columns tell apart."""

import shlex
from collections.abc import Sequence
from dataclasses import replace
from itertools import combinations

import numpy as np

from mspd.errors import MspdError
from mspd.tracks import names
from mspd.tracks.columns import Labels, Table, as_labels, tidy
from mspd.tracks.layout import recognise
from mspd.tracks.names import matching
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.tables import extract, split_into_parts
from mspd.tracks.validator import RepeatedFrameError, Rows, settle, unassigned
from mspd.tracks.wording import joined, listed, natural

_FEWEST_ROWS = 4
"""A column that has fewer rows than this for each value is a measurement, not a recording."""
_EMPTY = np.array("(empty)", object)
_LEAP = 4
"""Tracks leap between two recordings if their median step is this many times the usual one."""


def recordings(table: Table, options: Reading) -> dict[str, Tracks]:
    """A recording for each value of the columns `options.by`. Without those, the one key is ''."""
    header = table.header
    if lacking := [name for name in options.by if not names.called(header, name)]:
        raise MspdError(f"--by names {listed(lacking)}, but the columns are {listed(header)}")
    by = [names.called(header, name)[0] for name in options.by]
    world = _sample(table, matching(header, "[xyz]") * names.is_from(header, "MOT Challenge"))
    hidden = [*by, *(i for i in world if set(map(tidy, world[i].values)) == {"-1"})]
    shown = ["-" if i in hidden else name for i, name in enumerate(header)]
    if table.track is not None:
        options = replace(options, track=str(table.track + 1))
    layout = recognise(shown, options, table.levels)
    spare = sorted(set(range(len(header))) - {*layout.columns(), *by, *table.pickled})
    sources = [i for i in names.known(header, "recording") if i in spare]

    def settled(rows: Rows, labels: dict[int, Labels]) -> dict[str, Tracks]:
        for i in (i for i in sources if len(labels[i].values) > 1):
            _check_one_recording(rows, header, labels, by, i)
        found = {}
        for key, which in _split([labels[i] for i in by]).items():
            try:
                found[key] = settle(rows, options, which)
            except MspdError as error:
                raise type(error)(f"recording {key!r}: " * bool(by) + str(error)) from None
        return found

    try:
        return settled(*extract(table, layout, options, [*by, *sources]))
    except RepeatedFrameError as error:
        fault = str(error)
    if names.is_from(header, "TrackMate"):  # whose names of spots may name branches
        spare = [i for i in spare if i not in matching(header, "label|name")]
    sample = _sample(table, spare[:200])
    few = [i for i, c in sample.items() if len(c.values) <= max(2, len(c.codes) / _FEWEST_ROWS)]
    rows, labels = extract(table, layout, options, [*by, *sources, *few[:24]])
    if not (telling := _telling_columns(rows, labels, by)):
        raise MspdError(fault + "; if the columns are wrong, use --track" * (not table.levels))
    if len(telling) > 1 or telling[0] not in matching(header, names.BODY_PART):
        advice = _advice(header, [*by, *telling], labels[telling[0]])
        raise MspdError(f"{fault.split('; ')[0]}, but {advice}, or name the tracks with --track")
    split_into_parts(rows, labels[telling[0]], options)
    rows.columns["track"] += f"/{header[telling[0]]}"
    return settled(rows, labels)


def _sample(table: Table, places: list[int]) -> dict[int, Labels]:
    """The first block of some columns."""
    _, block = next(table.blocks([], places), (None, {})) if places else (None, {})
    return {i: as_labels(cells) for i, cells in block.items()}


def _combined(columns: Sequence[np.ndarray]) -> np.ndarray:
    """(row,) one code for each combination of values that occurs in some (row,) columns."""
    import pandas as pd

    table = pd.DataFrame(dict(enumerate(columns)))
    return table.groupby(list(table), sort=False, dropna=False).ngroup().to_numpy()


def _split(columns: Sequence[Labels]) -> dict[str, np.ndarray | None]:
    """The indices of each recording's rows, under its values joined by '/', in natural order."""
    if not columns:
        return {"": None}
    import pandas as pd

    texts = [c.spread([tidy(v) or "(empty)" for v in c.values], _EMPTY) for c in columns]
    groups = pd.DataFrame(dict(enumerate(texts))).groupby(list(range(len(texts))))
    parts = {"/".join(key): part.index.to_numpy() for key, part in groups}
    if len(parts) < groups.ngroups:
        raise MspdError("two recordings would have one name; remove the '/' from their values")
    return {key: parts[key] for key in sorted(parts, key=natural)}


@np.errstate(all="ignore")  # `settle` refuses numbers that are large enough to overflow
def _check_one_recording(
    rows: Rows, header: Sequence[str], labels: dict[int, Labels], by: list[int], place: int
) -> None:
    """Refuse track ids that start again where a column changes, as they would join two carriers."""
    track = _combined([rows.carrier, *(labels[i].codes for i in by)])
    order = np.lexsort((rows.time, track))
    order = order[_is_observed(rows)[order]]
    gaps = np.diff(rows.time[order])
    linked = (np.diff(track[order]) == 0) & (gaps > 0)
    # A carrier that was not seen for a while may have wandered as far as a random walk does.
    steps = np.hypot(*np.diff(rows.positions[order, :2], axis=0)[linked].T) / np.sqrt(gaps[linked])
    changes = np.diff(labels[place].codes[order])[linked] != 0
    is_certain = names.is_from(header, "CellProfiler")
    if not is_certain and _FEWEST_ROWS * changes.sum() > len(changes):
        return  # a file name for each frame, or repeated frames, which have their own message
    if changes.any() and (is_certain or np.median(steps[changes]) > _LEAP * steps[~changes].mean()):
        advice = _advice(header, [*by, place], labels[place])
        raise MspdError(f"track ids start again in each recording: {advice}")
    if not by:
        values = listed(labels[place].values, 4)
        rows.notes.append(f"{header[place]!r} varies ({values}), but all rows are one recording")


def _is_observed(rows: Rows) -> np.ndarray:
    is_tracked = (rows.carrier >= 0) & (rows.carrier != unassigned(rows.ids))
    return is_tracked & np.isfinite(rows.positions[:, :2]).all(axis=1)


def _telling_columns(rows: Rows, labels: dict[int, Labels], by: list[int]) -> list[int]:
    """The places of one or two columns that, with `by`, tell a track's rows in a frame apart."""
    usable = _is_observed(rows)
    slot = _combined([c[usable] for c in (rows.carrier, rows.time, *(labels[i].codes for i in by))])
    # Where only a few rows repeat, cells have divided or rows were copied.
    if not len(slot) or (np.bincount(slot)[slot] > 1).mean() < 0.1:
        return []
    sizes = {i: len(column.values) for i, column in labels.items() if i not in by}
    varied = sorted((i for i in sizes if sizes[i] > 1), key=sizes.__getitem__)
    for chosen in (*combinations(varied, 1), *combinations(varied[:6], 2)):
        if _combined([slot, *(labels[i].codes[usable] for i in chosen)]).max() + 1 == len(slot):
            return list(chosen)
    return []


def _advice(header: Sequence[str], columns: Sequence[int], example: Labels) -> str:
    """How to score a table whose `columns` tell its recordings apart."""
    # The flag splits at commas, and matches names without their punctuation.
    flag = ",".join(" ".join(header[i].replace(",", " ").split()) for i in columns)
    return (
        f"{joined(repr(header[i]) for i in columns)} tell{'s' * (len(columns) == 1)} several "
        f"recordings apart ({listed(example.values, 4)}); score them with "
        f"`mspd compare FILE --by {shlex.quote(flag)}`"
    )
