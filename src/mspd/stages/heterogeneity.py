"""The post-hoc ΔH map and scores of every rollout in a replay."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.metric.estimator_settings import AnyMetric
from mspd.metric.functional import SPLITS
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed


class Job(BaseJob):
    """The estimator, and the side of the torus if the world is one."""

    metric: AnyMetric
    period: float | None


def run(job: Job, *, replay: Path, output: Path) -> None:
    source, metric = sealed.read(replay, "replay"), job.metric
    estimator, failed = metric.build(job.period), source["failed"].to_numpy()
    seeds = source["context_seed"].to_numpy()
    # A failed rollout keeps ΔH = 0, the worst score, and stays flagged.
    delta_h, null = np.zeros((2, *failed.shape, len(metric.lags), metric.windows))
    tick = Ticker(failed.size, "rollouts")
    for done, (member, context) in enumerate(np.ndindex(failed.shape)):
        if not failed[member, context]:
            observations = source["observations"][member, context].to_numpy()
            delta_h[member, context], null[member, context] = estimator.delta_h_and_null(
                observations, int(seeds[context]), metric.lags
            )
        tick(done + 1)
    dims = ("member", "context", "lag")
    mspd = np.stack([estimator.mspd(delta_h, split, null=null) for split in SPLITS], axis=-1)
    amplitude = np.stack([delta_h[..., part].clip(0).mean(-1) for part in SPLITS.values()], axis=-1)
    result = xr.Dataset(
        {
            "delta_h": ((*dims, "window"), delta_h),
            "mspd": ((*dims, "split"), mspd),
            "amplitude": ((*dims, "split"), amplitude),
            **{name: source[name] for name in ("failed", "context_seed", "notation")},
        },
        coords={
            "lag": list(metric.lags),
            "window": np.arange(metric.windows),
            "centre": ("window", metric.centres),
            "split": list(SPLITS),
        },
        attrs={"search_lag": source.attrs["lag"]},
    )
    sealed.write(output, result, job.attributes("delta_h"))
