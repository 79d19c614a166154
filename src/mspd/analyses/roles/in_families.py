"""The stage that finds roles in N0's synthetic families, whose true roles are known."""

from pathlib import Path

import numpy as np
import xarray as xr
from sklearn.metrics import adjusted_rand_score

from mspd.analyses.n0 import Calibration
from mspd.analyses.roles import Clustering
from mspd.analyses.roles.clustering import find_roles
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.substrates.synthetic import generate


class Job(BaseJob, Calibration):
    """The synthetic families' sizes, and how their carriers are clustered."""

    families: list[str]
    particles: int
    metric: DisplacementMetric
    clustering: Clustering


def run(job: Job, *, output: Path) -> None:
    seeds = range(job.seed, job.seed + job.seeds)
    found = [
        xr.concat([_one(job, family, seed) for seed in seeds], "unit", data_vars="all")
        for family in job.families
    ]
    joined = xr.concat(found, "family", data_vars="all").assign_coords(family=job.families)
    sealed.write(output, joined, job.attributes("n0_roles"))


def _one(job: Job, family: str, seed: int) -> xr.Dataset:
    """Find the roles in one rollout of a family, and compare them with its true roles."""
    metric = job.metric
    positions, truth, _ = generate(family, steps=metric.stop, particles=job.particles, seed=seed)
    assert truth is not None
    estimator = metric.build(1.0)
    delta_h, null = estimator.delta_h_and_null(positions, seed, metric.lags)
    mspd = estimator.mspd(delta_h, null=null)
    found = find_roles(positions, delta_h, mspd, metric, job.clustering, period=1.0, seed=seed)
    truth = truth[found["carrier_index"].to_numpy()]
    recovery = np.apply_along_axis(adjusted_rand_score, -1, found["role"].to_numpy(), truth)
    return found.assign(recovery=(("rank", "lag"), recovery))
