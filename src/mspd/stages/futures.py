"""Simulate and render the futures that a branch store plans."""

from collections.abc import Callable, Iterator
from functools import partial
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from mspd.errors import MspdError
from mspd.futures.continuation import constrained_frames, free_frames
from mspd.futures.settings import Constraint, Continuations
from mspd.futures.states import starting_states
from mspd.stages.job import BaseJob, Ticker, log
from mspd.store import sealed
from mspd.store.frames import table, write_frames
from mspd.substrates.base import Substrate
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    world: AnyWorld
    continuations: Continuations
    constraint: Constraint | None
    every: int


def futures_attributes(job: BaseJob, substrate: Substrate[Any]) -> dict[str, Any]:
    attributes = job.attributes("futures") | {"substrate_kernel": substrate.kernel}
    return attributes | {"simulated_on": f"{attributes['processor']} ({substrate.kernel})"}


def run(job: Job, *, branch: Path, output: Path) -> None:
    source = sealed.read(branch, "branch").load()
    plan, substrate, family = table(source, "plan_"), job.world.build(), job.continuations
    releases = job.constraint.releases if job.constraint else (0,) * len(family.horizons)
    forks = [
        (release, family.retained(horizon, job.every, release))
        for horizon, release in zip(family.horizons, releases, strict=True)
    ]
    offsets = sorted({offset for _, kept in forks for offset in kept})
    # A free frame serves every horizon, and is filed under horizon 0.
    free_times = pd.DataFrame({"horizon": 0, "offset": offsets})
    run_free, free = partial(free_frames, offsets=offsets), plan[plan["free"]]
    arms: list[tuple[str, pd.DataFrame, pd.DataFrame, Callable[..., np.ndarray]]] = [
        ("free", free, free_times, run_free),
        ("duplicate", free.head(1), free_times, run_free),
    ]
    if job.constraint:
        pairs = [(h, t) for h, (_, kept) in zip(family.horizons, forks, strict=True) for t in kept]
        times = pd.DataFrame(pairs, columns=["horizon", "offset"])
        run_constrained = partial(constrained_frames, forks=forks, blocks=job.constraint.blocks)
        arms.append(("constrained", plan[plan["constrained"]], times, run_constrained))

    def blocks() -> Iterator[np.ndarray]:
        tick, done = Ticker(sum(len(arm[1]) for arm in arms), "futures"), 0
        first_free = None
        for arm, rows, _, simulate in arms:
            for at in range(0, len(rows), substrate.lanes):
                batch = rows.iloc[at : at + substrate.lanes]
                starts = starting_states(substrate, source, batch, family.perturbation)
                frames = simulate(substrate, *starts)
                first_free = frames[0] if first_free is None else first_free
                if arm == "duplicate" and not np.array_equal(frames[0], first_free):
                    raise MspdError(
                        "a duplicate lane did not repeat its original: the simulator is not "
                        "deterministic on this device"
                    )
                yield frames.reshape(-1, *frames.shape[2:])
                done += len(batch)
                tick(done)

    columns = ["member", "context", "point", "replicate"]
    index = pd.concat(
        [rows[columns].merge(times, how="cross").assign(arm=arm) for arm, rows, times, _ in arms]
    )
    write_frames(output, index, blocks(), futures_attributes(job, substrate))
    log.info("%s", ", ".join(f"{len(rows)} {arm}" for arm, rows, _, _ in arms))
