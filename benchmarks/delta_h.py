"""One cell of a ΔH map at the paper's sizes: 64 carriers, 48 origins, 16 directions, 6 nulls."""

import os
from itertools import count
from unittest import mock

import numpy as np

from benchmarks.timing import Row, timed
from mspd.metric.displacement import delta_h_map
from mspd.metric.settings import Sampling
from tests.oracles import displacement as oracle


def run() -> list[Row]:
    positions = np.cumsum(np.random.default_rng(0).normal(0, 0.01, (1000, 600, 2)), axis=0) % 1
    fresh = count()  # a new seed for each call, so that no draw comes from the cache

    def cell(function, windows: int, repeats: int) -> tuple[float, float]:
        frames = positions[: 50 * (windows + 1)]
        options = {"window": 100, "stride": 50, "lags": [25], "period": 1.0}
        best, compiling = timed(
            lambda: function(frames, Sampling(), seed=next(fresh), **options), repeats
        )
        return best / windows, compiling

    ours, compiling = cell(delta_h_map, 19, 5)
    with mock.patch.dict(os.environ, MSPD_KERNEL="jax"):
        in_jax, _ = cell(delta_h_map, 2, 2)
    literal, _ = cell(oracle.delta_h_map, 1, 2)
    return [
        Row("delta_h cell", ours * 1e3, "ms"),
        Row("delta_h compilation", compiling, "s"),
        Row("delta_h cell, JAX kernel", in_jax * 1e3, "ms"),
        Row("delta_h cell, literal pairwise", literal * 1e3, "ms"),
        Row("delta_h speed-up over literal pairwise", literal / ours, "×", 10),
    ]
