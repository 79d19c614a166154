"""Part of `sensitivity`: C5 at its confirmatory horizon, under other walls."""

from functools import partial
from itertools import product
from typing import Annotated

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field

from mspd.analyses import c5
from mspd.analyses.common.analysis import Groups
from mspd.analyses.common.statistics import matched_contrast
from mspd.errors import MspdError
from mspd.futures.continuation import constrained_frames
from mspd.futures.divergence import DISTANCES, FutureFrames
from mspd.futures.future_settings import ComparedFutures
from mspd.search.replay_settings import Unit
from mspd.settings import Count, Name, Positive, Settings
from mspd.stages.declare import Run, Streamed, as_store, job
from mspd.stages.futures import Arm, render_arms
from mspd.stages.study import Study
from mspd.stages.task import Arguments, store
from mspd.store.frames import read_table
from mspd.substrates.registry import AnyWorld

KEY = "extensions.sensitivity"
_Share = Annotated[Positive, Field(lt=1)]


class Walls(Settings):
    """C5 is repeated at its confirmatory horizon, for every pair of blocks and release."""

    substrates: tuple[Name, ...]
    """Experiments whose C5 has walls."""
    blocks: Annotated[tuple[Count, ...], Field(min_length=1)] = (2, 3, 4)
    """The numbers of regions along each side of the world."""
    releases: Annotated[tuple[_Share, ...], Field(min_length=1)] = (0.25, 0.5, 0.75)
    """The times at which the walls are removed, as shares of the horizon."""
    states: Count = 5
    """At most this many of a rollout's branch states are used, evenly spaced in their order."""


class WallGrid(Settings):
    """The walls that C5 is repeated under, in steps: each of `blocks` with each release."""

    blocks: list[int]
    offsets: dict[int, list[int]]
    """By the step at which the walls are removed, those at which frames are compared."""
    horizon: int
    states: int

    def futures(self, schedule: pd.DataFrame) -> pd.DataFrame:
        """The rows of C5's schedule whose branch states are used."""
        points = schedule["point"].unique()
        count = min(self.states, len(points))
        used = [points[i * len(points) // count] for i in range(count)]
        return schedule[schedule["point"].isin(used)]


def wall_grid(study: Study[c5.WithC5], substrate: str) -> WallGrid:
    """Turn the config's walls into steps for one substrate, and refuse those that do not fit it."""
    study.section(KEY, Settings)
    experiment, walls = study.experiment(substrate), study.section(f"{KEY}.walls", Walls)
    key, every = f"config key {KEY}.walls", experiment.metric.every
    if experiment.c5 is None:
        raise MspdError(f"{key}.substrates: {substrate} has no c5 section")
    family, horizon = experiment.branching("c5").futures, experiment.c5.confirmatory
    # C5's unconstrained futures are reused, and they hold no frames from before C5's own release.
    own = experiment.c5.confirmatory_release(family.horizons)
    steps = sorted({int(share * horizon) for share in walls.releases})
    offsets = {step: family.retained(horizon, every, max(step, own)) for step in steps}
    if not offsets[steps[-1]]:
        raise MspdError(
            f"{key}.releases: for {substrate}, no frame is left to compare after step {steps[-1]}"
        )
    for blocks in walls.blocks:
        try:
            experiment.world.check_blocks(blocks)
        except ValueError as error:
            raise MspdError(f"{key}.blocks: for {substrate}, {error}") from None
    counts = sorted(set(walls.blocks))
    return WallGrid(blocks=counts, offsets=offsets, horizon=horizon, states=walls.states)


def render_walled(
    branch: xr.Dataset, world: AnyWorld, perturbation: float, grid: WallGrid, run: Run
) -> Streamed:
    """The frames of C5's constrained futures under each of the other walls."""
    futures = grid.futures(read_table(branch, "plan_")).query("constrained")
    forks = sorted(grid.offsets.items())
    pairs = [(release, offset) for release, kept in forks for offset in kept]
    frames = pd.DataFrame(pairs, columns=["release", "offset"]).assign(horizon=grid.horizon)
    simulate = partial(constrained_frames, forks=forks)
    arms = [
        Arm("constrained", futures, frames.assign(blocks=n), partial(simulate, blocks=n))
        for n in grid.blocks
    ]
    return render_arms(branch, world, perturbation, arms, run)


@job(
    as_store(render_walled, "{substrate}/group{group}/walls_futures", kind="futures"),
    on="device",
    resources="futures",
)
def walls_futures(study: Study[c5.WithC5], substrate: str, group: int) -> Arguments:
    experiment, grid = study.experiment(substrate), wall_grid(study, substrate)
    nudge = experiment.branching("c5").futures.perturbation
    branch = store(f"{substrate}/group{group}/c5_branch")
    return {"branch": branch, "world": experiment.world, "perturbation": nudge, "grid": grid}


def compare_walls(
    branches: Groups, features: list[Groups], family: ComparedFutures, grid: WallGrid, unit: Unit
) -> xr.Dataset:
    """C5's contrast for each setting of the walls. C5's own unconstrained futures are reused."""
    settings, groups = list(product(grid.blocks, sorted(grid.offsets))), []
    for schedule, index, values in c5.read_groups(branches, features):
        excesses = []
        for blocks, release in settings:
            ours = (index["blocks"] == blocks) & (index["release"] == release)
            kept = (ours | (index["arm"] == "free")).to_numpy()
            frames = FutureFrames(index[kept], values[kept], DISTANCES[family.distance])
            offsets = {grid.horizon: grid.offsets[release]}
            found = c5.divergences(grid.futures(schedule), frames, family, offsets)
            excesses.append(c5.excess(found).isel(horizon=0, drop=True))
        groups.append(xr.concat(excesses, "setting"))
    scores = xr.concat(groups, "group")
    counts, releases = np.transpose(settings)
    labels = {"blocks": ("setting", counts), "release": ("setting", releases)}
    return xr.Dataset({"excess": scores, "contrast": matched_contrast(scores, unit)}, labels)


@job(as_store(compare_walls, "{substrate}/walls"), on="cpu")
def walls(study: Study[c5.WithC5], substrate: str) -> Arguments:
    grid, own = wall_grid(study, substrate), c5.c5_contrast.describe(study, substrate)
    features = [study.features(substrate, "c5", prefix="walls"), *own["features"]]
    return own | {"features": features, "grid": grid}
