"""HDF5 files: SLEAP's analysis, a table that pandas wrote, netCDF-4, or plain arrays."""

from functools import partial
from posixpath import basename
from typing import Any

import h5py
import numpy as np

from mspd.errors import MspdError
from mspd.tracks.cells import Table
from mspd.tracks.formats import pandas_hdf5
from mspd.tracks.formats.arrays import interpret
from mspd.tracks.formats.source import Source
from mspd.tracks.formats.stored import DATING, PACKING, VALIDITY, Stored
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.wording import listed, text_of

_TEXTS = ("_Unsigned", *DATING)
# Files that are known by some of their members, with what they are and what to export from them.
_NOT_READ = {
    ("pred_points", "instances", "frames"): "a SLEAP project; export its analysis as HDF5 or CSV",
    ("objects", "tracks"): "btrack's HDF5, which is not read; export the tracks as CSV",
    ("acquisition", "processing"): "NWB, which is not read; convert it to netCDF with movement",
    ("DataSet", "DataSetInfo"): "an Imaris scene; export the statistic Position as CSV",
}


def read(source: Source, options: Reading) -> Table | Tracks:
    """Read the tracks of an HDF5 file, in whichever of these forms it has them."""
    file = source.resources.enter_context(h5py.File(source.path, "r"))
    stored, frames = _contents(file)
    poses = stored.get("tracks")
    is_sleap = poses and len(poses.shape) == 4 and ("node_names" in stored or not any(poses.dims))
    if is_sleap and options.array in (None, "tracks"):
        from mspd.tracks.formats import sleap

        return sleap.read(file, stored, options)
    for members, message in _NOT_READ.items():
        if set(members) <= set(file) and options.array is None:
            raise MspdError(f"the file is {message}")
    if options.array is not None:
        frames = [name for name in frames if name == options.array.strip("/")]
    if len(frames) > 1:
        raise MspdError(f"holds several tables: {listed(frames)}; choose with --array")
    if frames:
        inside = {key.removeprefix(f"{frames[0]}/"): array for key, array in stored.items()}
        return pandas_hdf5.read(file[frames[0]], inside)
    return interpret(stored, options)


def arrays(source: Source) -> dict[str, Stored]:
    """The datasets of a file, by their paths in it."""
    return _contents(source.resources.enter_context(h5py.File(source.path, "r")))[0]


def _contents(file: h5py.File) -> tuple[dict[str, Stored], list[str]]:
    """The datasets, and the groups that are pandas tables. No link to another file is followed."""
    stored, frames = {}, []

    def visit(name: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and item.shape is not None:
            # netCDF keeps a dimension that has no coordinate as a dataset with no values.
            if "not a netCDF variable" not in text_of(item.attrs.get("NAME")):
                stored[name] = _stored(item)
        elif text_of(item.attrs.get("pandas_type")) in ("frame", "frame_table"):
            frames.append(name)

    file.visititems(visit)
    return stored, frames


def _stored(dataset: h5py.Dataset) -> Stored:
    dims = [dim.label or (basename(dim[0].name) if len(dim) else "") for dim in dataset.dims]
    if dataset.is_scale and dataset.ndim == 1:
        dims = [basename(dataset.name)]
    attrs = {key: dataset.attrs[key] for key in (*PACKING, *VALIDITY) if key in dataset.attrs}
    attrs |= {key: text_of(dataset.attrs[key]) for key in _TEXTS if key in dataset.attrs}
    fill = dataset.fillvalue if dataset.dtype.kind in "fiu" else 0
    fetch = partial(_fetch, dataset)
    return Stored(dataset.shape, dataset.dtype, fetch, dims, dataset.chunks or (), attrs, fill)


def _fetch(dataset: h5py.Dataset) -> np.ndarray:
    if dataset.external or dataset.is_virtual:
        raise MspdError(f"{dataset.name!r} is kept in other files; save it in this one")
    plan = dataset.id.get_create_plist()
    for code, _, _, name in map(plan.get_filter, range(plan.get_nfilters())):
        if not h5py.h5z.filter_avail(code):
            raise MspdError(
                f"{dataset.name!r} is compressed with {name.decode(errors='replace')!r}, which "
                "cannot be read; save it with gzip (zlib) or uncompressed"
            )
    return np.asarray(dataset[()])
