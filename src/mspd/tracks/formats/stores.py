"""Arrays in .npy, .npz and zarr. Shapes and types are read first, and nothing is unpickled."""

import json
from collections.abc import Callable
from functools import partial
from pathlib import Path
from types import SimpleNamespace
from typing import Any

import numpy as np
import xarray as xr
from numpy.lib import format as npy

from mspd.errors import MspdError
from mspd.tracks.arrays import BFLOAT16, Stored, interpret
from mspd.tracks.formats import Source
from mspd.tracks.observations import Reading
from mspd.tracks.tables import Table
from mspd.tracks.validator import Rows


def read(source: Source, options: Reading) -> Table | Rows:
    """An array of positions, or a table of equally long arrays as TRex writes."""
    return interpret(arrays(source), options)


def arrays(source: Source) -> dict[str, Stored]:
    """The arrays of a file by name, or its one array under ''."""
    if source.kind == ".npy file":
        return {"": _npy(source.open)}
    if source.kind == ".npz file":
        members = [name for name in source.archive.namelist() if name.endswith(".npy")]
        return {name[:-4]: _npy(partial(source.archive.open, name)) for name in members}
    import zarr

    try:
        root: Any = zarr.open(zarr.storage.LocalStore(source.path, read_only=True), mode="r")
        stored = dict(root.arrays()) if isinstance(root, zarr.Group) else {"": root}
    except ValueError as error:
        raise MspdError(BFLOAT16) if "bfloat16" in str(error) else error from None
    if "" not in stored and any("geff" in group.attrs for group in (root, *root.group_values())):
        raise MspdError("a GEFF graph; export its nodes as CSV, with a track id for each branch")
    return {name: _zarr(source.path, name, stored, dict(root.attrs)) for name in stored}


def _npy(opener: Callable[[], Any]) -> Stored:
    with opener() as stream:
        is_first = npy.read_magic(stream) == (1, 0)
        header = (npy.read_array_header_1_0 if is_first else npy.read_array_header_2_0)(stream)

    def fetch() -> np.ndarray:
        with opener() as stream:  # given its file number, NumPy would read the compressed bytes
            sequential: Any = SimpleNamespace(read=stream.read)
            return npy.read_array(sequential, allow_pickle=False)

    return Stored(header[0], header[2], fetch)


def _zarr(path: Path, name: str, members: dict[str, Any], inherited: dict[str, Any]) -> Stored:
    array = members[name]
    dims = getattr(array.metadata, "dimension_names", None)
    dims = [str(dim or "") for dim in dims or array.attrs.get("_ARRAY_DIMENSIONS", ())]
    # xarray spells the fill value as text.
    attrs = {
        k: v for k, v in {**inherited, **array.attrs}.items() if (k, type(v)) != ("_FillValue", str)
    }

    def fetch() -> np.ndarray:
        encoding = {k: v for k, v in array.metadata.to_dict().items() if k != "attributes"}
        if "pickle" in json.dumps(encoding, default=repr).casefold():
            raise MspdError("its chunks are pickles, which are never loaded; save plain numbers")
        if name and dims and name not in dims:
            # xarray knows where each version of zarr keeps the fill value.
            others = [key for key in members if key != name]
            options: Any = {"consolidated": False, "decode_cf": False, "drop_variables": others}
            attrs.update(xr.open_zarr(path, chunks=None, **options)[name].attrs)
        return array[...]

    chunk = array.shards or array.chunks
    return Stored(array.shape, np.dtype(array.dtype), fetch, dims, chunk, attrs, array.fill_value)
