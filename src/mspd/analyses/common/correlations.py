"""Rank correlations: with a third variable held fixed, and among points that come in groups."""

import math

import numpy as np

from mspd.analyses.common.statistics import association

CLUSTERED_NOTE = (
    "Rules of one search are not independent, so each 95% interval and p comes from a jackknife "
    "that leaves out one whole search at a time."
)


def rank_correlation(x: np.ndarray, y: np.ndarray, given: np.ndarray | None = None) -> float:
    """Spearman's ρ of x and y, or with `given` their partial rank correlation given that.

    Returns 0 if x or y is constant or is wholly explained by `given`, since no association is left.
    """
    pairs = [(x, y)] if given is None else [(x, y), (x, given), (y, given)]
    xy, xz, yz, *_ = [*np.nan_to_num([association(*pair)["spearman"] for pair in pairs]), 0, 0]
    left = (1 - xz**2) * (1 - yz**2)
    return float((xy - xz * yz) / np.sqrt(left)) if left > 1e-12 else 0.0


def fisher_z(rho: float) -> float:
    """Fisher's transform, on which a correlation is about normal. It stays finite at ±1."""
    return float(np.arctanh(np.clip(rho, -1 + 1e-12, 1 - 1e-12)))


def clustered_correlation(clusters: np.ndarray, *variables: np.ndarray) -> dict[str, float]:
    """The `rank_correlation` of all points as `rho`, with `low`, `high` and a one-sided `p_value`.

    Points with the same label in `clusters` may depend on each other. The standard error is that of
    a jackknife over clusters, and the 95% interval is Student's, on Fisher's z. With fewer than
    three clusters, or none that changes ρ, the interval is from −1 to 1 and p is NaN.
    """
    from scipy.stats import t

    labels = np.unique(clusters)
    rho = rank_correlation(*variables) if len(clusters) > 2 else math.nan
    unknown = {"rho": rho, "low": -1.0, "high": 1.0, "p_value": math.nan}
    if len(labels) < 3:
        return unknown
    others = [rank_correlation(*(v[clusters != label] for v in variables)) for label in labels]
    freedom = len(labels) - 1
    error = math.sqrt(freedom * np.var([fisher_z(each) for each in others]))
    if error == 0:
        return unknown
    low, high = np.tanh(fisher_z(rho) + error * t.ppf([0.025, 0.975], freedom))
    p_value = float(t.sf(fisher_z(rho) / error, freedom))
    return {"rho": rho, "low": float(low), "high": float(high), "p_value": p_value}
