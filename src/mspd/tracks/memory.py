"""Trajectories that are already in memory, as `mspd.score` takes them."""

import re
import warnings
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mspd.errors import MspdError
from mspd.tracks import arrays, names
from mspd.tracks.observations import AXES, Reading, Tracks
from mspd.tracks.tables import Table, recordings
from mspd.tracks.validator import Rows

_IN_PYTHON = {
    r"--(frame|track) (\d)": r"\1=\2",
    r"--axes (\d[\d,]*\d)": r"axes=[\1]",
    r"pass --lattice or --field": "use mspd.score_lattice or mspd.score_field",
}
_ADVICE_WITH_A_FLAG = re.compile(r"; [^;]*--[a-z][^;]*")


def from_memory(positions: Any, **named: Any) -> Tracks:
    """Read an array, a DataFrame, a DataArray or a Dataset, with any `track`, `frame` and `axes`.

    Such data get no report, so each guess about them is a warning. Advice that names one of the
    command's flags is put in Python's terms, or else removed.
    """
    try:
        options = Reading(**named)
        if isinstance(positions, pd.DataFrame) and "columns" in positions.attrs:
            # `read_tracks` has settled its axes and its lost points.
            settled = AXES if {*AXES} <= {*positions.columns} else None
            options = replace(options, axes=options.axes or settled, lost="none")
        tracks = recordings(_content(positions, options), options)[""]
    except MspdError as error:
        message = str(error)
        for flag, argument in _IN_PYTHON.items():
            message = re.sub(flag, argument, message)
        message, removed = _ADVICE_WITH_A_FLAG.subn("", message)
        advice = "; pass one recording, as a labelled DataArray or as columns track, frame, x and y"
        raise MspdError(message + advice * bool(removed)) from None
    for guess in tracks.guesses:
        warnings.warn(_ADVICE_WITH_A_FLAG.sub("", guess), stacklevel=3)
    return tracks


def from_array(array: Any) -> Tracks:
    """Read positions that are known to be (time, carrier, dimension), with NaN where unobserved."""
    labelled = xr.DataArray(np.asarray(array), dims=["time", "carrier", "dimension"])
    return recordings(_content(labelled, Reading()), Reading())[""]


def time_first(states: Any) -> Any:
    """A DataArray of boards with its dimension of time first. Other arrays are returned as is."""
    if isinstance(states, xr.DataArray) and states.ndim:
        return states.transpose(states.dims[names.time_axis(states.dims)], ...)
    return states


def _content(data: Any, options: Reading) -> Table | Rows:
    if isinstance(data, pd.DataFrame):
        return _table(data)
    if isinstance(data, xr.Dataset):
        stored = {str(key): _stored(data[key], data.attrs) for key in data.variables}
        return arrays.interpret(stored, options)
    if isinstance(data, xr.DataArray):
        beside = {str(key): _stored(data[key], {}) for key in data.coords}
        return arrays.read(_stored(data, {}), str(data.name or ""), beside, options)
    try:
        values = np.asanyarray(data)
    except ValueError:
        raise MspdError("positions are not rectangular; put NaN where not observed") from None
    if values.dtype.kind in "fiu" and values.ndim == 3:
        values = np.asarray(np.ma.filled(values.astype(np.float64, copy=False), np.nan))
        for frame, carrier, axis in np.argwhere(np.isinf(values))[:1]:
            value = values[frame, carrier, axis]
            raise MspdError(f"frame {frame}, carrier {carrier}: {value} is not a usable position")
    return arrays.read(arrays.in_memory(values, ()), "", {}, options)


def _stored(array: xr.DataArray, inherited: dict[str, Any]) -> arrays.Stored:
    stored = arrays.in_memory(array.to_numpy(), list(map(str, array.dims)))
    # If xarray has unpacked the values, a valid range among the attributes no longer fits them.
    is_unpacked = array.encoding.keys() & {"scale_factor", "add_offset"}
    stored.attrs = inherited | ({} if is_unpacked else array.attrs)
    return stored


def _table(frame: pd.DataFrame) -> Table:
    """A DataFrame's columns, after those levels of its index that have a name of their own."""
    has_levels = "coords" in frame.columns.names
    spare = [name for name in frame.index.names if name and name not in frame.columns]
    flat = frame.reset_index(None if has_levels else spare, allow_duplicates=True)

    def column(place: int) -> pd.Series:
        cells = flat.iloc[:, place].reset_index(drop=True)
        return cells.cat.as_ordered() if cells.dtype == "category" else cells

    table = Table.of(list(map(str, flat.columns)), column, len(flat))
    if has_levels:
        table.name_by_levels(list(map(str, frame.columns.names)), frame.columns.tolist())
    return table
