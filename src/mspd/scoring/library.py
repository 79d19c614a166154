"""`mspd.score` and `mspd.score_lattice`, which take arrays and return xarray datasets."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mspd import __version__
from mspd.scoring.box import Period
from mspd.scoring.cautions import cautions
from mspd.scoring.chance import Chance
from mspd.scoring.estimate import contributions, estimate
from mspd.scoring.options import LatticeScoring, Scoring, checked
from mspd.scoring.quality import quality
from mspd.scoring.recording import Recording, prepare
from mspd.scoring.result import Estimate
from mspd.scoring.verdict import chance_level
from mspd.tracks.memory import from_memory, time_first

_BY_LAG = (
    *("mspd", "organisation", "delta_h", "null", "amplitude", "terms", "eta", "samples"),
    *("window_carriers", "carriers_used", "windows_used"),
)
_MOST_CONTRIBUTIONS = 50_000_000


def score(
    positions: ArrayLike | pd.DataFrame | xr.DataArray | xr.Dataset,
    *,
    window: int | None = None,
    stride: int | None = None,
    lags: Sequence[int] | None = None,
    period: Period | None = None,
    seed: int = 0,
    eta: float | Literal["auto"] = 0.01,
    surrogates: int = 0,
    pixel_size: float | None = None,
    frame_interval: float | None = None,
) -> xr.Dataset:
    """The MSPD of moving carriers.

    Times are in frame numbers and lengths in the units of `positions`, so ΔH and η are in length
    per frame. A window, stride or lags that are left out are chosen from the data.

    Nothing is interpolated. A displacement is observed when both of its ends are. A carrier counts
    in a window that holds enough of its displacements: half of a full law (at most 48) or of a
    typical track, and at least 4. A window where fewer than 2 carriers count has NaN for ΔH and is
    left out of MSPD. A `UserWarning` reports such windows, and an η that dominates the score.

    Args:
        positions: A (time, carrier, dimension) array with NaN where a carrier is not observed, or
            a table with a row per observation, such as `read_tracks` and trackpy return. A
            DataArray or Dataset, such as movement's, is read by the names of its dimensions.
        window: Frames in a window. The first window starts at the first observed frame.
        stride: Frames between the starts of two windows.
        lags: Frames that a displacement spans. Above 1, displacements overlap, which raises ΔH
            even for identical random walkers.
        period: The side of a periodic box, or a side for each axis, with None for one that does
            not wrap. A carrier is taken to move the shortest way between two observations.
        seed: The seed of the estimator's draws.
        eta: The floor of the functional's denominator. "auto" takes each lag's mean pooled null,
            which makes MSPD free of units.
        surrogates: How many surrogates of each kind give the chance level. 199 is a good number,
            and p ≤ 0.05 needs 19.
        pixel_size: The length of one unit of `positions`. ΔH and η are then in that length.
        frame_interval: The time between two frame numbers. ΔH and η are then per that time.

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
        of tracking. With surrogates it also has the attributes `surrogates`, `finding` and
        `verdict`, and these variables. The recording is organised only if both p-values are small.

        - `p_heterogeneous`: for the null that carriers do not differ within a window.
        - `p_organised`: for the null that they take part equally in any change.
        - `chance_mspd`: the median MSPD of time-shifted surrogates, each at its own best lag.
        - `chance_band` (lag, bound, window): the range of ΔH that chance explains.

    Raises:
        MspdError: The positions or options are invalid, or no lag can be scored.

    Example:
        >>> steps = np.random.default_rng(0).normal(size=(160, 24, 2))
        >>> steps[70:90, ::3] *= 4  # a third of the walkers dash off for a while
        >>> score(steps.cumsum(axis=0), surrogates=199).attrs["finding"]
        'organised'
    """
    options = checked(
        Scoring,
        window=window,
        stride=stride,
        lags=lags,
        period=period,
        seed=seed,
        eta=eta,
        surrogates=surrogates,
        pixel_size=pixel_size,
        frame_interval=frame_interval,
    )
    tracks = from_memory(positions)
    recording = prepare(tracks, options)
    seeds = range(options.seed, options.seed + 1)
    (found,) = estimate(recording, seeds, every_lag=options.lags is not None)
    chance = chance_level(recording, found, options.surrogates)
    for caution in cautions(found, tracks, options):
        warnings.warn(caution, stacklevel=2)
    attrs: dict[str, Any] = {"carriers": len(tracks.names), "frames": found.grid.frames}
    if options.period is not None:
        attrs["period"] = options.period if isinstance(options.period, float) else recording.box
    attrs |= options.model_dump(include={"pixel_size", "frame_interval"}, exclude_none=True)
    attrs["quality"] = "; ".join(fault["text"] for fault in quality(recording))
    result = _dataset(found, chance, attrs, "tracks")
    size = result["delta_h"].size * len(tracks.names)
    if size > _MOST_CONTRIBUTIONS:
        reason = f"it would hold {size:,} values; score fewer lags, or lengthen the stride"
        warnings.warn(f"`contribution` is left out, as {reason}", stacklevel=2)
        return result
    return result.assign(contribution=_contribution(recording, found))


def score_lattice(
    states: ArrayLike,
    *,
    window: int | None = None,
    stride: int | None = None,
    seed: int = 0,
    eta: float | Literal["auto"] = 1e-6,
    activity_filter: bool = True,
    surrogates: int = 0,
) -> xr.Dataset:
    """The MSPD of a cellular automaton, or of any other history of boards.

    The carriers are the sites, and the board is a torus. A site's law is the distribution, over a
    window, of its 3 × 3 block together with its own next state. Laws are compared by their
    Jensen–Shannon distance, among up to 256 sites whose blocks hold more than background.

    Args:
        states: (time, row, column) whole numbers from 0 to 15, where 0 is the background. The
            first window starts at the first board, so cut off any burn-in.
        window: Transitions in a window; chosen from the data if left out.
        stride: Frames between the starts of two windows; chosen from the data if left out.
        seed: The seed of the estimator's draws.
        eta: The floor of the functional's denominator, or "auto" for the mean pooled null.
        activity_filter: As in the workflow, MSPD is 0, with a warning, unless ΔH is above 0.01 in
            more than half of the windows. The verdict and `organisation` do not depend on it.
        surrogates: How many surrogates of each kind give the chance level.

    Returns:
        A dataset like that of `score`, with the single lag 1 and no `contribution`.

    Raises:
        MspdError: The states or options are invalid, or the history is too short.
    """
    from mspd.scoring.lattice import Lattice, checked_boards

    options = checked(
        LatticeScoring,
        window=window,
        stride=stride,
        seed=seed,
        eta=eta,
        activity_filter=activity_filter,
        surrogates=surrogates,
    )
    lattice = Lattice(checked_boards(time_first(states)), options)
    (found,) = lattice.estimate(range(options.seed, options.seed + 1))
    chance = lattice.chance_level(found, options.surrogates)
    for caution in lattice.cautions(found):
        warnings.warn(caution, stacklevel=2)
    attrs = {"carriers": lattice.boards[0].size, "frames": len(lattice.boards)}
    return _dataset(found, chance, attrs, "sites")


def _contribution(recording: Recording, found: Estimate) -> xr.DataArray:
    """(lag, window, carrier), with the tracks' ids as the last coordinate."""
    names = recording.tracks.names
    values = np.full((len(found.lags), found.grid.windows, len(names)), np.nan)
    for table, lag_score in zip(values, found.lags, strict=True):
        window, carrier, value = contributions(recording, lag_score, found.seed)
        table[window, carrier] = value
    return xr.DataArray(values, {"carrier": names}, ("lag", "window", "carrier"))


def _dataset(
    found: Estimate, chance: Chance | None, attrs: dict[str, Any], carriers: str
) -> xr.Dataset:
    """The result that `score` documents. `carriers` is what the verdict calls them."""
    grid, lags = found.grid, [score.lag for score in found.lags]
    variables: dict[str, Any] = {}
    for name in _BY_LAG:
        values = [getattr(score, name) for score in found.lags]
        if name == "terms":
            table = [[terms.get(scale, np.nan) for scale in found.scales] for terms in values]
            variables[name] = (("lag", "scale"), table)
        else:
            variables[name] = (("lag", "window")[: np.ndim(values)], np.array(values))
    coords: dict[str, Any] = {
        "lag": lags,
        "window": np.arange(grid.windows),
        "frame": ("window", grid.centres),
        "scale": found.scales,
    }
    spans = {"window": grid.window * grid.every, "stride": grid.stride * grid.every}
    attrs = spans | attrs | {"seed": found.seed, "version": __version__}
    if chance is not None:
        bands = [chance.band.get(lag, np.full((2, grid.windows), np.nan)) for lag in lags]
        coords["bound"] = ["low", "high"]
        variables |= {
            "p_heterogeneous": chance.p_heterogeneous,
            "p_organised": chance.p_organised,
            "chance_mspd": chance.mspd,
            "chance_band": (("lag", "bound", "window"), bands),
        }
        attrs |= {
            "surrogates": chance.surrogates,
            "finding": chance.finding,
            "verdict": chance.verdict(carriers),
        }
    return xr.Dataset(variables, coords, attrs)
