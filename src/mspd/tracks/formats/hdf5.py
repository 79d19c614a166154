"""HDF5 files: SLEAP's analysis, a table that pandas wrote, netCDF-4, or plain arrays."""

import io
import json
import math
import pickle
from dataclasses import replace
from functools import partial
from posixpath import basename, relpath
from typing import Any

import h5py
import numpy as np

from mspd import limits
from mspd.errors import MspdError
from mspd.tracks.arrays import CF, VALIDITY, Stored, in_memory, interpret
from mspd.tracks.formats import Source
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table
from mspd.tracks.validator import Rows
from mspd.tracks.wording import listed, text_of

_REFUSED = {
    ("pred_points", "instances", "frames"): "a SLEAP project; export its analysis as HDF5 or CSV",
    ("objects", "tracks"): "btrack's HDF5, which is not read; export the tracks as CSV",
    ("acquisition", "processing"): "NWB, which is not read; convert it to netCDF with movement",
    ("DataSet", "DataSetInfo"): "an Imaris scene; export the statistic Position as CSV",
}
Columns = dict[Any, np.ndarray]
"""The (row,) values of each column by its name, which is a tuple if it has levels."""


def read(source: Source, options: Reading) -> Table | Rows:
    """Read the tracks of an HDF5 file, in whichever of these forms it has them."""
    file, stored = source.resources.enter_context(h5py.File(source.path)), arrays(source)
    poses = stored.get("tracks")
    if poses and len(poses.shape) == 4 and ("node_names" in stored or not any(poses.dims)):
        return interpret(_sleap(file, stored), replace(options, array="tracks"))
    for members, message in _REFUSED.items():
        if set(members) <= set(file) and options.array is None:
            raise MspdError(f"the file is {message}")
    groups = {key.rpartition("/")[0] for key in stored if "/" in key and "/meta/" not in key}
    frames = sorted(key for key in groups if "frame" in text_of(file[key].attrs.get("pandas_type")))
    frames = [key for key in frames if key == (options.array or key).strip("/")]
    if len(frames) > 1:
        raise MspdError(f"holds several tables: {listed(frames)}; choose with --array")
    if not frames:
        return interpret(stored, options)
    inside = [key for key in stored if key.startswith(f"{frames[0]}/")]
    return _pandas(file[frames[0]], {relpath(key, frames[0]): stored[key] for key in inside})


def arrays(source: Source) -> dict[str, Stored]:
    """The datasets of a file, by their paths in it. No link to another file is followed."""
    file, stored = source.resources.enter_context(h5py.File(source.path)), {}

    def visit(name: str, item: Any) -> None:
        # netCDF keeps a dimension that has no coordinate as a dataset with no values.
        is_void = "not a netCDF variable" in text_of(item.attrs.get("NAME"))
        if not isinstance(item, h5py.Dataset) or item.shape is None or is_void:
            return
        dims = [dim.label or (basename(dim[0].name) if len(dim) else "") for dim in item.dims]
        dims = [basename(name)] if item.is_scale and item.ndim == 1 else dims
        found = {key: file.attrs[key] for key in ("source_software",) if key in file.attrs}
        found |= {key: item.attrs[key] for key in (*CF, *VALIDITY) if key in item.attrs}
        attrs = {key: text_of(v) if isinstance(v, bytes) else v for key, v in found.items()}
        fill = item.fillvalue if item.dtype.kind in "fiu" else 0
        fetch = partial(_fetch, item)
        stored[name] = Stored(item.shape, item.dtype, fetch, dims, item.chunks or (), attrs, fill)

    file.visititems(visit)
    return stored


def _fetch(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise MspdError(f"{dataset.name!r} is kept in other files; save it in this one")
    if not all(map(h5py.h5z.filter_avail, dataset.filter_ids)):
        raise MspdError(f"{dataset.name!r} has an unknown compression; save it with gzip")
    return np.asarray(dataset[()])


def _sleap(file: h5py.File, stored: dict[str, Stored]) -> dict[str, Stored]:
    """SLEAP's arrays with names for their dimensions."""
    dims = ["track", "xy", "node", "frame"][:: 1 if file.attrs.get("transpose", True) else -1]
    dims = file["tracks"].attrs.get("dims", dims)
    dims = json.loads(dims) if isinstance(dims, str | bytes) else list(map(text_of, dims))
    found = {"tracks": replace(stored["tracks"], dims=dims, attrs={"source_software": "SLEAP"})}
    if "point_scores" in stored:
        found["score"] = replace(stored["point_scores"], dims=[dim for dim in dims if dim != "xy"])
    for dim in (dim for dim in ("track", "node") if f"{dim}_names" in stored):
        found[dim] = in_memory(stored[f"{dim}_names"].load(), [dim])
    return found


class _PlainData(pickle.Unpickler):
    """Loads the lists of names that pandas pickles. `pandas.read_hdf` would let a file run code."""

    def find_class(self, module: str, name: str) -> Any:
        raise MspdError("its names hold pickled objects, which are never loaded; save it as CSV")


def _plain(pickled: bytes) -> Any:
    return _PlainData(io.BytesIO(pickled)).load()


def _typed(values: np.ndarray, kind: Any) -> np.ndarray:
    """Convert whole numbers to dates or durations, if the stored `kind` says that they are."""
    kind = text_of(kind).split(",")[0].removesuffix("]")
    is_time = kind.startswith(("datetime64", "timedelta64"))
    return values.astype(f"{kind}]" if "[" in kind else f"{kind}[ns]") if is_time else values


def _pandas(group: h5py.Group, stored: dict[str, Stored]) -> Table:
    """A table in pandas' `table` or `fixed` format, as DeepLabCut's are. Its index comes first."""
    size = sum(math.prod(each.shape) * each.dtype.itemsize for each in stored.values())
    limits.check_bytes(size, "the table", 2 * limits.MAX_LOADED_BYTES)
    index, columns = (_table_format if "table" in stored else _fixed_format)(group, stored)
    # An index that repeats a column's name, as trackpy's does, repeats the column.
    both = {name: values for name, values in index.items() if name not in columns} | columns
    header = [" ".join(map(str, name)) if isinstance(name, tuple) else str(name) for name in both]
    values = list(both.values())
    table = Table.of(header, lambda i: values[i], len(values[0]))
    first = next(iter(columns))
    if isinstance(first, tuple) and len(first) in (3, 4) and first[-1] == "x" and len(index) == 1:
        titles = ["scorer", *["individuals", "bodyparts", "coords"][4 - len(first) :]]
        table.name_by_levels(titles, list(columns))
    return table


def _table_format(group: h5py.Group, stored: dict[str, Stored]) -> tuple[Columns, Columns]:
    """One array of records, each of whose fields is the index or a block of columns."""
    attrs, records = group["table"].attrs, stored["table"].load()
    first, *fields = records.dtype.names or ()
    columns: Columns = {}
    for field in fields:
        block = _typed(records[field], attrs.get(f"{field}_dtype"))
        if categories := stored.get(f"meta/{field}/meta/table"):
            block = np.array([*categories.load()["values"], None], object)[block]
        columns |= zip(_plain(attrs[f"{field}_kind"]), np.atleast_2d(block.T), strict=True)
    ((_, order),) = _plain(group.attrs["non_index_axes"])
    title = _plain(group.attrs["info"]).get("index", {}).get("index_name") or ""
    index = _typed(records[first], attrs.get(f"{first}_kind"))
    return {title: index}, {name: columns[name] for name in order}


def _fixed_format(group: h5py.Group, stored: dict[str, Stored]) -> tuple[Columns, Columns]:
    """An array for each block of columns, and others for the names and the index."""

    def values(key: str) -> np.ndarray:
        attrs = group[key].attrs
        found = _typed(stored[key].load(), attrs.get("value_type", attrs.get("kind")))
        return found[stored[key.replace("_level", "_label")].load()] if "_level" in key else found

    def levels(axis: str) -> list[str]:
        count = int(group.attrs.get(f"{axis}_nlevels", 0))
        return [f"{axis}_level{k}" for k in range(count)] or [axis]

    def names(axis: str) -> list[Any]:
        rows = [list(map(text_of, values(key))) for key in levels(axis)]
        return rows[0] if len(rows) == 1 else list(zip(*rows, strict=True))

    columns: Columns = {}
    for block in (f"block{k}" for k in range(int(group.attrs["nblocks"]))):
        if not stored[f"{block}_values"].dtype.hasobject:  # text is stored as a pickle
            found = np.atleast_2d(values(f"{block}_values").T)
            columns |= zip(names(f"{block}_items"), found, strict=True)
    titles = {key: text_of(group[key].attrs.get("name", "N.")) for key in levels("axis1")}
    # "N." is a pickled None.
    index = {title.removeprefix("N."): values(key) for key, title in titles.items()}
    # Under such a name, a column has no role.
    shown = [n if n in columns else f"{n}, a pickle, which is never loaded" for n in names("axis0")]
    empty = np.full(len(next(iter(index.values()))), np.nan)
    return index, {name: columns.get(name, empty) for name in shown}
