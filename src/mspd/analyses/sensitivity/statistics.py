"""Each claim's contrast under other settings, and C2's correlation with speed partialled out."""

from collections.abc import Iterator

import numpy as np
import xarray as xr

from mspd.analyses.common.contrasts import Contrast, tested_contrast
from mspd.analyses.common.correlations import fisher_z, rank_correlation
from mspd.analyses.common.subject import Subject

_CORRELATIONS = {
    "ΔH and divergence": ("energy", "divergence"),
    "ΔH and speed": ("energy", "speed"),
    "ΔH and divergence, given speed": ("energy", "divergence", "speed"),
}


def contrasts(stores: dict[str, xr.Dataset], subject: Subject) -> Iterator[Contrast]:
    """One substrate's contrasts, from whichever of the three kinds of store it has."""
    if (estimators := stores.get(f"{subject.name}/estimators")) is not None:
        for each in estimators["contrast"].transpose("setting", ...):
            yield tested_contrast(subject, "C1", each["setting"].item(), each)
    if (speed := stores.get(f"{subject.name}/speed")) is not None:
        for name, rho in speed_correlations(speed).items():
            if len(rho) > 1:
                yield tested_contrast(subject, "C2", name, rho)
            else:
                states = speed.sizes["point"]
                found = {"groups": states, "median_contrast": rho[0]}
                found |= fisher(rho[0], states, len(_CORRELATIONS[name]) - 2)
                yield Contrast(subject, "C2", name, np.empty(0), found)
    if (walls := stores.get(f"{subject.name}/walls")) is not None:
        for each in walls["contrast"].transpose("setting", ...):
            blocks, release = each["blocks"].item(), each["release"].item()
            yield tested_contrast(
                subject, "C5", f"{blocks} × {blocks}, released at {release}", each
            )


def speed_correlations(speed: xr.Dataset) -> dict[str, list[float]]:
    """The correlations among ΔH, divergence and speed, by their names in the table."""
    return {
        name: group_correlations(speed, *variables) for name, variables in _CORRELATIONS.items()
    }


def group_correlations(states: xr.Dataset, *variables: str) -> list[float]:
    """Each group's `rank_correlation` of these variables over its branch states."""
    return list(map(rank_correlation, *(states[variable].to_numpy() for variable in variables)))


def fisher(rho: float, states: int, controlled: int) -> dict[str, float]:
    """Return a 95% interval and a one-sided p for a rank correlation, by Fisher's z.

    `states` is the sample's size, and `controlled` the number of variables that were accounted for.
    """
    from scipy.stats import norm

    freedom = states - 3 - controlled
    if freedom < 1:
        return {"p_value": np.nan, "low": -1.0, "high": 1.0, "level": 1.0}
    # 1.06 is the variance that ranking adds (Fieller, Hartley and Pearson).
    z, error = fisher_z(rho), np.sqrt(1.06 / freedom)
    low, high = np.tanh(z + error * norm.ppf([0.025, 0.975]))
    return {"p_value": float(norm.sf(z / error)), "low": low, "high": high, "level": 0.95}
