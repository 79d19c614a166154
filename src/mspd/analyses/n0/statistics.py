"""N0's statistics, and the paper's findings checked against them."""

from collections.abc import Callable, Mapping
from typing import Any

import numpy as np
import xarray as xr

_LOW, _HIGH = ["S1", "S3", "S5"], ["S6", "S7", "S8"]
PAPER_MSPD = {"S0": 0.0, "S1": 3.46e-5, "S3": 5.45e-8}
"""The scores that the paper prints."""


def event_error(trace: np.ndarray, centres: list[int], event: tuple[float, float]) -> float:
    """How many steps the peak of a ΔH trace lies outside the event's interval; 0 if inside."""
    peak = centres[int(np.argmax(trace))]
    return float(max(event[0] - peak, peak - event[1], 0))


def role_recovery(displacements: np.ndarray, roles: np.ndarray, seed: int) -> float:
    """How well clustering the (time, particle, 2) displacements recovers the true roles.

    Returns the adjusted Rand index of k-means with the true number of roles. A particle's features
    are the mean and standard deviation of dx, dy and length.
    """
    from sklearn.cluster import KMeans
    from sklearn.metrics import adjusted_rand_score

    values = np.dstack([displacements, np.linalg.norm(displacements, axis=-1)])
    features = np.hstack([values.mean(axis=0), values.std(axis=0)])
    clusters = KMeans(len(set(roles)), n_init=10, random_state=seed % 2**32).fit_predict(features)
    return float(adjusted_rand_score(roles, clusters))


def interval(values: np.ndarray) -> tuple[float, float, float]:
    """Return the mean of (seed,) values, and the ends of its 95% percentile-bootstrap interval."""
    mean = float(values.mean())
    if not np.ptp(values) > 0:
        return mean, mean, mean
    from scipy.stats import bootstrap

    found = bootstrap((values,), np.mean, method="percentile", rng=0).confidence_interval
    return mean, float(found.low), float(found.high)


def rows(families: Mapping[str, xr.Dataset]) -> list[dict[str, Any]]:
    """For each family, its means over seeds with their intervals, as a row of the CSV."""
    result = []
    for family, store in families.items():
        lags, counts = np.unique(store["selected_lag"], return_counts=True)
        row = {"family": family, "lag": int(lags[np.argmax(counts)]), "seeds": store.sizes["seed"]}
        for name in ("mspd", "amplitude", "event_error", "role_recovery"):
            columns = (name, f"{name}_low", f"{name}_high")
            row |= dict(zip(columns, interval(store[name].to_numpy()), strict=True))
        result.append(row | {"paper_mspd": PAPER_MSPD.get(family)})
    return result


def findings(families: Mapping[str, xr.Dataset], wide: xr.Dataset) -> list[dict[str, Any]]:
    """Each of the paper's findings, judged on the means over seeds and on each seed alone.

    `wide` is S7 on the wider grid of lags.
    """
    names = ["mspd", "amplitude", "event_error"]
    data = xr.concat([store[names] for store in families.values()], "family")
    data = data.assign_coords(family=list(families))

    def above(name: str, upper: list[str], lower: list[str]) -> Callable[[xr.Dataset], Any]:
        return lambda d: (
            d[name].sel(family=upper).min("family") > d[name].sel(family=lower).max("family")
        )

    def top(name: str, upper: list[str]) -> Callable[[xr.Dataset], Any]:
        return above(name, upper, [family for family in families if family not in upper])

    tests: dict[str, Callable[[xr.Dataset], Any]] = {
        "S0 scores exactly 0": lambda d: d["mspd"].sel(family="S0") == 0,
        "S1, S3 and S5 score below S6, S7 and S8": above("mspd", _HIGH, _LOW),
        "S4 has a higher amplitude than S1, S3 and S5": above("amplitude", ["S4"], _LOW),
        "S4 scores below S6, S7 and S8": above("mspd", _HIGH, ["S4"]),
        "S6, S7 and S8 score highest": top("mspd", _HIGH),
        "S7 has the largest amplitude": top("amplitude", ["S7"]),
        "S8 has the largest MSPD": top("mspd", ["S8"]),
        "The event error is 0 on S6": lambda d: d["event_error"].sel(family="S6") == 0,
        "The event error is 0 on S8": lambda d: d["event_error"].sel(family="S8") == 0,
    }
    judged = [(text, test(data.mean("seed")), test(data)) for text, test in tests.items()]
    low, high = wide.attrs["crossing_times"]
    on_mean = int(wide["mspd_by_lag"].mean("seed").idxmax("lag"))
    text = (
        f"Among lags {wide['lag'].min().item()} to {wide['lag'].max().item()}, S7 selects one in "
        f"its range of radius/speed, {low:.3g} to {high:.3g} (selected: {on_mean})"
    )
    judged.append(
        (
            text,
            low <= on_mean <= high,
            wide["selected_lag"].isin(range(int(np.ceil(low)), int(high) + 1)),
        )
    )
    return [
        {"finding": text, "holds": bool(mean), "seeds_holding": int(each.sum()), "seeds": len(each)}
        for text, mean, each in judged
    ]
