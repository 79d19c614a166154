"""C2's divergences, its contrast and its tests."""

from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from mspd.analyses.common.statistics import association, signed_rank_test, summarise
from mspd.futures.divergence import DISTANCES, spread
from mspd.futures.frames import FutureFrames
from mspd.futures.future_settings import ComparedFutures


def divergences(
    schedule: pd.DataFrame, frames: FutureFrames, family: ComparedFutures, every: int
) -> xr.Dataset:
    """Return one group's (point,) branch energies and (point, horizon) divergences of futures.

    The paper calls them E and B.
    """
    points = schedule.drop_duplicates("point")
    divergence = [
        [
            spread(
                [frames.free(name, m, family.retained(h, every)) for m in range(family.futures)],
                DISTANCES[family.distance],
            )
            for h in family.horizons
        ]
        for name in points[["member", "context", "point"]].itertuples(index=False, name=None)
    ]
    return xr.Dataset(
        {
            "divergence": (("point", "horizon"), divergence),
            "energy": ("point", points["energy"].to_numpy()),
            "branch_step": ("point", points["step"].to_numpy()),
            "failed_rollouts": int(points["failed"].any()),
            "source_context": points["context"].iloc[0],
        },
        coords={
            "point": points["point"].to_numpy(),
            "stratum": ("point", points["stratum"].to_numpy()),
            "horizon": list(family.horizons),
        },
    )


def contrast(groups: xr.Dataset) -> xr.Dataset:
    """Add the contrast: the mean divergence of the high stratum minus that of the low one.

    If the states did not come from strata, the dataset is returned unchanged.
    """
    stratum = groups["stratum"].to_numpy()
    if "high" not in stratum:
        return groups
    high, low = (
        groups["divergence"].isel(point=np.flatnonzero(stratum == name)).mean("point")
        for name in ("high", "low")
    )
    return groups.assign(horizon_contrast=high - low, contrast=(high - low).mean("horizon"))


def record(result: xr.Dataset) -> dict[str, Any]:
    """Return C2's row of the CSV.

    It holds a sign test over groups if the states came from strata, and otherwise a correlation
    over states.
    """
    failed = {"failed_rollouts": int(result["failed_rollouts"].sum())}
    if "contrast" in result:
        contrasts = result["contrast"].to_numpy()
        tests = summarise(contrasts) | {"signed_rank_p_value": signed_rank_test(contrasts)}
        return tests | {"statistic": "high minus low"} | failed
    energy = result["energy"].to_numpy().ravel()
    divergence = result["divergence"].mean("horizon").to_numpy().ravel()
    found = association(energy, divergence)
    return {"groups": len(energy), **found, "statistic": "correlation", "unit": "state"} | failed
