"""The stage that generates one synthetic family for every seed, and scores it."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.analyses.n0 import Calibration
from mspd.analyses.n0.statistics import event_error, role_recovery
from mspd.metric.displacement import DisplacementEstimator
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.metric.laws import unwrap
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed
from mspd.substrates.synthetic import S7_BLOBS, generate

_SHOWN = (0, 0.25, 0.43, 0.5, 0.6, 0.9)  # fractions of the rollout, closer around the events
_TRAIL = 12


class Job(BaseJob, Calibration):
    """One synthetic family, and the estimator that scores it."""

    family: str
    particles: int
    metric: DisplacementMetric


def run(job: Job, *, output: Path) -> None:
    seeds, tick = range(job.seed, job.seed + job.seeds), Ticker(job.seeds, "seeds")
    results = []
    for seed in seeds:
        results.append(_score(job, seed))
        tick(len(results))
    joined = xr.concat(results, "seed", data_vars="all").assign_coords(seed=seeds)
    if job.family == "S7":
        crossing = [blob.radius / blob.speed for blob in S7_BLOBS]
        joined.attrs["crossing_times"] = [min(crossing), max(crossing)]
    sealed.write(output, joined, job.attributes("n0_family"))


def _score(job: Job, seed: int) -> xr.Dataset:
    """Generate the family from one seed, and measure it at the lag of its largest MSPD."""
    metric, estimator = job.metric, DisplacementEstimator(job.metric, period=1.0)
    positions, roles, event = generate(
        job.family, steps=metric.stop, particles=job.particles, seed=seed
    )
    delta_h, null = estimator.delta_h_and_null(positions, seed, metric.lags)
    scores = estimator.mspd(delta_h, null=null)
    best = int(np.argmax(scores))
    lag, trace = metric.lags[best], delta_h[best]
    path = unwrap(positions, 1.0)
    shown = np.minimum(np.array(_SHOWN) * metric.stop + _TRAIL, metric.stop - 1).astype(int)
    return xr.Dataset(
        {
            "delta_h": (("lag", "window"), delta_h),
            "mspd_by_lag": ("lag", scores),
            "mspd": scores[best],
            "selected_lag": lag,
            "amplitude": trace.clip(0).mean(),
            "event": ("end", list(event or (np.nan, np.nan))),
            "event_error": event_error(trace, metric.centres, event) if event else np.nan,
            "role": ("particle", np.zeros(job.particles, int) if roles is None else roles),
            "role_recovery": np.nan
            if roles is None
            else role_recovery(path[lag:] - path[:-lag], roles, seed),
            "trails": (
                ("shown", "steps_back", "particle", "axis"),
                positions[np.maximum(shown[:, None] - np.arange(_TRAIL), 0)],
            ),
        },
        coords={"lag": list(metric.lags), "centre": ("window", metric.centres), "shown": shown},
    )
