"""Trajectories that are already in memory, as `mspd.score` takes them."""

import re
import warnings
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mspd.errors import MspdError
from mspd.tracks import labelled, names, tables
from mspd.tracks.cells import Table
from mspd.tracks.formats.arrays import interpret
from mspd.tracks.formats.stored import PACKING, VALIDITY, Stored
from mspd.tracks.observations import Tracks, from_array, refuse_bfloat16
from mspd.tracks.options import Reading
from mspd.tracks.wording import text_of

_ADVICE_WITH_A_FLAG = re.compile(r"; [^;]*--[a-z][^;]*")


def from_memory(positions: Any) -> Tracks:
    """Read an array, a DataFrame, a DataArray or a Dataset.

    Such data get no report, so each guess about them is a warning. The command's flags do not
    exist here, so advice that names one is removed from warnings and errors.
    """
    try:
        tracks = _read(positions)
    except MspdError as error:
        message, removed = _ADVICE_WITH_A_FLAG.subn("", str(error))
        if removed:
            message += "; pass one recording, as a DataArray or as columns track, frame, x and y"
        raise MspdError(message) from None
    for guess in tracks.guesses:
        warnings.warn(_ADVICE_WITH_A_FLAG.sub("", guess), stacklevel=3)
    return tracks


def time_first(states: Any) -> Any:
    """A DataArray of boards with its dimension of time first. Other arrays are returned as is."""
    if isinstance(states, xr.DataArray) and states.ndim:
        return states.transpose(states.dims[names.time_axis(states.dims)], ...)
    return states


def _read(positions: Any) -> Tracks:
    if isinstance(positions, pd.DataFrame):
        return tables.from_frame(positions)
    if isinstance(positions, xr.DataArray):
        refuse_bfloat16(positions.dtype)
        if positions.attrs.keys() & {*PACKING, *VALIDITY}:
            positions = positions.copy(data=_stored(positions).decoded())
        return labelled.read(positions, None, Reading())
    if isinstance(positions, xr.Dataset):
        arrays = {str(key): _stored(positions[key]) for key in positions.variables}
        content = interpret(arrays, Reading())
        return tables.recordings(content, Reading())[""] if isinstance(content, Table) else content
    return from_array(positions)


def _stored(array: xr.DataArray) -> Stored:
    """A DataArray in the form that the readers of files use, with any objects as text."""
    if not isinstance(array.dtype, np.dtype) or array.dtype.hasobject:
        texts = [text_of(value) for value in array.to_numpy().ravel()]
        array = xr.DataArray(np.reshape(texts, array.shape), dims=array.dims)
    dims = [str(dim) for dim in array.dims]
    # If xarray has unpacked the values, a valid range among the attributes no longer fits them.
    is_unpacked = array.encoding.keys() & {"scale_factor", "add_offset"}
    attrs = {} if is_unpacked else array.attrs
    return Stored(array.shape, array.dtype, array.to_numpy, dims, attrs=attrs)
