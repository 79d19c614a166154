"""A table of named columns as one recording, or as several that some columns tell apart."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from itertools import combinations
from typing import Any

import pandas as pd

from mspd.errors import MspdError
from mspd.tracks import cells, limits, names
from mspd.tracks.extraction import extract, how_to_split
from mspd.tracks.layout import Layout, recognise
from mspd.tracks.names import matching
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.validator import ON_DIVISION, RepeatedFrameError, settle
from mspd.tracks.wording import listed, natural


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


def recordings(table: Table, options: Reading) -> dict[str, Tracks]:
    """A recording for each value of the columns `options.by`. Without those, the one key is ''."""
    header = table.header
    if lacking := [name for name in options.by if not names.called(header, name)]:
        raise MspdError(f"--by names {listed(lacking)}, but the columns are {listed(header)}")
    hidden = by = [names.called(header, name)[0] for name in options.by]
    if names.is_from(header, "MOT Challenge") and (world := matching(header, "[xyz]")):
        hidden = by + world * bool((table.load(world, []).dropna() == -1).all(axis=None))
    shown = ["-" if i in hidden else name for i, name in enumerate(header)]
    layout = recognise(shown, replace(options, track=table.track or options.track), table.levels)
    layout.notes[:0] = table.notes
    limits.check_positions(table.length * len(layout.points))
    numeric, labelled = layout.columns()
    data = table.load(numeric, sorted({*labelled, *by} - {*numeric}))
    limits.check_positions(len(data) * len(layout.points))
    if data.empty:
        raise MspdError("the table has a header but no rows")
    keys = [pd.Series(cells.labels(data[i]), data.index) for i in by]
    groups = data.groupby(keys, observed=True) if by else [((), data)]
    parts = {"/".join(value or "(empty)" for value in key): part for key, part in groups}
    if sum(map(len, parts.values())) < len(data):
        raise MspdError("two recordings would have one name; remove the '/' from their values")
    found = {}
    for key in sorted(parts, key=natural):
        try:
            found[key] = settle(extract(parts[key], header, layout, options), options)
        except MspdError as error:
            message = f"recording {key!r}: " * bool(by) + str(error)
            if isinstance(error, RepeatedFrameError):
                message += _cause_of_repeats(table, layout, by)
            raise MspdError(message) from None
    return found


def _cause_of_repeats(table: Table, layout: Layout, by: list[int]) -> str:
    """Why a track may be in a frame twice. One or two columns may tell its rows apart."""
    numeric, _ = layout.columns()
    slot = [i for i in (layout.track, layout.frame) if i is not None] + [*{*by}]
    used = numeric + slot + names.known(table.header, "spot")  # whose names may name branches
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
                advice = how_to_split([table.header[i] for i in (*by, *chosen)], data[chosen[0]])
                return f", but {advice}, or name the tracks with --track"
    return ON_DIVISION + "; if the columns are wrong, use --track and --frame" * (not table.levels)
