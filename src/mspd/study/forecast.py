"""What a study's searches and replays will cost, from the time that the evaluator takes here."""

import math
import time
from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from mspd.rollouts.evaluator import Evaluator, in_every_context
from mspd.rollouts.random_rules import random_parameters
from mspd.rollouts.terms import term_of
from mspd.stages.declare import JobClass
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study
from mspd.study.config import targets
from mspd.study.graph import Graph

TIMED: tuple[JobClass, ...] = ("search", "replay")
_MOST_WORK = 1e9
"""A rollout whose steps times `step_cost` exceed this is timed on its first windows alone."""
_SECONDS = 2


class Cost(NamedTuple):
    """The jobs of one Snakemake rule on one experiment, and the seconds that they take in all."""

    rule: str
    substrate: str
    jobs: int
    seconds: float
    at_once: int
    """How many rollouts one of these jobs can run at the same time."""


def seconds_per_step(experiment: Experiment) -> float:
    """Time the rollouts of random rules in full batches, with their MSPD, as a search does."""
    world, metric = experiment.world, experiment.search.metric
    if metric.stop * world.step_cost > _MOST_WORK:
        stop = metric.window + (min(metric.windows, 4) - 1) * metric.stride
        metric = metric.model_copy(update={"start": 0, "stop": stop})
    evaluator = Evaluator(world.build(), metric, [term_of("mspd")])
    lanes, times = evaluator.simulator.worlds_per_call, list[float]()
    while sum(times[1:]) < _SECONDS:  # the first batch includes compiling
        rules = random_parameters(world, experiment.sigma_of_controls, len(times), lanes)
        plan = in_every_context(rules, np.array([len(times)]), metric.lags[0])
        began = time.perf_counter()
        list(evaluator.results(plan))
        times.append(time.perf_counter() - began)
    return float(np.mean(times[1:])) / lanes / metric.stop


def forecast(study: Study[Any]) -> tuple[int, list[Cost]]:
    """The number of the default target's jobs, and the costs of its searches and replays."""
    graph = Graph(study)
    tasks = graph.needed_for(graph.folder / path for path in targets(study)["all"])
    counts = Counter(
        (rule, task.outputs[0].split("/")[-3])
        for task in tasks
        if (rule := task.job.partition(":")[2]) in TIMED
    )
    rates = {name: seconds_per_step(each) for name, each in study.experiments.items()}
    costs = []
    for (rule, name), jobs in counts.items():
        experiment = study.experiment(name)
        search, replay = experiment.search, experiment.replay
        if rule == "search":
            shards = search.strategy.shards
            at_once = getattr(search.strategy, "population", len(shards[0])) * search.contexts
            steps = sum(map(len, shards)) * search.contexts * search.metric.stop
        else:
            contexts = search.contexts if replay.contexts == "search" else replay.contexts
            at_once = (1 + experiment.controls.count) * contexts
            steps = at_once * replay.steps
        seconds = experiment.groups * steps * rates[name.partition(".")[0]]
        costs.append(Cost(rule, name, jobs, seconds, at_once))
    return len(tasks), costs


def wall_seconds(
    costs: list[Cost], threads: dict[JobClass, int], *, nodes: int, cores: int
) -> float:
    """How long the jobs take on `nodes` nodes of `cores` cores each, if one rule follows another.

    A job holds its rule's `threads`, whether or not it has that many rollouts to run at once. A
    rule lasts as long as its longest job, or as long as all its jobs need to get their turn.
    """
    total = 0.0
    for rule, wanted in threads.items():
        held, own = min(wanted, cores), [cost for cost in costs if cost.rule == rule]
        times = [each.seconds * math.ceil(each.at_once / held) / each.at_once for each in own]
        longest = [seconds / each.jobs for seconds, each in zip(times, own, strict=True)]
        total += max([sum(times) / (nodes * (cores // held)), *longest])
    return total
