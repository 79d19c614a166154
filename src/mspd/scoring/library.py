"""`mspd.score`, `mspd.score_field` and `mspd.score_lattice`, which return xarray datasets."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mspd.errors import MspdError
from mspd.scoring.estimate import Data, cautions, contributions
from mspd.scoring.lattice import Lattice
from mspd.scoring.options import FieldScoring, LatticeScoring, Scoring
from mspd.scoring.recording import Recording, observed, patches, prepare, simulated
from mspd.scoring.steps import Period
from mspd.scoring.verdict import scored
from mspd.tracks.memory import from_memory

_MOST_CONTRIBUTIONS = 50_000_000


def score(
    positions: ArrayLike | pd.DataFrame | xr.DataArray | xr.Dataset,
    *,
    window: int | None = None,
    stride: int | None = None,
    lags: Sequence[int] | None = None,
    period: Period | None = None,
    seed: int = 0,
    eta: float | Literal["auto"] = "auto",
    surrogates: int | None = None,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
    keep_faults: bool = False,
    track: str | int | None = None,
    frame: str | int | None = None,
    axes: Sequence[str | int] | None = None,
) -> xr.Dataset:
    """The MSPD of moving carriers, and whether it is more than chance.

    Times are in frame numbers and lengths in the units of `positions`, so ΔH and η are in length
    per frame. A window, stride or lags that are left out are chosen from the data.

    No gap is filled. A displacement is observed when both of its ends are. A carrier counts
    in a window that holds enough of its displacements: half of a full law (at most 48) or of a
    typical track, and at least 4. A window where fewer than 2 carriers count has NaN for ΔH and is
    left out of MSPD. A `UserWarning` reports such windows, and any faults that were left out.

    Args:
        positions: A (time, carrier, dimension) array with NaN where a carrier is not observed, or
            a table with a row per observation, such as `read_tracks` and trackpy return. A
            DataArray or Dataset, such as movement's, is read by the names of its dimensions. The
            result of `simulate` is scored in its own box, or as the field or lattice that it is.
        window: Frames in a window. The first window starts at the first observed frame.
        stride: Frames between the starts of two windows.
        lags: Frames that a displacement spans. Above 1, displacements overlap, which raises ΔH
            even for identical random walkers.
        period: The side of a periodic box, or a side for each axis, with None for one that does
            not wrap. A carrier is taken to move the shortest way between two observations.
            Tracks that jump across the whole field are refused without it, or without "none".
        seed: The seed of the estimator's draws.
        eta: The floor of the functional's denominator. "auto" takes each lag's mean pooled null,
            which makes MSPD free of units.
        surrogates: How many surrogates of each kind give the verdict: by default 199, or as few as
            19 for a large recording. 0 skips the verdict.
        pixel_size: The length of one unit of `positions`. ΔH and η are then in that length.
        frame_interval: The time between two frame numbers. ΔH and η are then per that time.
        keep_faults: Score the tracks as they are. By default, jumps of the whole field, swaps of
            ids and rare leaps are left out.
        track: The axis or column of the carriers, if in doubt: its name, or its number from 1.
        frame: The same for time.
        axes: The 2 or 3 coordinates to take, such as `[1, 2]` of (x, y, heading).

    Returns:
        A dataset whose `window` dimension has the central `frame` as a coordinate, with

        - `mspd` (lag): NaN for a lag with too few scored windows.
        - `organisation` (lag): MSPD without its noise or its units, from random halves of the
          carriers. It is not the paper's. It may be negative, and is NaN for under 4 carriers.
        - `delta_h` (lag, window): Ĥ − Ĥ⁰, not clipped. `null` is Ĥ⁰.
        - `contribution` (lag, window, carrier): a carrier's mean distance to the others, less the
          null. Its mean over carriers is ΔH, and it is NaN where a carrier does not count.
        - `amplitude` (lag): the mean of ΔH clipped at 0.
        - `terms` (lag, scale): the functional's terms, of which `mspd` is the mean.
        - `eta` (lag): the floor that was used.
        - `samples` (lag): displacements in each carrier's law.
        - `window_carriers` (lag, window): carriers that count; 64 of them at most are drawn.
        - `carriers_used`, `windows_used` (lag): how many count anywhere, and how many are scored.

        Its attributes are `window`, `stride`, `seed`, `version`, any `period`, `pixel_size` and
        `frame_interval`, the data's `carriers` and `frames`, and `quality`, which names any faults
        of tracking. Unless `surrogates` is 0, it has the attributes `surrogates`, `finding` and
        `verdict`, and these variables. The recording is organised only if both p-values are small.

        - `p_heterogeneous`: for the null that carriers do not differ within a window.
        - `p_organised`: for the null that they take part equally in any change.
        - `chance_mspd`: the median MSPD of time-shifted surrogates, each at its own best lag.
          `chance_range` (bound) holds 95% of them, and `chance_by_lag` (lag) is each lag's median.
        - `chance_band` (lag, bound, window): the range of ΔH that chance explains.

    Raises:
        MspdError: The positions or options are invalid, or no lag can be scored.

    Example:
        >>> steps = np.random.default_rng(0).normal(size=(160, 24, 2))
        >>> steps[70:90, ::3] *= 4  # a third of the walkers dash off for a while
        >>> score(steps.cumsum(axis=0)).attrs["finding"]
        'organised'
    """
    options = Scoring.among(locals(), seeds=1)
    if (run := observed(positions)) is None:
        tracks = from_memory(positions, track=track, frame=frame, axes=axes)
        return _result(prepare(tracks, options))
    if (track, frame, axes) != (None, None, None):
        raise MspdError("a simulated run names its own axes, so leave track, frame and axes out")
    if "carrier" in run.dims:
        return _result(simulated(run, options))
    if options.lags not in (None, (1,)) or options.period or pixel_size or frame_interval:
        raise MspdError("boards have no period, lags or units; score them with mspd.score_lattice")
    return _result(Lattice(run, LatticeScoring.among(dict(options))))


def score_field(
    values: ArrayLike,
    *,
    patch: int | None = None,
    window: int | None = None,
    stride: int | None = None,
    lags: Sequence[int] | None = None,
    seed: int = 0,
    eta: float | Literal["auto"] = "auto",
    surrogates: int | None = None,
    frame: int | None = None,
) -> xr.Dataset:
    """The MSPD of a continuous field, such as a Lenia rollout or a film of concentrations.

    The carriers are square patches, numbered row by row, and a patch's position is its mean, with
    an axis for each channel. The arguments that are not listed are those of `score`.

    Args:
        values: (time, row, column) or (time, row, column, channel) numbers. A patch that holds a
            NaN is not observed in that frame.
        patch: The side of a patch in cells, best about a fifth of the width of the structures of
            interest. By default it is a 16th of the shorter side. Any last rows and columns that
            fill no patch are left out.
        frame: The axis of time, counted from 1, if it is in doubt or not the first.

    Returns:
        A dataset like that of `score`, with the attribute `patch`.

    Raises:
        MspdError: The values or options are invalid, or the history is too short.
    """
    return _result(patches(values, FieldScoring.among(locals(), seeds=1)))


def score_lattice(
    states: ArrayLike | xr.Dataset,
    *,
    window: int | None = None,
    stride: int | None = None,
    seed: int = 0,
    eta: float | Literal["auto"] = "auto",
    surrogates: int | None = None,
    activity_filter: bool = False,
    frame: int | None = None,
) -> xr.Dataset:
    """The MSPD of a cellular automaton, or of any other history of boards.

    The carriers are the sites, and the board is a torus. A site's law is the distribution, over a
    window, of its 3 × 3 block together with its own next state. Laws are compared by their
    Jensen–Shannon distance, among up to 256 sites whose blocks hold more than background. The
    arguments that are not listed are those of `score`.

    Args:
        states: (time, row, column) whole numbers, perhaps with a last axis of 1: 0 for the
            background, and up to 15 others. The first window starts at the first board, so cut off
            any burn-in.
        window: Transitions in a window; chosen from the data if left out.
        activity_filter: As in the search for Life's rules, MSPD is 0 unless ΔH is above 0.01 in
            more than half of the windows.
        frame: The axis of time, counted from 1, if it is in doubt or not the first.

    Returns:
        A dataset like that of `score`, with the single lag 1 and no `contribution`.

    Raises:
        MspdError: The states or options are invalid, or the history is too short.
    """
    return _result(Lattice(states, LatticeScoring.among(locals(), seeds=1)))


def _result(data: Data) -> xr.Dataset:
    """Score the data and give any warnings. Every attribute is one that a netCDF file can hold."""
    result = scored(data).drop_vars("mspd_sd")
    lines, attrs = cautions(data, result), dict[str, Any](result.attrs)
    for name in ("seeds", "events", "shared_changes"):
        attrs.pop(name, None)
    if isinstance(data, Recording):
        lines += [fault["text"] for fault in data.quality if fault["left_out"]]
        attrs["quality"] = "; ".join(fault["text"] for fault in data.quality)
        units = {"pixel_size", "frame_interval"}
        attrs |= data.options.model_dump(include=units, exclude_none=True)
        if data.box is not None:
            attrs["period"] = data.box[0] if np.isscalar(data.options.period) else data.box
        if data.field is not None:
            attrs["patch"] = data.field["patch"]
        if (size := result["delta_h"].size * data.carriers) <= _MOST_CONTRIBUTIONS:
            result["contribution"] = _contribution(data, result)
        else:
            lines.append(
                f"`contribution` is left out, as it would hold {size:,} values; score fewer lags, "
                "or lengthen the stride"
            )
    for line in lines:
        warnings.warn(line, stacklevel=3)
    result.attrs = attrs
    return result


def _contribution(recording: Recording, result: xr.Dataset) -> xr.DataArray:
    """(lag, window, carrier), with the tracks' ids as the last coordinate."""
    values = np.full((*result["delta_h"].shape, recording.carriers), np.nan)
    for index, table in enumerate(values):
        window, carrier, value = contributions(recording, result.isel(lag=index))
        table[window, carrier] = value
    return xr.DataArray(values, {"carrier": recording.tracks.names}, ("lag", "window", "carrier"))
