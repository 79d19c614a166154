"""One generation of a search on one core and on two, which must give the same scores."""

import time

import numpy as np

from benchmarks.timing import Row
from mspd.rollouts.random_rules import random_parameters
from mspd.search.run import Objective
from mspd.stages.device import use_threads
from mspd.study.config import load_study
from mspd.study.presets import shipped

SHORT_METRIC = {"start": 0, "stop": 1000, "window": 300, "stride": 100, "lags": [100]}
CANDIDATES, REPEATS = 4, 3


def run() -> list[Row]:
    """The paper's Flow-Lenia at 128², with shorter and fewer rollouts than its search has."""
    paper = load_study(shipped("paper")).experiment("flow_lenia")
    changes = {"search": {"metric": SHORT_METRIC}, "c1": {"lag": 1000}}
    settings = paper.varied(changes, "benchmark").search
    use_threads(2)
    simulator = paper.world.build()
    rules = random_parameters(paper.world, settings.strategy.initial_sigma, 0, CANDIDATES)
    lags, seeds = np.full(CANDIDATES, settings.metric.lags[0]), np.zeros(1, np.uint32)
    seconds: dict[int, list[float]] = {1: [], 2: []}
    scores = {}
    for _ in range(REPEATS + 1):
        for threads, own in seconds.items():
            use_threads(threads)
            began = time.perf_counter()
            scores[threads] = Objective(simulator, settings)(rules, lags, seeds)
            own.append(time.perf_counter() - began)
    np.testing.assert_array_equal(scores[1], scores[2])
    one, two = (min(own[1:]) for own in seconds.values())
    return [
        Row("threads: a generation at 128x128 on one core", one, "s"),
        Row("threads: a generation at 128x128 on two cores", two, "s"),
        Row("threads: one core / two cores", one / two, "x", 1.8),
    ]
