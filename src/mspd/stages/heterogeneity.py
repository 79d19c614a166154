"""The rule `heterogeneity`: the post-hoc ΔH map, scores and speed of every rollout in a replay."""

from typing import Any

import numpy as np
import xarray as xr

from mspd import backend
from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import AnyMetric
from mspd.metric.functional import SPLITS
from mspd.metric.organisation import FEWEST_CARRIERS
from mspd.rollouts.measuring import measure
from mspd.stages.declare import as_store, job
from mspd.stages.logs import ticking
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.substrates.lazy import jax
from mspd.substrates.simulator import padded

_HALVINGS = 2
"""Random splits of the carriers for `organisation`. C1 takes medians over rollouts, so few do."""


def batch_size() -> int:
    """How many rollouts are mapped at once."""
    return 1 if backend.platform() == "cpu" else 16


def map_batch(
    estimator: Estimator[Any], rollouts: list[Any], seeds: np.ndarray
) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Measure a batch of (frame, ...) observations, reading a chunk of frames at a time.

    Returns (rollout, lag, 2, window) ΔH and null, (rollout, lag) organisation, and (rollout,)
    speed. Organisation is NaN if there are too few carriers to halve.
    """
    metric, shape, wanted = estimator.metric, rollouts[0].shape[1:], {"traces", "speeds"}
    if estimator.carriers_in(shape) >= FEWEST_CARRIERS:
        wanted.add("halves")
    rows = padded(slice(0, len(rollouts)), batch_size())

    def read(first: int, stop: int) -> Any:
        frames = np.stack([each[first:stop] for each in rollouts])[rows]
        return jax.device_put(frames) if backend.kernel() == "jax" else frames

    lags = np.repeat(np.array(metric.lags)[:, None], len(rows), axis=1)
    by_lag = measure(estimator, read, shape, seeds[rows], lags, wanted, splits=_HALVINGS)
    organised = np.full(lags.shape, np.nan)
    if "halves" in wanted:
        organised[:] = [each.organisation for each in by_lag]
    traces, real = np.stack([each.traces for each in by_lag], axis=1), slice(len(rollouts))
    return traces[real], organised.T[real], by_lag[0].speeds.mean(axis=1)[real]


def map_replay(replay: xr.Dataset, metric: AnyMetric, period: float | None) -> xr.Dataset:
    """Measure every rollout. `period` is the side of the torus, if the world is one."""
    estimator, failed = metric.build(period), replay["failed"].to_numpy()
    seeds, sound = replay["context_seed"].to_numpy(), np.argwhere(~failed)
    # A failed rollout keeps 0 for ΔH, organisation and speed, and stays flagged.
    traces = np.zeros((*failed.shape, len(metric.lags), 2, metric.windows))
    organised, speed = np.zeros((*failed.shape, len(metric.lags))), np.zeros(failed.shape)
    for first in ticking(range(0, len(sound), batch_size()), "batches of rollouts"):
        where = tuple(sound[first : first + batch_size()].T)
        rollouts = [replay["observations"].variable[at] for at in zip(*where, strict=True)]
        found = map_batch(estimator, rollouts, seeds[where[1]])
        traces[where], organised[where], speed[where] = found
    delta_h, null = np.moveaxis(traces, -2, 0).copy()
    dims = ("member", "context", "lag")
    mspd = np.stack([estimator.mspd(delta_h, split, null=null) for split in SPLITS], axis=-1)
    amplitude = np.stack([delta_h[..., part].clip(0).mean(-1) for part in SPLITS.values()], axis=-1)
    return xr.Dataset(
        {
            "delta_h": ((*dims, "window"), delta_h),
            "mspd": ((*dims, "split"), mspd),
            "amplitude": ((*dims, "split"), amplitude),
            "organisation": (dims, organised),
            "speed": (("member", "context"), speed),
            **{name: replay[name] for name in ("failed", "context_seed", "notation")},
        },
        coords={
            "lag": list(metric.lags),
            "window": np.arange(metric.windows),
            "centre": ("window", metric.centres),
            "split": list(SPLITS),
        },
        attrs={"search_lag": replay.attrs["lag"]},
    )


@job(
    as_store(map_replay, "{substrate}/group{group}/delta_h"),
    on="device",
    resources="heterogeneity",
)
def heterogeneity(study: Study[Any], substrate: str, group: int) -> Arguments:
    experiment, replay = study.experiment(substrate), store(f"{substrate}/group{group}/replay")
    return {"replay": replay, "metric": experiment.metric, "period": experiment.world.period}
