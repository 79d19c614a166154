"""The stage that measures how fast things move in each window that C2 branched from."""

from pathlib import Path

import xarray as xr

from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.speed import flip_rates, speed_over_lags
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """The windows and lags over which speed is averaged."""

    metric: AnyMetric
    period: float | None


def run(job: Job, *, c2: Path, replays: list[Path], output: Path) -> None:
    result, metric, every = sealed.read(c2, "c2"), job.metric, job.metric.every

    def speed(observations: xr.DataArray, centre: int) -> float:
        first = centre - metric.window // 2
        if metric.kind == "categorical":
            boards = observations.sel(step=slice(first, first + metric.window)).to_numpy()
            return float(flip_rates(boards).mean())
        frames = observations.sel(step=slice(first + every, first + metric.window)).to_numpy()
        return speed_over_lags(frames, [lag // every for lag in metric.lags], job.period) / every

    speeds = []
    for group, path in enumerate(replays):
        context = int(result["source_context"][group])
        source = sealed.read(path, "replay")["observations"][0, context].load()
        speeds.append([speed(source, int(step)) for step in result["branch_step"][group]])
    found = xr.Dataset(
        {
            "speed": (("group", "point"), speeds),
            "energy": result["energy"],
            "divergence": result["divergence"].mean("horizon"),
        }
    )
    sealed.write(output, found, job.attributes("speed"))
