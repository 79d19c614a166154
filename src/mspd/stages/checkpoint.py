"""Pick the best candidate of a group's whole search as its winner, and draw its random controls."""

from pathlib import Path

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.rollouts.random_rules import random_parameters
from mspd.search.search_settings import Controls
from mspd.stages.job import BaseJob, log
from mspd.store import sealed
from mspd.store.provenance import environment
from mspd.substrates.registry import AnyWorld


class Job(BaseJob):
    """How one group's controls are drawn."""

    world: AnyWorld
    controls: Controls
    sigma: float | None
    group: int


def run(job: Job, *, shards: list[Path], output: Path) -> None:
    parts = [sealed.read(path, "search") for path in shards]
    search = xr.concat(parts, "evaluation")
    failed = search["failed"].any("context").to_numpy()
    if failed.all():
        raise MspdError(
            f"all {len(failed)} candidates of group {job.group} of {job.world.title} blew up or "
            "died out; check the world's settings"
        )
    index = int(np.argmax(np.where(failed, -np.inf, search["objective"])))
    best = search.isel(evaluation=index)
    controls = random_parameters(
        job.world, job.sigma, job.controls.seed + 10000 * job.group, job.controls.count
    )
    parameters = np.concatenate([best["parameters"].to_numpy()[None], controls])
    checkpoint = xr.Dataset(
        {
            "parameters": (("member", "parameter"), parameters),
            "notation": ("member", [job.world.describe(row) for row in parameters]),
            **{
                name: ("context", best[name].to_numpy())
                for name in ("context_seed", "mspd", "amplitude")
            },
        },
        coords={
            "member": np.arange(len(parameters)),
            "role": ("member", ["optimised"] + ["random"] * len(controls)),
            "context": search["context"].to_numpy(),
        },
        attrs={
            **{name: best[name].item() for name in ("evaluation", "iteration", "lag", "objective")},
            "search": parts[0].attrs["settings"]["search"],
            "searched_on": {key: parts[0].attrs[key] for key in environment()},
        },
    )
    log.info("evaluation %d of %d won, with %.6g", index, len(failed), best["objective"].item())
    sealed.write(output, checkpoint, job.attributes("checkpoint"))
