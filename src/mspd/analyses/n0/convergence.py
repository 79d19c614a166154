"""The stage that estimates a known MSPD from more and more data (the paper's Proposition 1)."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.analyses.n0 import Calibration
from mspd.metric.displacement import delta_h_map
from mspd.metric.estimator_settings import Sampling
from mspd.metric.functional import functional
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.substrates.synthetic import mixture

_SHARES = 0.25 - 0.22 * np.cos(2 * np.pi * np.arange(16) / 8)
"""The share of walkers that are fast, in each of 16 windows."""


class Job(BaseJob, Calibration):
    """The amounts of data at which a known MSPD is estimated."""

    sizes: tuple[int, ...]


def run(job: Job, *, output: Path) -> None:
    seeds = range(job.seed, job.seed + job.seeds)
    traces = np.empty((len(job.sizes), job.seeds, len(_SHARES)))
    for i, j in np.ndindex(traces.shape[:2]):
        size, window = job.sizes[i], job.sizes[i] + 1
        positions, exact = mixture(_SHARES, window=window, carriers=size, seed=seeds[j])
        sampling = Sampling(origins=size, carriers=size)
        traces[i, j] = delta_h_map(
            positions, sampling, window=window, stride=window, lags=[1], seed=seeds[j]
        )[0]
    result = xr.Dataset(
        {
            "delta_h": (("size", "seed", "window"), traces),
            "mspd": (("size", "seed"), np.apply_along_axis(functional, -1, traces)),
            "exact_h": ("window", exact),
            "exact_mspd": functional(exact),
        },
        coords={"size": list(job.sizes), "seed": seeds},
    )
    sealed.write(output, result, job.attributes("n0_convergence"))
