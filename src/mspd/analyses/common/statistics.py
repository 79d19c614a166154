"""The tests of the paper's appendix B.8, intervals and correlations. All tests are one-sided."""

import math
from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import xarray as xr
from numpy.typing import ArrayLike

from mspd.search.replay_settings import Unit

TIE = 1e-12
"""A contrast of at most this size counts for neither side, as in the authors' code."""
CLUSTERED_NOTE = (
    "Rules of one search are not independent, so each 95% interval and p comes from a jackknife "
    "that leaves out one whole search at a time."
)


def prefixed(prefix: str, columns: Mapping[str, Any]) -> dict[str, Any]:
    """Columns of a CSV, each renamed to `PREFIX_NAME`."""
    return {f"{prefix}_{name}": value for name, value in columns.items()}


def joined_groups(groups: Sequence[xr.Dataset]) -> xr.Dataset:
    """Each group's dataset, joined along a new dimension `group`."""
    return xr.concat(groups, "group", data_vars="all").assign_coords(group=range(len(groups)))


def matched_contrast(scores: xr.DataArray, unit: Unit) -> xr.DataArray:
    """The winner's median score minus the controls', for each unit.

    `scores` has the dimensions group, member (0 is the winner) and context; others are kept. With
    contexts as units there is one group.
    """
    within = "context" if unit == "group" else "group"
    winner = scores.isel(member=0, drop=True).median(within)
    controls = scores.isel(member=slice(1, None)).median(["member", within])
    return (winner - controls).rename({unit: "unit"})


def sign_test(positive: int, units: int) -> float:
    """The chance of `positive` or more heads in `units` tosses of a fair coin."""
    return sum(math.comb(units, k) for k in range(positive, units + 1)) / 2**units


def signed_rank_test(contrasts: np.ndarray) -> float:
    """The p-value of Wilcoxon's signed-rank test without the ties, or 1 if all contrasts tie."""
    from scipy.stats import wilcoxon

    untied = contrasts[np.abs(contrasts) > TIE]
    return float(wilcoxon(untied, alternative="greater").pvalue) if len(untied) else 1.0


def summarise(contrasts: ArrayLike) -> dict[str, Any]:
    """Count and test (unit,) contrasts, as columns of a CSV. The sign test leaves out ties."""
    contrasts = np.asarray(contrasts)
    positive, ties = int((contrasts > TIE).sum()), int((np.abs(contrasts) <= TIE).sum())
    return {
        "groups": len(contrasts),
        "positive": positive,
        "median_contrast": float(np.median(contrasts)),
        "p_value": sign_test(positive, len(contrasts) - ties),
        "ties": ties,
    }


def median_interval(values: ArrayLike) -> dict[str, float]:
    """Return `low`, `high` and `level` of an exact confidence interval for the median.

    The ends are the closest two of the sorted values that enclose the median with a chance of 95%
    or more, and `level` is that chance. Fewer than 6 values cannot reach 95%, so their whole range
    is given.
    """
    ordered, n = np.sort(values), np.size(values)
    levels = [1 - 2 * sign_test(n - k, n) for k in range((n + 1) // 2)]
    k = max((k for k, level in enumerate(levels) if level >= 0.95), default=0)
    return {"low": float(ordered[k]), "high": float(ordered[n - 1 - k]), "level": levels[k]}


def futures_tests(contrasts: xr.DataArray, distances: xr.DataArray, **more: Any) -> dict[str, Any]:
    """A row of C2 or C5: two tests of (unit,) contrasts, `more` columns, and the effect's size.

    The size is read against the median of `distances`, those between the winners' free futures.
    """
    tests = summarise(contrasts) | {"signed_rank_p_value": signed_rank_test(contrasts.to_numpy())}
    interval = prefixed("contrast", median_interval(contrasts))
    return tests | more | interval | {"typical_distance": float(np.median(distances))}


def association(x: np.ndarray, y: np.ndarray) -> dict[str, float]:
    """Pearson's r with its 95% Fisher interval, and Spearman's ρ; NaN if a side is constant."""
    from scipy.stats import pearsonr, spearmanr

    names = ("p_value", "pearson", "pearson_low", "pearson_high", "spearman", "spearman_p_value")
    if np.ptp(x) == 0 or np.ptp(y) == 0:
        return dict.fromkeys(names, math.nan)
    pearson = pearsonr(x, y, alternative="greater")
    interval = pearsonr(x, y).confidence_interval(0.95)
    spearman = spearmanr(x, y, alternative="greater")
    values = (pearson.pvalue, pearson.statistic, *interval, spearman.statistic, spearman.pvalue)
    return dict(zip(names, map(float, values), strict=True))


def summary_with_interval(contrasts: ArrayLike) -> dict[str, Any]:
    """The sign test of (unit,) contrasts, and an interval for their median."""
    return summarise(contrasts) | median_interval(contrasts)


def repeatability(scores: ArrayLike) -> dict[str, float]:
    """The share of the variance of a rollout's score that is due to its rule, not its context.

    `scores` is (rule, context), or (group, rule, context) if only a group's rules share contexts.
    This is the intraclass correlation ICC(2,1) of Shrout and Fleiss (1979), with their 95%
    interval, from mean squares that are pooled over groups. All three values are clipped to [0, 1],
    and are NaN with fewer than two rules or contexts, or if nothing varies.
    """
    from scipy.stats import f

    values = np.array(scores, np.float64, ndmin=3)
    groups, rules, contexts = values.shape
    names = ("repeatability", "repeatability_low", "repeatability_high")
    values -= values.mean(axis=(1, 2), keepdims=True)
    if min(rules, contexts) < 2 or not values.any():
        return dict.fromkeys(names, math.nan)
    by_rule, by_context = values.mean(axis=2, keepdims=True), values.mean(axis=1, keepdims=True)
    # Mean squares, and their degrees of freedom.
    of_rules, of_contexts = groups * (rules - 1), groups * (contexts - 1)
    of_rest = of_rules * (contexts - 1)
    rule = contexts * np.square(by_rule).sum() / of_rules
    context = rules * np.square(by_context).sum() / of_contexts
    rest = np.square(values - by_rule - by_context).sum() / of_rest

    def share(rule: float) -> float:
        total = rule + (contexts - 1) * rest + contexts * (context - rest) / rules
        return float(np.clip((rule - rest) / total, 0, 1)) if total > 0 else 0.0

    # Satterthwaite's degrees of freedom for what the rules' mean square is compared with.
    estimate = share(rule)
    weight = contexts * estimate / rules
    parts = np.array([weight * context, (1 - estimate + weight * (rules - 1)) * rest])
    scatter = np.square(parts) @ (1 / np.array([of_contexts, of_rest]))
    freedom = parts.sum() ** 2 / scatter if scatter > 0 else of_rest
    ends = (share(rule / quantile) for quantile in f.ppf([0.975, 0.025], of_rules, freedom))
    return dict(zip(names, (estimate, *ends), strict=True))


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
