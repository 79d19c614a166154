"""The post-hoc ΔH map, scores and speed of every rollout in a replay."""

from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr

from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import AnyMetric
from mspd.metric.functional import SPLITS
from mspd.metric.organisation import FEWEST_CARRIERS, organisation
from mspd.rollouts.speed import flip_rates, speed_over_lags
from mspd.stages.job import BaseJob, Ticker
from mspd.store import sealed

_HALVINGS = 2
"""Random splits of the carriers for `organisation`. C1 takes medians over rollouts, so few do."""
_CARRIERS_AT_ONCE = 256
"""Speed is measured on this many carriers at a time, so that no whole rollout is copied."""


class Job(BaseJob):
    """The estimator, and the side of the torus if the world is one."""

    metric: AnyMetric
    period: float | None


def mean_speed(job: Job, observations: np.ndarray) -> float:
    """Return the distance per step, or a board's share of flipped cells, over the scored steps."""
    metric = job.metric
    scored = observations[metric.start // metric.every : metric.stop // metric.every]
    if metric.kind == "categorical":
        return float(flip_rates(scored).mean())
    carriers, total = scored.shape[1], 0.0
    for first in range(0, carriers, _CARRIERS_AT_ONCE):
        some = scored[:, first : first + _CARRIERS_AT_ONCE]
        total += some.shape[1] * speed_over_lags(some, [1], job.period)
    return total / carriers / metric.every


def organisation_by_lag(
    estimator: Estimator[Any], observations: np.ndarray, seed: int
) -> list[float]:
    """Return the organisation at each lag, or NaN if there are too few carriers to halve."""
    metric = estimator.metric
    if metric.kind == "displacement" and observations.shape[1] < FEWEST_CARRIERS:
        return [np.nan] * len(metric.lags)
    return [
        organisation(estimator.half_traces(observations, seed, lag, _HALVINGS), metric.scales)
        for lag in metric.lags
    ]


def run(job: Job, *, replay: Path, output: Path) -> None:
    source, metric = sealed.read(replay, "replay"), job.metric
    estimator, failed = metric.build(job.period), source["failed"].to_numpy()
    seeds = source["context_seed"].to_numpy()
    # A failed rollout keeps 0 for ΔH, organisation and speed, and stays flagged.
    delta_h, null = np.zeros((2, *failed.shape, len(metric.lags), metric.windows))
    organised, speed = np.zeros((*failed.shape, len(metric.lags))), np.zeros(failed.shape)
    tick = Ticker(failed.size, "rollouts")
    for done, (member, context) in enumerate(np.ndindex(failed.shape)):
        if not failed[member, context]:
            observations = source["observations"][member, context].to_numpy()
            seed = int(seeds[context])
            delta_h[member, context], null[member, context] = estimator.delta_h_and_null(
                observations, seed, metric.lags
            )
            organised[member, context] = organisation_by_lag(estimator, observations, seed)
            speed[member, context] = mean_speed(job, observations)
        tick(done + 1)
    dims = ("member", "context", "lag")
    mspd = np.stack([estimator.mspd(delta_h, split, null=null) for split in SPLITS], axis=-1)
    amplitude = np.stack([delta_h[..., part].clip(0).mean(-1) for part in SPLITS.values()], axis=-1)
    result = xr.Dataset(
        {
            "delta_h": ((*dims, "window"), delta_h),
            "mspd": ((*dims, "split"), mspd),
            "amplitude": ((*dims, "split"), amplitude),
            "organisation": (dims, organised),
            "speed": (("member", "context"), speed),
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
