"""Scale timed samples up to a whole config."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any, NamedTuple

from mspd.analyses.audit.jobs import WithAudit
from mspd.analyses.c1.jobs import repeated_on_fresh_contexts
from mspd.analyses.n0 import FAMILY_NAMES, N0
from mspd.errors import MspdError
from mspd.futures.future_settings import AtStep, Branching
from mspd.metric.estimator_settings import DisplacementMetric
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study
from mspd.store.provenance import environment
from mspd.study import timed_samples as samples
from mspd.study.config import targets

_REPORTS = "contrasts, tables, figures"
_FIGURE_BYTES = 150_000


class Cost(NamedTuple):
    """What some jobs of one stage take, in seconds and in bytes of disk."""

    stage: str
    jobs: int
    seconds: float = 0
    disk: float = 0
    frames: int = 0
    """Rendered frames that are then embedded."""
    at_once: int = 1
    """How many rollouts one of these jobs can run at the same time."""
    start_up: float = 0
    """The seconds that these jobs spend on imports, besides `seconds`."""


def _contexts(experiment: Experiment) -> int:
    return (
        experiment.search.contexts
        if experiment.replay.contexts == "search"
        else experiment.replay.contexts
    )


def _rollout(experiment: Experiment, rate: samples.Rates) -> float:
    """Seconds for one candidate in one context."""
    return experiment.search.metric.stop * rate.search_step + rate.search_score


def _search(experiment: Experiment, rate: samples.Rates) -> Iterator[Cost]:
    search = experiment.search
    candidates = sum(map(len, search.strategy.shards))
    frames = candidates * search.contexts * search.frames
    shards = search.strategy.shards
    generation = getattr(search.strategy, "population", len(shards[0])) * search.contexts
    together = experiment.groups * generation  # the groups share their batches
    rollouts = candidates * search.contexts * rate.padded(together) / together
    seconds = rollouts * _rollout(experiment, rate)
    if search.draws:
        seconds += frames * rate.render
    kept = candidates * (4 * experiment.world.parameters + 24 * search.contexts)
    yield Cost("search", len(shards), seconds, kept, at_once=generation)
    if search.embeds:
        yield Cost("search", 0, frames=frames)
    yield Cost("checkpoint", 1)


def _replay(experiment: Experiment, rate: samples.Rates) -> Iterator[Cost]:
    replay, metric = experiment.replay, experiment.metric
    worlds = (1 + experiment.controls.count) * _contexts(experiment)
    logged = replay.steps // metric.every * rate.observation_bytes
    snapshots = (replay.steps // replay.snapshot_every + 1) * rate.state_bytes
    seconds = rate.padded(worlds) * replay.steps * rate.replay_step
    seconds += rate.padded(experiment.search.contexts) * _rollout(experiment, rate)
    yield Cost("replay", 1, seconds, worlds * (logged + snapshots), at_once=worlds)
    rows = worlds * len(metric.lags)
    yield Cost("heterogeneity", 1, worlds * rate.map, rows * metric.windows * 8)


def _futures(experiment: Experiment, rate: samples.Rates, branching: Branching) -> Iterator[Cost]:
    """Yield the costs of one group's branch states and futures, for one claim."""
    (points, family, constraint, _), every = branching, experiment.metric.every
    members = 1 + experiment.controls.count
    if isinstance(points, AtStep):
        states = members * _contexts(experiment)
        free = states * family.futures
        constrained = free if points.baseline == "perturbed" else states
        yield Cost("branch", 0, rate.padded(free - constrained) * points.step * rate.replay_step)
    else:
        states = points.selection.states
        free, constrained = states * family.futures, 0
        if constraint:  # the winner's free futures exist already
            states, free, constrained = members * states, (members - 1) * free, members * free
    releases = constraint.releases if constraint else (0,) * len(family.horizons)
    forks = list(zip(family.horizons, releases, strict=True))
    kept = [family.retained(horizon, every, release) for horizon, release in forks]
    frames = (free + 1) * len(set().union(*kept)) + constrained * sum(map(len, kept))
    unwalled, walled = rate.padded(free) + rate.padded(1), rate.padded(constrained)
    steps = unwalled * family.horizons[-1] + walled * sum(h - r for h, r in forks)
    seconds = steps * rate.free_step + walled * releases[-1] * rate.confined_step
    checked = rate.padded(states) * experiment.replay.snapshot_every * rate.replay_step
    yield Cost("branch", 1, checked, states * rate.state_bytes)
    embedded = frames if branching.embedded else 0
    seconds += frames * rate.render
    yield Cost("futures", 1, seconds, frames * rate.image_bytes, embedded, at_once=free)


def _audit(experiment: WithAudit, rate: samples.Rates) -> Iterator[Cost]:
    if audit := experiment.audit:
        windows = audit.rules * audit.states * (audit.futures + 1) * audit.windows
        frames = windows * audit.frames
        seconds = windows * audit.window * rate.free_step + frames * rate.render
        jobs, disk = len(audit.shards), frames * rate.image_bytes
        yield Cost("futures", jobs, seconds, disk, frames, windows // audit.windows // jobs)


def _n0(n0: N0) -> Iterator[Cost]:
    for metric, families in ((n0.metric, len(FAMILY_NAMES)), (n0.scale_metric, 1)):
        cells = families * n0.seeds * metric.windows * len(metric.lags)
        yield Cost("n0", families, cells * samples.cell(metric, n0.particles), 8 * cells)
    largest = max(n0.convergence)
    window = largest + 1
    square = DisplacementMetric(
        start=0, stop=16 * window, window=window, stride=window, origins=largest, carriers=largest
    )
    squares = 16 * n0.seeds * sum((size / largest) ** 2 for size in n0.convergence)
    yield Cost("n0", 1, squares * samples.cell(square, largest))


def forecast(study: Study[Any]) -> tuple[list[Cost], list[str]]:
    """The costs of the default target's jobs, and notes on what is not known."""
    costs: list[Cost] = []
    notes = []
    for name, experiment in study.experiments.items():
        rate = samples.rates(experiment)
        costs += [
            *_search(experiment, rate),
            *_replay(experiment, rate),
            *(
                cost
                for each in experiment.branchings.values()
                for cost in _futures(experiment, rate, each)
            ),
        ] * experiment.groups
        for variant in {each.variant for each in experiment.branchings.values()} - {""}:
            costs += [*_replay(study.experiment(name + variant), rate)] * experiment.groups
        if repeated_on_fresh_contexts(experiment):
            costs += [*_replay(study.experiment(f"{name}.fresh"), rate)] * experiment.groups
            costs.append(Cost(_REPORTS, 1))
        costs += _audit(experiment, rate)
        if experiment.metric.kind == "displacement":
            costs.append(Cost("heterogeneity", 1))  # the analysis `resolution`
    if rendered := [cost for cost in costs if cost.frames]:
        try:
            per_frame, size, weights = samples.embedding(study.config.encoder)
        except MspdError as error:
            per_frame, size, weights = math.nan, 0, 0
            notes.append(f"Embedding was not timed, and the total leaves it out: {error}")
        costs.append(Cost("embed", 1, 0, weights))
        costs += [Cost("embed", c.jobs, c.frames * per_frame, c.frames * size) for c in rendered]
    if study.has("n0"):
        costs += _n0(study.section("n0", N0))
    contrasts = sum(len(study.tested(section)) for section in ("c1", "c2", "c5", "audit"))
    reports = targets(study)["all"]  # one job for each table and figure
    costs.append(Cost(_REPORTS, contrasts + len(reports), 0, len(reports) * _FIGURE_BYTES))
    if study.has("tracks"):
        costs.append(Cost(_REPORTS, len(study.has("tracks")) + 1))  # one more compares them
        notes.append("Scoring the files under `tracks` was not timed.")

    # A job imports its libraries, and then loads compiled code or draws, which takes as long again.
    per_job = 2 * samples.start_up("mspd.stages.replay")
    return [cost._replace(start_up=cost.jobs * per_job) for cost in costs], notes


def by_stage(costs: list[Cost]) -> list[Cost]:
    """One cost for each stage, whose seconds include its jobs' start-up."""
    grouped: dict[str, list[Cost]] = defaultdict(list)
    for cost in costs:
        grouped[cost.stage].append(cost)
    return [
        Cost(
            stage,
            sum(c.jobs for c in parts),
            sum(c.seconds + c.start_up for c in parts),
            sum(c.disk for c in parts),
        )
        for stage, parts in grouped.items()
    ]


def format_costs(study: Study[Any], costs: list[Cost], notes: list[str]) -> str:
    """The table that `mspd plan` prints."""
    costs = by_stage(costs)
    known = [cost for cost in costs if not math.isnan(cost.seconds)]
    total = Cost(
        "total",
        sum(c.jobs for c in costs),
        sum(c.seconds for c in known),
        sum(c.disk for c in known),
    )
    device, processor = (environment()[key] for key in ("device", "processor"))
    timed_on = f"one core of {processor}" if device == "cpu" else processor
    lines = [
        f"Preset {study.config.preset}, timed on {timed_on}",
        f"{'stage':<28}{'jobs':>6}{'device-hours':>14}{'disk (GB)':>12}",
    ]
    for stage, jobs, seconds, disk, *_ in [*costs, total]:
        hours, size = f"{seconds / 3600:,.3f}", f"{disk / 1e9:,.3f}"
        if math.isnan(seconds):
            hours = size = "unknown"
        lines.append(f"{stage:<28}{jobs:>6}{hours:>14}{size:>12}")
    if device != study.config.device:
        notes = [
            *notes,
            f"The config asks for a {study.config.device.upper()}; run this on one to time that.",
        ]
    return "\n".join([*lines, *notes])
