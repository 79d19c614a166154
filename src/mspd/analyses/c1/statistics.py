"""C1's contrasts and their tests."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.c1 import C1Score, reported_lag
from mspd.analyses.common.statistics import matched_contrast, repeatability, summarise
from mspd.search.replay_settings import Unit


def contrast(maps: Sequence[xr.Dataset], settings: C1Score, unit: Unit) -> xr.Dataset:
    """Compare the scores in each group's ΔH store, all at the group's one lag."""
    lags = [reported_lag(settings.lag, m.attrs["search_lag"]) for m in maps]
    kept = ["mspd", "amplitude", "organisation", "speed", "failed", "notation"]
    scores = xr.concat([m[kept] for m in maps], "group", data_vars="all").drop_attrs()
    scores = scores.assign_coords(group=range(len(maps)))
    group_lag = xr.DataArray(lags, dims="group")
    reported = scores.sel(lag=group_lag, split=settings.split).drop_vars(["lag", "split"])
    return reported.assign(
        group_lag=group_lag,
        profile=scores["mspd"],
        contrast=matched_contrast(reported["mspd"], unit),
        amplitude_contrast=matched_contrast(reported["amplitude"], unit),
        organisation_contrast=matched_contrast(reported["organisation"], unit),
    )


def fresh_columns(result: xr.Dataset) -> dict[str, Any]:
    """Return the test of a C1 store on fresh contexts, as the CSV's columns `fresh_*`."""
    found = summarise(result["contrast"].to_numpy()) | {
        "failed_rollouts": int(result["failed"].sum())
    }
    return {f"fresh_{key}": value for key, value in found.items()}


def record(result: xr.Dataset) -> dict[str, Any]:
    """The tests of a C1 store's contrasts in MSPD and in amplitude, as columns of the CSV."""
    amplitude = summarise(result["amplitude_contrast"].to_numpy())
    winners = [name for name in result["notation"].isel(member=0).to_numpy() if name]
    return {
        **summarise(result["contrast"].to_numpy()),
        **{f"amplitude_{key}": value for key, value in amplitude.items() if key != "groups"},
        "optimised_mspd": float(result["mspd"].isel(member=0).median()),
        "random_mspd": float(result["mspd"].isel(member=slice(1, None)).median()),
        "failed_rollouts": int(result["failed"].sum()),
        "winner": " ".join(winners),
    }


def speed_and_organisation(result: xr.Dataset) -> dict[str, Any]:
    """Return the CSV's columns that tell whether winners are more organised, or only faster.

    The ratio of the median speeds is NaN if the median control does not move. The test of
    organisation is left out if a world has too few carriers to measure it.
    """
    winners = float(result["speed"].isel(member=0).median())
    controls = float(result["speed"].isel(member=slice(1, None)).median())
    columns: dict[str, Any] = {
        "optimised_speed": winners,
        "random_speed": controls,
        "speed_ratio": winners / controls if controls > 0 else np.nan,
    }
    contrasts = result["organisation_contrast"].to_numpy()
    if not np.isnan(contrasts).any():
        test = summarise(contrasts)
        columns |= {f"organisation_{key}": test[key] for key in test if key != "groups"}
    return columns


def repeatability_of(result: xr.Dataset, *, held_out: bool) -> dict[str, float]:
    """The repeatability of the scores in a C1 store.

    Unless the contexts are `held_out`, the winners were selected on them, and so are left out.
    """
    scores = result["mspd"].transpose("group", "member", "context").to_numpy()
    return repeatability(scores if held_out else scores[:, 1:])
