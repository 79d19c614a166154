"""The stage that scores one group's winners and controls under every objective."""

import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, Literal

import numpy as np
import xarray as xr

from mspd.analyses.c1 import reported_lag
from mspd.metric.estimator_settings import AnyMetric
from mspd.rollouts.rollout import evenly_spaced_steps, roll_out
from mspd.rollouts.terms import term_of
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
    simulator, estimator = job.world.build(), job.metric.build(job.world.period)
    embedder = job.encoder.load(encoder[0]) if job.encoder else None
    frames = min(job.frames, job.metric.stop // job.metric.every)
    resolved = {
        name: term_of(name, frames=frames, embedder=embedder, prompts=job.prompts) for name in terms
    }
    steps = evenly_spaced_steps(job.metric.stop, job.metric.every, frames)
    drawn = [*steps, *evenly_spaced_steps(job.metric.stop, job.metric.every, len(job.prompts))]
    all_carriers = any(term.all_carriers for term in resolved.values())
    seconds: dict[str, list[float]] = {name: [] for name in ("simulation", *terms)}

    def timed(name: str, share: int, work: Callable[..., Any], *arguments: Any) -> Any:
        """Call `work`, and record its time under `name`, divided among `share` rollouts."""
        began = time.perf_counter()
        result = work(*arguments)
        seconds[name].append((time.perf_counter() - began) / share)
        return result

    scores, gallery = np.zeros((len(members), len(seeds), len(terms))), []
    failed = np.zeros(scores.shape[:2], bool)
    for m, member in enumerate(members):
        worlds = np.tile(member, (len(seeds), 1))
        lags = np.full(len(seeds), lag)
        lazy = roll_out(
            simulator, estimator, worlds, seeds, lags, pictures=drawn, all_carriers=all_carriers
        )
        rollouts = timed("simulation", len(seeds), list, lazy)
        gallery.append(rollouts[0].frames(frames))
        for c, rollout in enumerate(rollouts):
            values = [np.nan]
            if not rollout.failed:
                values = [timed(name, 1, term.measure, rollout) for name, term in resolved.items()]
            failed[m, c] = not np.isfinite(values).all()
            scores[m, c] = 0 if failed[m, c] else values

    names = [name for name, _ in job.objectives]
    weights = np.array([[each.get(term, 0) for term in terms] for _, each in job.objectives])
    typical = {name: np.median(times) if times else np.nan for name, times in seconds.items()}
    costs = [
        typical["simulation"] + sum(map(typical.__getitem__, each)) for _, each in job.objectives
    ]
    result = xr.Dataset(
        {
            "score": (("member", "context", "objective"), scores @ weights.T),
            "term_value": (("member", "context", "term"), scores),
            "failed": (("member", "context"), failed),
            "seconds": ("objective", job.search_contexts * np.array(costs)),
            "images": (("member", "step", "row", "column", "rgb"), np.stack(gallery)),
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
