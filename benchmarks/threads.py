"""One search on one core and on two, which must give the same scores."""

import time

import xarray as xr

from benchmarks.timing import Row
from mspd.search.run import search
from mspd.stages.device import use_threads
from mspd.study.config import load_study
from mspd.study.presets import shipped

SHORT_METRIC = {"start": 0, "stop": 500, "every": 10, "window": 100, "stride": 50, "lags": [20]}
REPEATS = 3


def run() -> list[Row]:
    """A generation of the paper's Flow-Lenia search at 128², with shorter and fewer rollouts."""
    changes = {"strategy": {"iterations": 1}, "contexts": 1, "metric": SHORT_METRIC}
    paper = load_study(shipped("paper")).experiment("flow_lenia")
    experiment = paper.varied({"search": changes}, "benchmark")
    use_threads(2)
    simulator, settings = experiment.world.build(), experiment.search
    seconds: dict[int, list[float]] = {1: [], 2: []}
    results = {}
    for _ in range(REPEATS + 1):
        for threads, own in seconds.items():
            use_threads(threads)
            began = time.perf_counter()
            shard = settings.strategy.shards[0]
            results[threads] = search(simulator, settings, group=0, shard=shard, ledger=[])
            own.append(time.perf_counter() - began)
    xr.testing.assert_identical(results[1], results[2])
    one, two = (min(own[1:]) for own in seconds.values())
    return [
        Row("threads: a generation at 128x128 on one core", one, "s"),
        Row("threads: a generation at 128x128 on two cores", two, "s"),
        Row("threads: one core / two cores", one / two, "x", 1.8),
    ]
