"""Whether the lag that MSPD selects is the one that separates roles best."""

from typing import Any

import numpy as np
import xarray as xr
from scipy.stats import binom

from mspd.analyses.common.statistics import median_interval, summary_with_interval


def verdicts(found: xr.Dataset) -> xr.Dataset:
    """For each unit, compare the lag that MSPD selects with the lag that separates roles best.

    `selected` and `best` are those two lags, and `agree` says whether they are the same. `contrast`
    is the separation at the selected lag minus the median at the other lags. It is also positive if
    separation and MSPD merely both grow with the lag. `specific` does not have that flaw: it is the
    separation at the selected lag minus the mean at the lags selected in the other units.
    """
    separation = found["separation"].mean("rank")
    selected, best = found["mspd"].idxmax("lag"), separation.idxmax("lag")
    others = separation.where(found["lag"] != selected).median("lag")
    contrast = separation.sel(lag=selected).drop_vars("lag") - others
    # With nothing to separate, every lag ties, and none counts as the best.
    agree = (selected == best) & (contrast > 0)
    crossed = separation.sel(lag=selected.to_numpy()).transpose("unit", "lag").to_numpy()
    leads = (crossed.diagonal()[:, None] - crossed).sum(axis=1) / max(1, len(crossed) - 1)
    return xr.Dataset(
        {
            "selected": selected,
            "best": best,
            "contrast": contrast,
            "agree": agree,
            "specific": ("unit", leads),
        }
    )


def tests(found: xr.Dataset) -> dict[str, Any]:
    """Test one system's units, and return columns of the CSV.

    If the true roles are known, the columns also say how well they were recovered.
    """
    verdict = verdicts(found)
    same, units = int(verdict["agree"].sum()), found.sizes["unit"]
    record = summary_with_interval(verdict["contrast"]) | {
        "same_lag": same,
        "same_lag_p_value": float(binom.sf(same - 1, units, 1 / found.sizes["lag"])),
        "mspd_lag": float(verdict["selected"].median()),
        "separating_lag": float(verdict["best"].median()),
        "separation": float(found["separation"].mean("rank").max("lag").median()),
    }
    record |= {
        f"specific_{key}": value
        for key, value in summary_with_interval(verdict["specific"]).items()
    }
    if "recovery" in found:
        recovery = found["recovery"].mean("rank")
        at_best = recovery.sel(lag=verdict["best"]).to_numpy()
        record |= {"ari": np.median(at_best)}
        record |= {f"ari_{end}": median_interval(at_best)[end] for end in ("low", "high")}
        record |= {"ari_at_mspd_lag": float(recovery.sel(lag=verdict["selected"]).median())}
    return record
