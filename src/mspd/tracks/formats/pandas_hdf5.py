"""Tables that pandas wrote to HDF5, as DeepLabCut's are, in its `table` or its `fixed` format.

`pandas.read_hdf` unpickles the names of columns, which lets a file run code. Here they are parsed.
"""

from collections.abc import Callable, Sequence
from functools import cache, partial
from typing import Any

import h5py
import numpy as np

from mspd.errors import MspdError
from mspd.tracks import limits
from mspd.tracks.cells import Table
from mspd.tracks.formats.arrays import table_of
from mspd.tracks.formats.pickled_names import parse
from mspd.tracks.formats.stored import Stored
from mspd.tracks.wording import text_of

_PICKLED_NONE = "N."
Columns = list[tuple[Any, Callable[[], np.ndarray]]]
"""Each column's name, which is a tuple if it has several levels, and a function that loads it."""


def read(group: h5py.Group, stored: dict[str, Stored]) -> Table:
    """The table in a group, whose datasets are `stored`. Its index comes first."""
    is_table = text_of(group.attrs["pandas_type"]) == "frame_table"
    length, index, columns = (_table_format if is_table else _fixed_format)(group, stored)
    names = [name for name, _ in columns]
    # An index that repeats a column's name, as trackpy's does, repeats the column.
    index = [(name, load) for name, load in index if name not in names]
    loaders = [load for _, load in (*index, *columns)]
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in names]
    table = table_of([*(name for name, _ in index), *header], loaders, length)
    table.pickled = [i for i, load in enumerate(loaders) if load is _refuse_pickle]
    layered = all(isinstance(name, tuple) and len(name) in (3, 4) for name in names)
    if layered and len(index) == 1 and any(name[-1] == "x" for name in names):
        # DeepLabCut's levels begin with `scorer` and end in these.
        levels = ["individuals", "bodyparts", "coords"][4 - len(names[0]) :]
        for k, level in enumerate(levels, start=1):
            table.levels[level] = [level, *(str(name[k]) for name in names)]
    return table


def _refuse_pickle() -> np.ndarray:
    raise MspdError(
        "a column of text is stored as a pickle, which is never loaded; save the table with "
        "format='table', or as CSV or Parquet"
    )


def _typed(values: np.ndarray, kind: Any) -> np.ndarray:
    """Convert whole numbers to dates or durations, if the stored `kind` says that they are."""
    kind = text_of(kind).split(",")[0].removesuffix("]")
    if kind.startswith(("datetime64", "timedelta64")):
        return values.astype(f"{kind}]" if "[" in kind else f"{kind}[ns]")
    return values


def _table_format(group: h5py.Group, stored: dict[str, Stored]) -> tuple[int, Columns, Columns]:
    """One array of records, each of whose fields is the index or a block of columns."""
    (length,), attrs = stored["table"].shape, group["table"].attrs
    fields = stored["table"].dtype.names or ()
    records = cache(stored["table"].load)

    def load(field: str, place: int) -> np.ndarray:
        values = records()[field].reshape(length, -1)[:, place]
        if categories := stored.get(f"meta/{field}/meta/table"):
            return np.array([*categories.load()["values"], None], object)[values]
        return _typed(values, attrs.get(f"{field}_dtype", attrs.get(f"{field}_kind")))

    columns = {
        name: partial(load, field, place)
        for field in fields[1:]
        for place, name in enumerate(parse(attrs[f"{field}_kind"]))
    }
    ((_, order),) = parse(group.attrs["non_index_axes"])
    index_name = parse(group.attrs["info"]).get("index", {}).get("index_name") or ""
    index: Columns = [(str(index_name), partial(load, fields[0], 0))]
    return length, index, [(name, columns[name]) for name in order]


def _fixed_format(group: h5py.Group, stored: dict[str, Stored]) -> tuple[int, Columns, Columns]:
    """An array for each block of columns, and others for the names and the index."""

    def levels(axis: str) -> Columns:
        codes: Sequence[str | None]
        if axis in stored:
            keys, codes = [axis], [None]
        else:
            count = range(int(group.attrs[f"{axis}_nlevels"]))
            keys, codes = [f"{axis}_level{k}" for k in count], [f"{axis}_label{k}" for k in count]
        titles = [text_of(group[key].attrs.get("name", _PICKLED_NONE)) for key in keys]
        return [
            ("" if title == _PICKLED_NONE else title, partial(load_level, key, code))
            for title, key, code in zip(titles, keys, codes, strict=True)
        ]

    def load_level(key: str, codes: str | None) -> np.ndarray:
        values = _typed(stored[key].load(), group[key].attrs.get("kind"))
        return values if codes is None else values[stored[codes].load()]

    def names(axis: str) -> list[Any]:
        rows = [[text_of(name) for name in load()] for _, load in levels(axis)]
        return rows[0] if len(rows) == 1 else list(zip(*rows, strict=True))

    @cache
    def load_block(key: str) -> np.ndarray:
        values = _typed(stored[key].load(), group[key].attrs.get("value_type"))
        return values.reshape(length, -1)

    def loader(key: str, place: int) -> Callable[[], np.ndarray]:
        if stored[key].dtype.hasobject:
            return _refuse_pickle
        return lambda: load_block(key)[:, place]

    (length,) = stored["axis1" if "axis1" in stored else "axis1_label0"].shape
    limits.check_positions(length)
    columns = {
        name: loader(f"block{k}_values", place)
        for k in range(int(group.attrs["nblocks"]))
        for place, name in enumerate(names(f"block{k}_items"))
    }
    return length, levels("axis1"), [(name, columns[name]) for name in names("axis0")]
