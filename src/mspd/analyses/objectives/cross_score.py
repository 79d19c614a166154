"""The stage that scores one group's winners and controls under every objective."""

import time
from collections.abc import Iterable
from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from mspd.analyses.c1 import reported_lag
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.evaluator import Evaluator, in_every_context
from mspd.rollouts.rollout import evenly_spaced_steps
from mspd.rollouts.terms import Term, term_of
from mspd.search.replay_settings import holdout_seeds
from mspd.stages.job import BaseJob
from mspd.stages.tower import Tower
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    """The objectives that every winner is scored under, and on which contexts."""

    world: AnyWorld
    encoder: Tower | None
    objectives: list[tuple[str, dict[str, float]]]
    metric: AnyMetric
    frames: int
    prompts: tuple[str, ...] = ()
    search_contexts: int
    lag: Literal["search"] | int
    contexts: int
    seed: int
    group: int


def run(job: Job, *, base: Path, winners: list[Path], encoder: list[Path], output: Path) -> None:
    """Score each objective's winner and the controls, and time each objective.

    `base` is the checkpoint of the substrate's own search. It gives the controls, and the lag at
    which all rules are scored, as in C1.
    """
    own = sealed.read(base, "checkpoint")
    rivals = [sealed.read(path, "checkpoint")["parameters"].to_numpy()[0] for path in winners]
    members = np.stack([*rivals, *own["parameters"].to_numpy()[1:]])
    lag = reported_lag(job.lag, own.attrs["lag"])
    seeds = holdout_seeds(job.seed, job.group, job.contexts)
    terms = sorted({"mspd", "speed", *(term for _, each in job.objectives for term in each)})
    simulator, embedder = job.world.build(), job.encoder.load(encoder[0]) if job.encoder else None
    frames = min(job.frames, job.metric.stop // job.metric.every)
    steps = evenly_spaced_steps(job.metric.stop, job.metric.every, frames)

    def evaluator_of(names: Iterable[str], *more: Term) -> Evaluator:
        own = [term_of(n, frames=frames, embedder=embedder, prompts=job.prompts) for n in names]
        return Evaluator(simulator, job.metric, [*own, *more])

    drawn = Term(lambda rollouts: np.zeros(len(rollouts.failed)), pictures=frozenset({frames}))
    evaluator, plan = evaluator_of(terms, drawn), in_every_context(members, seeds, lag)

    def of_batch(rows: slice) -> tuple[np.ndarray, np.ndarray]:
        rollouts, real = evaluator.roll_out(plan, rows), slice(rows.stop - rows.start)
        return evaluator.measure(rollouts)[real, :-1], np.asarray(rollouts.frames(frames)[real])

    values, images = zip(*for_each_batch(simulator, len(plan.seeds), of_batch), strict=True)
    scores = np.concatenate(values).reshape(len(members), len(seeds), -1)
    gallery, failed = np.concatenate(images)[:: len(seeds)], ~np.isfinite(scores).all(axis=-1)
    scores[failed] = 0

    def seconds_per_rollout(objective: dict[str, float]) -> float:
        """The median over members. A search measures MSPD too, but the objective is not charged."""
        timed, times = evaluator_of(objective), []
        for member in members:
            began = time.perf_counter()
            timed(member[None], seeds[:1], np.array([lag]))
            times.append((time.perf_counter() - began) / simulator.worlds_per_call)
        return float(np.median(times))

    names = [name for name, _ in job.objectives]
    weights = np.array([[each.get(term, 0) for term in terms] for _, each in job.objectives])
    costs = [seconds_per_rollout(each) for _, each in job.objectives]
    result = xr.Dataset(
        {
            "score": (("member", "context", "objective"), scores @ weights.T),
            "term_value": (("member", "context", "term"), scores),
            "failed": (("member", "context"), failed),
            "seconds": ("objective", job.search_contexts * np.array(costs)),
            "images": (("member", "step", "row", "column", "rgb"), gallery),
        },
        coords={
            "objective": names,
            "term": terms,
            "step": steps,
            "searched_for": ("member", names + [""] * (len(members) - len(names))),
        },
        attrs={"lag": lag},
    )
    sealed.write(output, result, job.attributes("objectives"))
