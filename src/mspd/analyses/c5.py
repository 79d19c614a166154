"""C5 (the paper's §4.6): does a temporary constraint alter winners more than random rules?

This module has its keys, its contrast and its tests. `c5_report` has its table and figure.
"""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import Field, model_validator

from mspd.analyses.c2 import WithC2
from mspd.analyses.common import statistics
from mspd.analyses.common.analysis import Analysis, Groups, claim_targets
from mspd.errors import MspdError
from mspd.futures.divergence import DISTANCES, FutureFrames, effect, median_distance
from mspd.futures.future_settings import AtStep, Branching, ComparedFutures, Constraint
from mspd.search.replay_settings import Unit
from mspd.settings import Count, check_key, require
from mspd.stages.declare import as_store, job
from mspd.stages.study import Study
from mspd.stages.task import Arguments
from mspd.store.frames import read_features, read_table

Offsets = dict[int, list[int]]
"""For each horizon, the steps after the branch point at which frames are compared."""


class C5(Constraint):
    """A constraint, and the horizon at which its effect is tested."""

    confirmatory: Count
    """The horizon at which the claim is tested, chosen beforehand. The others are sensitivity
    checks."""

    def confirmatory_release(self, horizons: tuple[int, ...]) -> int:
        """The step at which the constraint ends, for the confirmatory one of these horizons."""
        return self.releases[horizons.index(self.confirmatory)]

    def offsets(self, family: ComparedFutures, every: int) -> Offsets:
        """The frames of these futures that come after the releases."""
        forks = zip(family.horizons, self.releases, strict=True)
        return {horizon: family.retained(horizon, every, release) for horizon, release in forks}


class C5AtBranches(C5):
    """The winner and its controls are constrained at C2's branch times, with C2's seeds."""

    kind: Literal["branches"]


class C5AtStep(C5, ComparedFutures, AtStep):
    """The winner and its controls are constrained at one step, in every context."""

    kind: Literal["step"]


class WithC5(WithC2):
    """An experiment that may have C5's section, which can share C2's states and futures."""

    c5: Annotated[C5AtBranches | C5AtStep, Field(discriminator="kind")] | None = None
    """The lasting effect of a temporary constraint. `true` takes defaults, and null leaves this
    substrate out of the table."""

    @property
    def branchings(self) -> dict[str, Branching]:
        found = super().branchings
        if isinstance(self.c5, C5AtStep):
            found["c5"] = Branching(self.c5, self.c5, self.c5)
        elif self.c5 and self.c2:
            found["c5"] = found["c2"]._replace(constraint=self.c5)
        return found

    @model_validator(mode="after")
    def _c5_fits(self) -> Self:
        if self.c5 is None:
            return self
        c5, every = self.c5, self.metric.every
        if isinstance(c5, C5AtBranches):
            require(self.c2, "c5.kind: branches needs a c2 section, whose states it shares")
            require(self.unit == "group", "c5.kind: `branches` works only with unit: group")
        else:
            self.check_futures("c5", c5, differ=c5.baseline == "independent")
            require(
                c5.step < self.replay.steps and c5.step % every == 0,
                f"c5.step: must be a multiple of {every} below replay.steps ({self.replay.steps})",
            )
        check_key("c5.blocks", self.world.check_blocks, c5.blocks)
        family = self.branching("c5").futures
        horizons = list(family.horizons)
        require(c5.confirmatory in horizons, f"c5.confirmatory: must be one of {horizons}")
        require(
            len(c5.releases) == len(horizons) and list(c5.releases) == sorted(c5.releases),
            f"c5.releases: must ascend, with one for each of the horizons {horizons}",
        )
        for horizon, release in zip(horizons, c5.releases, strict=True):
            kept = family.retained(horizon, every, release)
            require(kept, f"c5.releases: {release} leaves no frame of the horizon {horizon}")
        return self


def divergences(
    schedule: pd.DataFrame, frames: FutureFrames, family: ComparedFutures, offsets: Offsets
) -> xr.Dataset:
    """Return one group's (member, context, point, horizon) distances after the constraint ends.

    `intervention` (the paper's I) is between the free and the constrained run of the same future.
    `variability` (V) is between different free futures.
    """
    distance, keys = DISTANCES[family.distance], ["member", "context", "point"]
    records = []
    for name in schedule[keys].drop_duplicates().itertuples(index=False, name=None):
        for horizon, kept in offsets.items():
            free = [frames.free(name, m, kept) for m in range(family.futures)]
            constrained = frames.constrained(name, horizon)
            intervention = effect(free[: len(constrained)], constrained, distance)
            records.append((*name, horizon, intervention, median_distance(free, distance)))
    found = pd.DataFrame(records, columns=[*keys, "horizon", "intervention", "variability"])
    # Groups may branch different contexts, so contexts are numbered within the group.
    found["context"] = found.groupby("context").ngroup()
    failed = schedule.drop_duplicates(["member", "context"])["failed"].sum()
    return found.set_index([*keys, "horizon"]).to_xarray().assign(failed_rollouts=failed)


def excess(found: xr.Dataset) -> xr.DataArray:
    """How far the constraint's effect exceeds ordinary variability: the paper's Q = I − V.

    Returns each rollout's median over its branch points.
    """
    return (found["intervention"] - found["variability"]).median("point")


def contrast(groups: xr.Dataset, constraint: C5, unit: Unit) -> xr.Dataset:
    """Add each rollout's excess, and the winner's excess minus the controls' in each unit."""
    scores = excess(groups)
    groups = groups.assign(excess=scores, contrast=statistics.matched_contrast(scores, unit))
    groups.coords["release"] = "horizon", list(constraint.releases)
    return groups.assign_coords(confirmatory=groups["horizon"] == constraint.confirmatory)


def records(result: xr.Dataset) -> Iterator[dict[str, Any]]:
    """The tests at each horizon, as rows of the CSV."""
    for horizon in result["horizon"]:
        at = result.sel(horizon=horizon)
        more = {name: at[name].item() for name in ("horizon", "release", "confirmatory")}
        more["failed_rollouts"] = int(result["failed_rollouts"].sum())
        yield statistics.futures_tests(at["contrast"], at["variability"].isel(member=0), **more)


def read_groups(
    branches: Groups, features: list[Groups]
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, np.ndarray]]:
    """For each group: its schedule, the table of its frames, and their (frame, ...) values."""
    for group, (branch, *stores) in enumerate(zip(branches, *features, strict=True)):
        if len(places := {store.attrs["simulated_on"] for store in stores}) > 1:
            raise MspdError(
                f"the free and constrained futures of group {group} ran on "
                f"{' and '.join(sorted(places))}, which round differently, so they cannot be "
                "compared; delete its *_futures.zarr and run them all on one processor"
            )
        yield read_table(branch, "plan_"), *read_features(stores)


def compare_futures(
    branches: Groups,
    features: list[Groups],
    family: ComparedFutures,
    constraint: C5,
    every: int,
    unit: Unit,
) -> xr.Dataset:
    """The divergences and the contrast, from the stores that `read_groups` takes."""
    groups = []
    for schedule, index, values in read_groups(branches, features):
        frames = FutureFrames(index, values, DISTANCES[family.distance])
        groups.append(divergences(schedule, frames, family, constraint.offsets(family, every)))
    return contrast(statistics.joined_groups(groups), constraint, unit)


@job(as_store(compare_futures, "{substrate}/c5"), on="cpu")
def c5_contrast(study: Study[WithC5], substrate: str) -> Arguments:
    experiment = study.with_controls(substrate)
    _, futures, constraint, _ = experiment.branching("c5")
    assert constraint is not None
    # If C5 shares C2's states, C2's futures serve as the winner's unconstrained ones.
    claims = ("c5", "c2") if isinstance(constraint, C5AtBranches) else ("c5",)
    return {
        "branches": study.per_group(substrate, "c5_branch"),
        "features": [study.features(substrate, claim) for claim in claims],
        "family": ComparedFutures.part_of(futures),
        "constraint": C5.part_of(constraint),
        "every": experiment.metric.every,
        "unit": experiment.unit,
    }


ANALYSIS = Analysis(
    lambda study: claim_targets("c5", [f"contrasts-{name}" for name in study.tested("c5")]),
    experiment_keys=WithC5,
)
