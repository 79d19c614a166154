"""From a recording or a lattice to a Dataset of each lag's ΔH trace, MSPD and organisation."""

from functools import partial
from itertools import product
from typing import Any

import numpy as np
import xarray as xr

from mspd import __version__
from mspd.errors import MspdError
from mspd.metric.functional import auto_eta, in_own_unit
from mspd.metric.organisation import SPLITS, in_units_of_eta, organisation, random_halves
from mspd.parallel import with_progress
from mspd.scoring.lattice import Lattice
from mspd.scoring.ragged import RaggedLag
from mspd.scoring.recording import Recording

Data = Recording | Lattice
_CELL_BUDGET = 1500
"""Seeds times cells of the map: about a second's work."""
_WINDOWS_IN_A_BATCH = 16


def estimate(data: Data) -> xr.Dataset:
    """What `mspd.score` returns without surrogates, less the contributions.

    It also has `mspd_sd` (lag), the standard deviation over the attribute `seeds`. Every other
    figure is the first seed's.
    """
    grid, options = data.grid, data.options
    count = options.seeds or min(5, max(2, _CELL_BUDGET // (grid.windows * len(grid.lags))))
    seeds = range(options.seed, options.seed + count)
    rows = list(map(partial(_one_lag, data, seeds), data.each_lag()))
    scales = sorted({scale for row in rows for scale in row["terms"]})
    if not scales and isinstance(data, Recording):
        raise MspdError(data.why_no_score())
    for row in rows:
        row["terms"] = [row["terms"].get(scale, np.nan) for scale in scales]
    variables = {}
    for name in rows[0]:
        values = np.array([row[name] for row in rows])
        variables[name] = ("lag", "scale" if name == "terms" else "window")[: values.ndim], values
    coords = {"window": range(grid.windows), "frame": ("window", grid.centres), "scale": scales}
    attrs = {
        "window": grid.window * grid.every,
        "stride": grid.stride * grid.every,
        "carriers": data.carriers,
        "frames": len(data.boards) if isinstance(data, Lattice) else grid.frames,
        "seed": options.seed,
        "seeds": count,
        "version": __version__,
    }
    return xr.Dataset(variables, coords, attrs)


def best_lag(result: xr.Dataset) -> xr.Dataset:
    """The result at the lag with the largest MSPD."""
    return result.isel(lag=np.nanargmax(result["mspd"].data))


def functional_of(data: Data, observed: np.ndarray, null: np.ndarray) -> dict[str, Any]:
    """`mspd`, its `terms` by scale, `eta`, `delta_h` and `null`, from (trace, window) Ĥ and Ĥ⁰.

    Carriers that never differ by more than rounding count as alike. MSPD is NaN if too few windows
    are scored.
    """
    observed = observed * (observed > data.rounding).any(axis=1, keepdims=True)
    delta_h, null = (observed - null) * data.unit, null * data.unit
    trace, options = np.maximum(delta_h, 0), data.options
    if isinstance(data, Lattice):
        trace = trace * data.metric.build().passes(delta_h)[:, None]  # any activity filter
    if options.eta == "auto":
        eta = auto_eta(null)
        terms = data.terms(*in_own_unit(trace, eta))
    else:
        eta = np.full(len(trace), options.eta)
        terms = data.terms(trace, eta)
    mspd = np.mean(list(terms.values()), axis=0) if terms else np.full(len(trace), np.nan)
    return {"mspd": mspd, "terms": terms, "eta": eta, "delta_h": delta_h, "null": null}


def _one_lag(data: Data, seeds: range, laws: RaggedLag | Lattice) -> dict[str, Any]:
    """One lag's value of each variable."""
    windows, lag = data.grid.windows, laws.lag * data.grid.every
    batches = np.array_split(np.arange(windows), -(-windows // _WINDOWS_IN_A_BATCH))
    tasks = list(product(seeds, batches))
    parts = with_progress(f"Lag {lag}", lambda task: laws.heterogeneity(*task), tasks)
    found = functional_of(data, *np.hstack(parts).reshape(2, len(seeds), windows))
    terms = {scale: values[0] for scale, values in found.pop("terms").items()}
    scored = found["delta_h"][0, laws.scored]
    organised = np.nan
    if terms:
        halves = random_halves(data.carriers, seeds[0], SPLITS)
        traces = in_units_of_eta(with_progress(f"Lag {lag}, halves", laws.half_estimate, halves))
        organised = organisation(traces, list(terms))
        # Motion that all carriers share makes ΔH negative, by an amount that may change in time.
        if scored.max() <= 0 and not np.isnan(organised):
            organised = 0.0
    return {name: values[0] for name, values in found.items()} | {
        "lag": lag,
        "terms": terms,
        "mspd_sd": found["mspd"].std(ddof=1) if len(seeds) > 1 else np.nan,
        "organisation": organised,
        "amplitude": scored.clip(0).mean() if len(scored) else np.nan,
        "samples": laws.samples if len(scored) else 0,
        "window_carriers": laws.counts,
        "carriers_used": laws.used,
        "windows_used": len(scored),
    }


def contributions(recording: Recording, at_lag: xr.Dataset) -> tuple[np.ndarray, ...]:
    """Each carrier's share of one lag's ΔH, which is their mean in every window.

    Returns:
        The window, the carrier and the value, for each carrier in each scored window in which it
        counts, in order of time.
    """
    laws = recording.laws(int(at_lag["lag"]) // recording.grid.every)
    windows, delta_h = np.flatnonzero(laws.scored), at_lag["delta_h"].data / recording.unit
    found = [laws.contributions(recording.options.seed, k, delta_h[k]) for k in windows.tolist()]
    if not found:
        return windows, windows, np.empty(0)
    carriers, values = map(np.concatenate, zip(*found, strict=True))
    return windows.repeat(laws.counts[windows]), carriers, values * recording.unit


def cautions(data: Data, result: xr.Dataset) -> list[str]:
    """What the score leaves out, and any option that defeats it, a line each."""
    lines, has_score = [], result["mspd"].notnull().data

    def lags(chosen: np.ndarray) -> str:
        return f"lag{'s' * (int(chosen.sum()) > 1)} {', '.join(map(str, result.lag.data[chosen]))}"

    used, windows = result["windows_used"].data, data.grid.windows
    size = np.sqrt(np.nansum(result["delta_h"].data.clip(0) ** 2, axis=1) / used.clip(1))
    if data.options.eta != "auto" and (low := (size > 0) & (size < data.options.eta)).any():
        lines.append(
            f"eta = {data.options.eta:g} dominates the denominator at {lags(low)}, where the root "
            f"mean square of ΔH is at most {size[low].max():.2g}; leave eta out for a score that "
            "is free of units"
        )
    if not has_score.all():
        lines.append(f"no MSPD at {lags(~has_score)}: too few windows hold 2 tracks that count")
    if (holed := has_score & (used < windows)).any():
        lines.append(
            f"up to {windows - used[holed].min()} of {windows} windows hold fewer than 2 tracks "
            f"that count at {lags(holed)}; they have no ΔH and are left out of MSPD"
        )
    if result.sizes["scale"] < 2:
        lines.append("fewer than 8 windows are scored, so MSPD rests on a single scale")
    observed = result["delta_h"].data + result["null"].data
    if isinstance(data, Lattice) and np.median(observed) > 0.99 * np.sqrt(np.log(2)):
        lines.append(
            "two sites share hardly any symbol within a window, so their distance is at its "
            "ceiling and ΔH says little; use fewer states or a longer window"
        )
    return lines
