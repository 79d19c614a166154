"""The rule `checkpoint`: pick the best candidate of a group's search, and draw its controls."""

from typing import Any

import numpy as np
import xarray as xr

from mspd.errors import MspdError
from mspd.rollouts.random_rules import random_parameters
from mspd.search.search_settings import Controls
from mspd.stages.declare import as_store, dynamics_of, job
from mspd.stages.logs import log
from mspd.stages.study import Study
from mspd.stages.task import Arguments
from mspd.store.provenance import environment
from mspd.substrates.registry import AnyWorld


def pick_members(
    shards: list[xr.Dataset], world: AnyWorld, controls: Controls, sigma: float | None, group: int
) -> xr.Dataset:
    """Return the winner, which is the best candidate that did not fail, and then the controls."""
    search = xr.concat(shards, "evaluation")
    failed = search["failed"].any("context").to_numpy()
    if failed.all():
        raise MspdError(
            f"all {len(failed)} candidates of group {group} of {world.title} blew up or died out; "
            "check the world's settings"
        )
    index = int(np.argmax(np.where(failed, -np.inf, search["objective"])))
    best = search.isel(evaluation=index)
    log.info("evaluation %d of %d won, with %.6g", index, len(failed), best["objective"].item())
    drawn = random_parameters(world, sigma, controls.seed + 10000 * group, controls.count)
    parameters = np.concatenate([best["parameters"].to_numpy()[None], drawn])
    by_context = ("context_seed", "mspd", "amplitude")
    return xr.Dataset(
        {
            "parameters": (("member", "parameter"), parameters),
            "notation": ("member", [world.describe(row) for row in parameters]),
            **{name: ("context", best[name].to_numpy()) for name in by_context},
        },
        coords={
            "member": np.arange(len(parameters)),
            "role": ("member", ["optimised"] + ["random"] * len(drawn)),
            "context": search["context"].to_numpy(),
        },
        attrs={
            **{name: best[name].item() for name in ("evaluation", "iteration", "lag", "objective")},
            "search": shards[0].attrs["settings"]["search"],
            "searched_on": {key: shards[0].attrs[key] for key in environment()},
        },
    )


@job(as_store(pick_members, "{substrate}/group{group}/checkpoint"))
def checkpoint(study: Study[Any], substrate: str, group: int) -> Arguments:
    experiment = study.experiment(substrate)
    return {
        "shards": study.shards(substrate, group),
        "world": dynamics_of(experiment.world),
        "controls": experiment.controls,
        "sigma": experiment.sigma_of_controls,
        "group": group,
    }
