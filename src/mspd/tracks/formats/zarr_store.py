"""Arrays in a zarr store, with the names of their dimensions if xarray wrote them."""

import json
from pathlib import Path
from typing import Any

import numpy as np
import zarr

from mspd.errors import MspdError
from mspd.tracks.cells import Table
from mspd.tracks.formats.arrays import interpret
from mspd.tracks.formats.source import Source
from mspd.tracks.formats.stored import Stored
from mspd.tracks.observations import BFLOAT16, Tracks
from mspd.tracks.options import Reading


def read(source: Source, options: Reading) -> Table | Tracks:
    """An array of positions, or a table of equally long arrays."""
    try:
        stored = arrays(source)
    except ValueError as error:
        if "bfloat16" in str(error):  # a type that zarr cannot open
            raise MspdError(BFLOAT16) from None
        raise
    return interpret(stored, options)


def arrays(source: Source) -> dict[str, Stored]:
    """The arrays of a group by name, or a store's one array under ''."""
    root: Any = zarr.open(zarr.storage.LocalStore(source.path, read_only=True), mode="r")
    if not isinstance(root, zarr.Group):
        return {"": _stored(source.path, "", root, [])}
    if any("geff" in group.attrs for group in (root, *root.group_values())):
        raise MspdError(
            "a GEFF graph, which is not read; export its nodes as a CSV table of track id, frame, "
            "x, y and any z, with an id for each branch of a lineage"
        )
    members = dict(root.arrays())
    return {name: _stored(source.path, name, each, [*members]) for name, each in members.items()}


def _stored(path: Path, name: str, array: Any, members: list[str]) -> Stored:
    """The array `name`, which is one of the `members` of the store at `path`."""
    dims = getattr(array.metadata, "dimension_names", None)
    dims = [str(dim or "") for dim in dims or array.attrs.get("_ARRAY_DIMENSIONS", ())]
    attrs, notes = dict(array.attrs), []

    def fetch() -> np.ndarray:
        encoding = {k: v for k, v in array.metadata.to_dict().items() if k != "attributes"}
        if "pickle" in json.dumps(encoding, default=repr).casefold():
            raise MspdError("its chunks are pickles, which are never loaded; save plain numbers")
        if not array.fill_value and (absent := array.nchunks - array.nchunks_initialized) > 0:
            notes.append(f"{absent} chunk(s) are not stored, and read as 0")
        if name in dims or not (name and dims):
            if isinstance(attrs.get("_FillValue"), str):
                del attrs["_FillValue"]  # as xarray spells the NaN of a coordinate
            return array[...]
        import xarray as xr  # which knows where each version of zarr keeps the fill value

        others = [key for key in members if key != name]
        with xr.open_zarr(
            path, chunks=None, consolidated=False, decode_cf=False, drop_variables=others
        ) as store:
            attrs.update(store[name].attrs)
            return store[name].to_numpy()

    chunk = array.shards or array.chunks
    dtype = np.dtype(array.dtype)
    return Stored(array.shape, dtype, fetch, dims, chunk, attrs, array.fill_value, notes)
