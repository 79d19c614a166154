"""Cutting a track that divides or merges into branches, where the file links its positions."""

import numpy as np

from mspd.tracks import ids
from mspd.tracks.cells import Kind, Table, gather
from mspd.tracks.ids import Labels
from mspd.tracks.names import matching
from mspd.tracks.rows import Rows
from mspd.tracks.wording import counted

_CELLPROFILER = ("imagenumber", "objectnumber")


def cut(rows: Rows, links: np.ndarray) -> None:
    """Give each branch of the tracks in `rows` its own id, such as '4/0' and '4/1'.

    `links` is (link, 2): the indices of two rows that follow each other, in either order.
    """
    track, names = ids.rank(rows.track)
    links = links[(track[links[:, 0]] == track[links[:, 1]]) & (track[links[:, 0]] >= 0)]
    in_order = rows.time[links[:, 0]] <= rows.time[links[:, 1]]
    earlier, later = np.where(in_order[:, None], links, links[:, ::-1]).T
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
    codes = np.full(len(track), -1)
    codes[starts] = np.arange(len(starts))
    labels = [f"{names[track[start]]}/{k}" for start, k in zip(starts, branch, strict=True)]
    rows.track = Labels(codes[first], labels, ordered=True)
    divided = counted(len(np.unique(track[earlier[~simple]])), "dividing or merging track")
    rows.notes.append(f"{divided} cut into branches, each of which is a track")


def links_in(table: Table, rows: Rows) -> np.ndarray:
    """(link, 2) the indices of each parent and its child, if the table has CellProfiler's links."""
    own = [matching(table.header, name) for name in _CELLPROFILER]
    parent = [matching(table.header, rf".*trackobjectsparent{name}\d*") for name in _CELLPROFILER]
    if not all(own) or not all(parent):
        return np.empty((0, 2), np.int64)
    import pandas as pd

    places = [found[0] for found in (*own, *parent)]
    lines, columns = gather(table, dict.fromkeys(places, Kind.NUMBER))
    kept = np.searchsorted(lines, rows.lines)
    keys = [columns[i][kept] for i in places]
    objects = pd.MultiIndex.from_arrays(keys[:2])
    if not objects.is_unique:  # as in several runs that were joined
        return np.empty((0, 2), np.int64)
    parents = objects.get_indexer(pd.MultiIndex.from_arrays(keys[2:]))
    return np.column_stack([parents, np.arange(len(kept))])[parents >= 0]
