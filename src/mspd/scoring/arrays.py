"""Arrays whose carriers need no reading: a field's patches, a board's sites, a simulated run."""

from dataclasses import replace
from math import isqrt
from typing import Any

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.scoring.options import FieldScoring, Scoring
from mspd.scoring.recording import Recording, prepare
from mspd.tracks.memory import time_first
from mspd.tracks.observations import Tracks

_PATCHES_ALONG_A_SIDE = 16
"""As in the built-in Lenia."""
_LARGEST = 1e15
"""Beyond this, sums of squared changes overflow float32."""
_BOARD_DIMS = (("step", "row", "byte"), ("step", "row", "column"))


def observed(data: Any) -> xr.DataArray | None:
    """The observations, if `data` is the result of `mspd.simulate` or a variable of it."""
    if isinstance(data, xr.Dataset) and "observations" in data:
        data = data["observations"].assign_attrs(data.attrs)
    is_named = isinstance(data, xr.DataArray) and data.name in ("observations", "boards")
    return data if is_named and data.dims in (("step", "carrier", "axis"), *_BOARD_DIMS) else None


def simulated(observations: xr.DataArray, options: Scoring) -> Recording:
    """(step, carrier, axis) observations in their world's box. A simulation has no faults.

    A square number of carriers that do not move in a plane or in space are the patches of a field.
    """
    period = options.period or observations.attrs.get("period")
    side, (_, carriers, axes) = isqrt(observations.shape[1]), observations.shape
    is_field = axes not in (2, 3) and period is None and side**2 == carriers
    stated = {"period": "none" if is_field else period, "keep_faults": True}
    recording = prepare(_tracks(observations.to_numpy()), options.model_copy(update=stated))
    field = {"rows": side, "columns": side, "channels": axes, "patch": 1}
    return replace(recording, field=field) if is_field else recording


def patches(values: Any, options: FieldScoring) -> Recording:
    """A field as a recording whose carriers are square patches, and positions their means."""
    cells = on_a_grid(values, "a field", options.frame)
    frames, rows, columns, channels = cells.shape
    patch = options.patch or max(1, min(rows, columns) // _PATCHES_ALONG_A_SIDE)
    down, across = rows // patch, columns // patch
    if down * across < 2:
        raise MspdError(f"a field of {rows} × {columns} cells holds under 2 patches of {patch}")
    cells = cells[:, : down * patch, : across * patch]
    means = cells.reshape(frames, down, patch, across, patch, channels).mean((2, 4), np.float64)
    if cells.dtype == np.float32:
        means = means.astype(np.float32)  # so that they claim no more digits than the cells have
    shared = options.model_dump(exclude={"patch", "frame"})
    tracks = _tracks(means.reshape(frames, -1, channels))
    recording = prepare(tracks, Scoring(**shared, period="none", keep_faults=True))
    field = {"rows": rows, "columns": columns, "channels": channels, "patch": patch}
    return replace(recording, field=field)


def on_a_grid(data: Any, what: str, frame: int | None) -> np.ndarray:
    """(time, row, column, channel) numbers, with NaN where masked.

    `frame` is the axis of time counted from 1, if the user stated it. `what` names the data.
    """
    if (run := observed(data)) is not None:
        if run.dims not in _BOARD_DIMS:
            raise MspdError(f"this run observes carriers and not {what}; give it to mspd.score")
        data, frame = run.to_numpy(), 1
        if run.dims[-1] == "byte":
            data = np.unpackbits(data, axis=-1, bitorder="little")
    try:
        values = np.asanyarray(data if frame else time_first(data))
    except ValueError:
        raise MspdError(f"the frames of {what} are not all of one shape") from None
    if values.ndim not in (3, 4) or values.dtype.kind not in "biuf":
        raise MspdError(
            f"{what} must be numbers of shape (time, row, column) or (time, row, column, channel), "
            f"not {values.dtype} of shape {values.shape}"
        )
    if frame is None and values.shape[0] == values.shape[1] != values.shape[2]:
        raise MspdError(
            f"the shape {values.shape} may have time first or after the rows and columns; say "
            "which axis it is, counted from 1, with --frame 1 or --frame 3 (in Python, frame=1)"
        )
    if (frame or 1) > values.ndim:
        raise MspdError(f"frame is {frame}, but the shape {values.shape} has no such axis")
    if np.ma.is_masked(values):
        values = np.ma.filled(values.astype(float), np.nan)
    values = np.moveaxis(np.asarray(values), (frame or 1) - 1, 0)
    values = values[..., None] if values.ndim == 3 else values
    frames, rows, columns, channels = values.shape
    if frames < 2 or not 0 < channels <= min(rows, columns) or min(rows, columns) < 3:
        raise MspdError(
            f"{what} needs 2 or more frames of at least 3 × 3 cells, with any channels last, "
            f"not {frames} of {rows} × {columns} cells with {channels} channel(s)"
        )
    return values


def _tracks(values: np.ndarray) -> Tracks:
    """(time, carrier, axis) values just as they are, with NaN where a carrier is not observed."""
    if (np.abs(values) > _LARGEST).any():
        raise MspdError(f"some values are infinite or beyond {_LARGEST:g}; put NaN where unknown")
    carrier, frame = np.nonzero(~np.isnan(values).any(axis=2).T)
    if not len(frame):
        raise MspdError("no carrier is ever observed, as all hold NaN")
    names, numbered = np.unique(carrier, return_inverse=True)
    positions = values[frame, carrier].astype(np.float64)
    return Tracks(numbered, frame, positions, names, {"frame": "axis 0", "track": "axis 1"})
