"""The stage that makes one claim's film on one substrate, from its first group."""

from pathlib import Path
from typing import Any, Literal

from mspd.analyses.c5 import C5
from mspd.analyses.films import clip, futures
from mspd.analyses.films.gif import save_film
from mspd.futures.future_settings import Continuations
from mspd.metric.estimator_settings import AnyMetric
from mspd.stages.job import BaseJob
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    """The world that is filmed, and the futures of its claim if it has any."""

    world: AnyWorld
    note: str
    metric: AnyMetric | None = None
    lag: Literal["search"] | int = "search"
    continuations: Continuations | None = None
    constraint: C5 | None = None


def run(job: Job, *, stores: list[Path], output: list[Path]) -> None:
    """`stores` are C1's replay, C2's branch states and ΔH map, or C5's branch states."""
    if job.continuations is None:
        own: dict[str, Any] = {"world": job.world, "metric": job.metric}
        own |= {} if job.lag == "search" else {"lag": job.lag}
        film = clip.load_clip(stores[0], allow_import=True).model_copy(update=own).play()
    else:
        simulator, branch = job.world.for_display().build(), sealed.read(stores[0], "branch").load()
        if job.constraint:
            film = futures.free_and_constrained(
                simulator, branch, job.continuations, job.constraint
            )
        else:
            maps = sealed.read(stores[1], "delta_h")
            film = futures.high_and_low(simulator, branch, maps, job.continuations)
    save_film(film, output, job.note)
