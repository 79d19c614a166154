"""Moving carriers that are ready to be scored: tracks, a simulated run, or a field's patches."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from math import isqrt
from typing import Any

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.metric.estimator_settings import MIN_ORIGINS
from mspd.metric.functional import MIN_WINDOWS, gapped_terms
from mspd.scoring.faults import mend
from mspd.scoring.options import FieldScoring, Grid, Scoring, choose
from mspd.scoring.ragged import MIN_CARRIERS, RaggedLag
from mspd.scoring.steps import Period, Steps, checked_box, steps_of
from mspd.tracks.memory import time_first
from mspd.tracks.observations import Tracks

_ROUNDING = 8
"""Distances up to this many times the precision of the coordinates are taken for rounding."""
_PATCHES_ALONG_A_SIDE = 16
"""As in the built-in Lenia."""
_LARGEST = 1e15
"""Beyond this, sums of squared changes overflow float32."""
_BOARD_DIMS = (("step", "row", "byte"), ("step", "row", "column"))


@dataclass(frozen=True)
class Recording:
    """Tracks without their faults, on a grid of windows."""

    tracks: Tracks
    options: Scoring
    grid: Grid
    box: np.ndarray | None
    """(axis,) sides of a periodic box."""
    steps: Steps
    """What the verdict reads: each track's moves, other than leaps."""
    quality: list[dict[str, Any]]
    """The faults of tracking that were found."""
    field: dict[str, int] | None = None
    """For a field, its `rows`, `columns` and `channels`, and the side of a `patch`."""

    terms = staticmethod(gapped_terms)

    @property
    def noun(self) -> str:
        """What the verdict calls the carriers."""
        return "tracks" if self.field is None else "patches"

    @property
    def carriers(self) -> int:
        return len(self.tracks.names)

    @property
    def unit(self) -> float:
        """One length per recorded frame, in the unit of ΔH."""
        options = self.options
        return (options.pixel_size or 1.0) / (options.frame_interval or 1.0) / self.grid.every

    @property
    def rounding(self) -> float:
        """The distance between two carriers' laws that rounding alone can cause."""
        sample = self.tracks.positions[:: len(self.tracks.frame) // 1000 + 1]
        is_single = (sample == sample.astype(np.float32)).all() and (sample % 1).any()
        precision = float(np.finfo(np.float32 if is_single else np.float64).eps)
        return _ROUNDING * precision * np.abs(sample).max()

    def laws(self, lag: int) -> RaggedLag:
        """The laws at a lag that counts recorded frames. Surrogates shift a field by tiles."""
        tiles = None
        if self.field:
            tiles = tiles_of(self.tracks.names, self.field["columns"] // self.field["patch"])
        return RaggedLag(self.tracks, self.grid, lag, self.box, tiles)

    def each_lag(self) -> Iterator[RaggedLag]:
        """The laws of each lag that is to be scored.

        A lag that nobody asked for must not win on a small part of the recording, so it is left out
        if it scores far fewer windows than a shorter one.
        """
        least = 0.0
        for laws in map(self.laws, self.grid.lags):
            if self.options.lags is not None or laws.scored.sum() >= least:
                least = max(least, MIN_WINDOWS, 0.75 * laws.scored.sum())
                yield laws
            del laws  # or two lags' worth would be in memory at once

    def why_no_score(self) -> str:
        """The message for a recording in which no lag has an MSPD."""
        tracks, grid = self.tracks, self.grid
        lengths = np.sort(np.bincount(tracks.carrier))
        if lengths[-MIN_CARRIERS] <= MIN_ORIGINS:
            return (
                f"the tracks are too short: {MIN_CARRIERS} of them need {MIN_ORIGINS + 1} "
                f"positions, and the longest have {lengths[-1]} and {lengths[-2]}; link longer "
                f"tracks, or check that {tracks.columns['track']!r} holds the track ids"
            )
        laws = max(self.each_lag(), key=lambda laws: laws.scored.sum())
        return (
            f"only {laws.scored.sum()} of {grid.windows} windows of {grid.window * grid.every} "
            f"frames hold {MIN_CARRIERS} tracks with {laws.needed} displacements each at lag "
            f"{laws.lag * grid.every}, and MSPD needs {MIN_WINDOWS} with some side by side; try a "
            f"longer window or other lags, or cut the recording (frames {tracks.frame.min()} to "
            f"{tracks.frame.max()}) to where tracks overlap"
        )


def prepare(tracks: Tracks, options: Scoring) -> Recording:
    """Check that the options fit the tracks, choose those that were left out, and mend faults."""
    if len(tracks.names) < MIN_CARRIERS:
        raise MspdError("there is only one track, and MSPD compares tracks with each other")
    box, grid = checked_box(tracks, options.period), choose(tracks.frame, options)
    # Along one axis, a fault cannot be told from a change of speed or from two paths that cross.
    if options.keep_faults or tracks.positions.shape[1] == 1:
        return Recording(tracks, options, grid, box, steps_of(tracks, grid, box), [])
    tracks, steps, quality = mend(tracks, grid, box)
    return Recording(tracks, options, grid, box, steps, quality)


def tiles_of(sites: np.ndarray, columns: int) -> np.ndarray:
    """(site,) which of 3 × 3 tiles each is in. The tiles cover just these sites of a grid."""
    row, column = (np.unique(i, return_inverse=True)[1] for i in divmod(sites, columns))
    return 3 * (3 * row // (row.max() + 1)) + 3 * column // (column.max() + 1)


def subset(tracks: Tracks, kept: np.ndarray) -> Tracks:
    """The observations for which (row,) `kept` is true."""
    present = np.bincount(tracks.carrier[kept], minlength=len(tracks.names)) > 0
    return replace(
        tracks,
        carrier=(np.cumsum(present) - 1)[tracks.carrier[kept]],
        frame=tracks.frame[kept],
        positions=tracks.positions[kept],
        names=tracks.names[present],
    )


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
    recording = _as_they_are(observations.to_numpy(), options, "none" if is_field else period)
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
    scoring = Scoring.among(dict(options))
    recording = _as_they_are(means.reshape(frames, -1, channels), scoring, "none")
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


def _as_they_are(values: np.ndarray, options: Scoring, period: Period | None) -> Recording:
    """(time, carrier, axis) values that need no mending, with NaN where they are not observed."""
    if (np.abs(values) > _LARGEST).any():
        raise MspdError(f"some values are infinite or beyond {_LARGEST:g}; put NaN where unknown")
    carrier, frame = np.nonzero(~np.isnan(values).any(axis=2).T)
    if not len(frame):
        raise MspdError("no carrier is ever observed, as all hold NaN")
    names, numbered = np.unique(carrier, return_inverse=True)
    positions = values[frame, carrier].astype(np.float64)
    tracks = Tracks(numbered, frame, positions, names, {"frame": "axis 0", "track": "axis 1"})
    return prepare(tracks, options.model_copy(update={"period": period, "keep_faults": True}))
