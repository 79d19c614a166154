"""The stage that computes the resolution diagnostics of a winner and its first control.

It tries the metric's own window, half of it and twice it, at the metric's lags and at shorter ones.
"""

from pathlib import Path

import xarray as xr

from mspd.metric.diagnostics import resolution
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """The estimator whose windows and lags are diagnosed."""

    metric: DisplacementMetric
    period: float | None


def run(job: Job, *, replay: Path, output: Path) -> None:
    source = sealed.read(replay, "replay").isel(context=0)
    metric, every = job.metric, job.metric.every
    window, grid = metric.window // every, [lag // every for lag in metric.lags]
    lags = sorted({*(grid[0] >> j for j in range(grid[0].bit_length())), *grid})
    frames = slice(metric.start // every, metric.stop // every)
    windows = [s for s in (window // 2, window, 2 * window) if s <= frames.stop - frames.start]
    members = [member for member, failed in enumerate(source["failed"][:2].values) if not failed]
    found = [
        resolution(
            source["observations"][member, frames].to_numpy(),
            windows=windows,
            lags=lags,
            period=job.period,
            seed=int(source["context_seed"]),
        )
        for member in members
    ]
    in_steps = (xr.concat(found, "member") / every if found else xr.Dataset()).assign_coords(
        member=members, window_length=[s * every for s in windows], lag=[t * every for t in lags]
    )
    sealed.write(output, in_steps, job.attributes("resolution"))
