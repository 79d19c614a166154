"""The stage that simulates and renders some of the audit's rules."""

from collections.abc import Iterator
from pathlib import Path

import numpy as np
import pandas as pd

from mspd import seeds as random
from mspd.analyses.audit import Audit
from mspd.futures.continuation import free_frames
from mspd.rollouts.driver import for_each_batch, state_rows, without_passive_carriers
from mspd.rollouts.random_rules import random_parameters
from mspd.stages.job import BaseJob, Ticker
from mspd.store.frames import write_frames
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    """The world, and which of the audit's rules this job runs."""

    world: AnyWorld
    audit: Audit
    sigma: float | None
    shard: tuple[int, int]


def run(job: Job, *, output: Path) -> None:
    """Write the frames of every future of this job's rules to a store."""
    audit, simulator = job.audit, job.world.build()
    rules = random_parameters(job.world, job.sigma, audit.seed, audit.rules)
    # The initial states come from the mean of the random rules, so that they favour none of them.
    centre = np.tile(job.world.centre(audit.seed), (audit.states, 1))
    state_seeds = [random.derive(audit.seed, "audit state", s) for s in range(audit.states)]
    starts = without_passive_carriers(
        simulator, simulator.start(centre, np.array(state_seeds, "u4"))
    )
    arms = [("free", m) for m in range(audit.futures)] + [("duplicate", 0)]
    futures = pd.DataFrame(
        [(r, s, *arm) for r in range(*job.shard) for s in range(audit.states) for arm in arms],
        columns=["member", "context", "arm", "replicate"],
    )
    spacing = audit.window // audit.frames
    offsets = range(spacing, audit.window * audit.windows + 1, spacing)

    def frames_of(rows: slice) -> np.ndarray:
        batch = futures.iloc[rows]
        contexts = batch["context"].to_numpy()
        seeds = [
            random.derive(audit.seed, "audit future", s, m)
            for s, m in zip(contexts, batch["replicate"], strict=True)
        ]
        state = state_rows(starts, contexts)
        parameters = rules[batch["member"].to_numpy()]
        return free_frames(simulator, parameters, state, np.array(seeds, "u4"), offsets)

    def batches() -> Iterator[np.ndarray]:
        tick, done = Ticker(len(futures), "futures"), 0
        for frames in for_each_batch(simulator, len(futures), frames_of):
            yield from frames
            done += len(frames)
            tick(done)

    index = futures.merge(pd.DataFrame({"offset": offsets}), how="cross")
    attributes = job.attributes("futures") | {"substrate_kernel": simulator.kernel}
    write_frames(output, index, batches(), attributes)
