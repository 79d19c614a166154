"""`mspd.score` and `mspd.score_lattice`, which take arrays and return xarray datasets."""

import warnings
from collections.abc import Sequence
from typing import Any, Literal

import numpy as np
import pandas as pd
import xarray as xr
from numpy.typing import ArrayLike

from mspd.scoring.box import Period
from mspd.scoring.cautions import cautions
from mspd.scoring.chance import Chance
from mspd.scoring.estimate import estimate, prepare
from mspd.scoring.options import LatticeScoring, Scoring, checked
from mspd.scoring.result import Estimate
from mspd.scoring.surrogates import chance_level
from mspd.tracks.memory import from_memory, time_first

_BY_LAG = (
    *("mspd", "delta_h", "amplitude", "terms", "eta", "samples"),
    *("window_carriers", "carriers_used", "windows_used"),
)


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

    Returns:
        A dataset whose `window` dimension has the central `frame` as a coordinate, with

        - `mspd` (lag): NaN for a lag with too few scored windows.
        - `delta_h` (lag, window): Ĥ − Ĥ⁰, not clipped.
        - `amplitude` (lag): the mean of ΔH clipped at 0.
        - `terms` (lag, scale): the functional's terms, of which `mspd` is the mean.
        - `eta` (lag): the floor that was used.
        - `samples` (lag): displacements in each carrier's law.
        - `window_carriers` (lag, window): carriers that count; 64 of them at most are drawn.
        - `carriers_used`, `windows_used` (lag): how many count anywhere, and how many are scored.

        Its attributes are `window`, `stride`, `seed`, any `period`, and the data's `carriers` and
        `frames`. With surrogates it also has the attributes `surrogates`, `finding` and `verdict`,
        and these variables. The recording is organised only if both p-values are small.

        - `p_heterogeneous`: for the null that carriers do not differ within a window.
        - `p_organised`: for the null that their difference is not organised in time.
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
    return _dataset(found, chance, attrs, "tracks")


def score_lattice(
    states: ArrayLike,
    *,
    window: int | None = None,
    stride: int | None = None,
    seed: int = 0,
    eta: float = 1e-6,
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
        eta: The floor of the functional's denominator.
        activity_filter: As in the workflow, MSPD is 0, with a warning, unless ΔH is above 0.01 in
            more than half of the windows.
        surrogates: How many surrogates of each kind give the chance level.

    Returns:
        A dataset like that of `score`, with the single lag 1.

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
    chance = lattice.chance_level(options.seed, options.surrogates)
    for caution in lattice.cautions(found):
        warnings.warn(caution, stacklevel=2)
    attrs = {"carriers": lattice.boards[0].size, "frames": len(lattice.boards)}
    return _dataset(found, chance, attrs, "sites")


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
    attrs = spans | attrs | {"seed": found.seed}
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
