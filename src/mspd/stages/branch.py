"""Plan one claim's futures for one group, and save the exact states that they start from."""

from pathlib import Path
from typing import Literal

import numpy as np
import xarray as xr

from mspd.futures import selection
from mspd.futures.settings import AtStep, AtWindows
from mspd.futures.states import independent_states, visited_states
from mspd.stages.job import BaseJob, log
from mspd.store import sealed
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    world: AnyWorld
    group: int
    claim: Literal["c2", "c5"]
    points: AtWindows | AtStep


def run(job: Job, *, replay: Path, delta_h: list[Path], output: Path) -> None:
    source = sealed.read(replay, "replay")
    members, contexts = source.sizes["member"], source.sizes["context"]
    if isinstance(job.points, AtStep):
        plan = selection.plan_c5_at_step(job.points, members, contexts, job.group)
    else:
        plan = selection.plan_c2(sealed.read(delta_h[0], "delta_h"), job.points, job.group)
        if job.claim == "c5":
            plan = selection.plan_c5_at_branches(plan, members)
    plan["failed"] = source["failed"].to_numpy()[plan["member"], plan["context"]]

    # Futures of one visited state share its copy; an independent one has a state of its own.
    origin = plan.assign(own=plan["replicate"].where(plan["independent"], 0))
    keys = ["step", "independent", "member", "context", "own"]
    plan["origin"] = origin.groupby(keys).ngroup()
    origins = plan.drop_duplicates("origin").sort_values("origin")
    substrate = job.world.build()
    parts = [
        (independent_states if independent else visited_states)(substrate, source, rows, int(step))
        for (step, independent), rows in origins.groupby(keys[:2])
    ]
    log.info("%d states, and their sources' continuations, are bit-exact", len(origins))
    result = xr.Dataset(
        {
            "parameters": source["parameters"].variable,
            **{
                f"state_{name}": (("state", *dims), np.concatenate([part[name] for part in parts]))
                for name, dims in substrate.state_dims.items()
            },
            **{f"plan_{column}": ("future", plan[column].to_numpy()) for column in plan},
        },
        coords={"future": np.arange(len(plan)), "member": np.arange(members)},
        attrs={"substrate_kernel": substrate.kernel},
    )
    sealed.write(output, result, job.attributes("branch"))
