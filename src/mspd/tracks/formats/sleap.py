"""SLEAP's analysis HDF5, in which `tracks` is (track, xy, node, frame) by default."""

import json
import math

import h5py
import xarray as xr

from mspd.errors import MspdError
from mspd.tracks import labelled, limits
from mspd.tracks.formats.stored import Stored
from mspd.tracks.observations import Tracks
from mspd.tracks.options import Reading
from mspd.tracks.wording import natural, text_of

_DIMS = ("track", "xy", "node", "frame")


def read(file: h5py.File, stored: dict[str, Stored], options: Reading) -> Tracks:
    """Read each node of each track as a carrier, with the tracks in natural order."""
    dims = list(_DIMS)
    if "dims" in file["tracks"].attrs:
        stated = file["tracks"].attrs["dims"]
        is_json = isinstance(stated, str | bytes)
        dims = json.loads(stated) if is_json else [text_of(dim) for dim in stated]
    elif not file.attrs.get("transpose", True):
        dims.reverse()
    shape = stored["tracks"].shape
    sizes = dict(zip(dims, shape, strict=True))
    if set(sizes) != set(_DIMS) or sizes["xy"] not in (2, 3):
        raise MspdError(f"'tracks' has the shape {shape}, which is not SLEAP's ({', '.join(dims)})")
    limits.check_positions(math.prod(shape) // sizes["xy"])
    limits.check_positions(sizes["track"] + sizes["node"] + sizes["frame"])
    labels = {dim: _names(stored, dim, sizes[dim]) for dim in ("track", "node")}
    poses = xr.Dataset({"tracks": (dims, stored["tracks"].load())}, labels)
    dims.remove("xy")
    if "point_scores" in stored and stored["point_scores"].shape == tuple(map(sizes.get, dims)):
        poses["scores"] = (dims, stored["point_scores"].load())
    poses = poses.sel(track=sorted(labels["track"], key=natural))
    return labelled.read(poses["tracks"], poses.get("scores"), options)


def _names(stored: dict[str, Stored], dim: str, count: int) -> list[str]:
    """The names along a dimension, or numbers if the file lacks a distinct name for each."""
    listed = stored.get(f"{dim}_names")
    names = [text_of(name) for name in listed.load()] if listed and listed.shape == (count,) else []
    return names if len(set(names)) == count else [f"{dim}_{i}" for i in range(count)]
