"""The stage that measures how fast things move in each window that C2 branched from."""

from pathlib import Path

import xarray as xr

from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.speed import window_speeds
from mspd.stages.job import BaseJob
from mspd.store import sealed


class Job(BaseJob):
    """The windows and lags over which speed is averaged."""

    metric: AnyMetric
    period: float | None


def run(job: Job, *, c2: Path, replays: list[Path], output: Path) -> None:
    result, speeds = sealed.read(c2, "c2"), []
    for group, path in enumerate(replays):
        context = int(result["source_context"][group])
        source = sealed.read(path, "replay")["observations"][0, context].to_numpy()
        centres = result["branch_step"][group].to_numpy().tolist()
        speeds.append(window_speeds(source, job.metric, centres, job.period))
    found = xr.Dataset(
        {
            "speed": (("group", "point"), speeds),
            "energy": result["energy"],
            "divergence": result["divergence"].mean("horizon"),
        }
    )
    sealed.write(output, found, job.attributes("speed"))
