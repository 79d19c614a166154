"""The stage that repeats one substrate's C1 contrast under other settings of the estimator."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd import seeds
from mspd.analyses.c1 import C1Score, reported_lag
from mspd.analyses.common.statistics import matched_contrast
from mspd.analyses.sensitivity.alternatives import Alternative
from mspd.search.replay_settings import Unit
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed


class Job(BaseJob):
    """The estimators that C1 is repeated under."""

    metrics: list[Alternative]
    c1: C1Score
    unit: Unit
    period: float | None


def run(job: Job, *, replays: list[Path], output: Path) -> None:
    groups, tick = [], Ticker(len(replays), "groups")
    for path in replays:
        groups.append(_scores(job, sealed.read(path, "replay")))
        tick(len(groups))
    scores = xr.DataArray(groups, dims=("group", "member", "context", "setting"))
    result = xr.Dataset(
        {"mspd": scores, "contrast": matched_contrast(scores, job.unit)},
        coords={"setting": [other.name for other in job.metrics]},
    )
    sealed.write(output, result, job.attributes("estimators"))


def _scores(job: Job, replay: xr.Dataset) -> np.ndarray:
    """Return one group's (member, context, setting) MSPD. A rollout that failed scores 0."""
    lag = reported_lag(job.c1.lag, replay.attrs["lag"])
    failed = replay["failed"].to_numpy()
    scores = np.zeros((*failed.shape, len(job.metrics)))
    for member, context in np.argwhere(~failed):
        observations = replay["observations"][member, context].to_numpy()
        own, traces = int(replay["context_seed"][context]), {}
        for i, other in enumerate(job.metrics):
            estimator, key = other.metric.build(job.period), (other.metric.window, other.seed)
            if key not in traces:
                seed = seeds.derive(own, "estimator", other.seed) if other.seed else own
                traces[key] = estimator.delta_h_and_null(observations, seed, [lag])[:, 0]
            delta_h, null = traces[key]
            scores[member, context, i] = estimator.mspd(delta_h, job.c1.split, null=null)
    return scores
