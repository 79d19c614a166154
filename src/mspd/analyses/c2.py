"""C2 (the paper's §4.5): do the futures of a state diverge more if its ΔH is higher?

This module has its keys, its contrast and its tests. `c2_report` has its table and figures.
"""

from typing import Any, Self

import numpy as np
import pandas as pd
import xarray as xr
from pydantic import model_validator

from mspd.analyses.common import statistics
from mspd.analyses.common.analysis import Analysis, Groups, Targets, claim_targets
from mspd.futures.divergence import DISTANCES, FutureFrames, median_distance
from mspd.futures.future_settings import AtWindows, Branching, ComparedFutures, Ranks
from mspd.settings import require
from mspd.stages.declare import as_store, job
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study
from mspd.stages.task import Arguments
from mspd.store.frames import read_features, read_table


class C2(ComparedFutures, AtWindows):
    """Futures of the winner, from states chosen by their branch energy (ΔH averaged over lags)."""


class WithC2(Experiment):
    """An experiment that may have C2's section."""

    c2: C2 | None = None
    """Future divergence; `true` takes defaults, and null leaves this substrate out of the table."""

    @property
    def branchings(self) -> dict[str, Branching]:
        if self.c2 is None:
            return super().branchings
        elsewhere = self.c2.source == "best" and self.replay.contexts != "search"
        own = Branching(self.c2, self.c2, variant=".searched" if elsewhere else "")
        return super().branchings | {"c2": own}

    @model_validator(mode="after")
    def _c2_fits(self) -> Self:
        if self.c2 is None:
            return self
        selection, metric = self.c2.selection, self.metric
        self.check_futures("c2", self.c2)
        require(
            metric.window // 2 % metric.every == 0,
            "metric.window: C2 branches in the middle of a window, so half the window must be a "
            f"multiple of metric.every ({metric.every})",
        )
        eligible = len(selection.eligible(metric.centres))
        have = (
            f"{eligible} windows have their centre between c2.selection.earliest "
            f"({selection.earliest}) and latest ({selection.latest})"
        )
        if isinstance(selection, Ranks):
            require(self.groups == 1, "c2.selection.kind: `ranks` works only with groups: 1")
            require(eligible >= selection.states, f"c2.selection.states: only {have}")
        else:
            smallest = min(map(len, selection.pools(eligible).values()))
            require(
                smallest >= selection.per_stratum,
                f"c2.selection.per_stratum: {selection.per_stratum} states cannot come from a "
                f"stratum of {smallest}, since only {have}",
            )
        return self


def on_search_contexts(study: Study[WithC2], name: str, suffix: str) -> WithC2:
    """The variant `NAME.searched`: the same experiment, replayed on the contexts of its search."""
    key = f"substrates.{name}.c2.source"
    return study.experiment(name).varied({"replay": {"contexts": "search"}}, key)


def divergences(
    schedule: pd.DataFrame, frames: FutureFrames, family: ComparedFutures, every: int
) -> xr.Dataset:
    """Return one group's (point,) branch energies and (point, horizon) divergences of futures.

    The paper calls them E and B.
    """
    points = schedule.drop_duplicates("point")
    divergence = np.empty((len(points), len(family.horizons)))
    for i, point in enumerate(points[["member", "context", "point"]].itertuples(index=False)):
        for j, horizon in enumerate(family.horizons):
            offsets = family.retained(horizon, every)
            free = [frames.free(point, m, offsets) for m in range(family.futures)]
            divergence[i, j] = median_distance(free, DISTANCES[family.distance])
    columns = points.filter(["point", "stratum", "energy", "speed", "step"])
    found = xr.Dataset({name: ("point", columns[name].to_numpy()) for name in columns})
    found["divergence"] = ("point", "horizon"), divergence
    found["horizon"] = list(family.horizons)
    found["failed_rollouts"] = int(points["failed"].any())
    found["source_context"] = points["context"].iloc[0]
    return found.rename(step="branch_step").set_coords("stratum")


def contrast(groups: xr.Dataset) -> xr.Dataset:
    """Add the contrast: the mean divergence of the high stratum minus that of the low one.

    If the states did not come from strata, the dataset is returned unchanged.
    """
    if "high" not in groups["stratum"].to_numpy():
        return groups
    lead = _mean_in("high", groups["divergence"]) - _mean_in("low", groups["divergence"])
    return groups.assign(horizon_contrast=lead, contrast=lead.mean("horizon"))


def _mean_in(stratum: str, values: xr.DataArray) -> xr.DataArray:
    """The mean over the points of one stratum."""
    return values.isel(point=np.flatnonzero(values["stratum"] == stratum)).mean("point")


def record(result: xr.Dataset) -> dict[str, Any]:
    """Return C2's row of the CSV.

    If the states came from strata, it holds a sign test over groups, and the median group's ratio
    of high to low in energy and speed. Otherwise it holds a correlation over states.
    """
    failed = {"failed_rollouts": int(result["failed_rollouts"].sum())}
    if "contrast" not in result:
        energy = result["energy"].to_numpy().ravel()
        divergence = result["divergence"].mean("horizon").to_numpy().ravel()
        found = {"groups": len(energy)} | statistics.association(energy, divergence)
        return found | {"statistic": "correlation", "unit": "state"} | failed
    typical = result["divergence"].mean(["point", "horizon"])
    more = {"statistic": "high minus low", **failed}
    row = statistics.futures_tests(result["contrast"], typical, **more)
    for name in ("energy", "speed"):
        if name in result:
            high, low = _mean_in("high", result[name]), _mean_in("low", result[name])
            row[f"{name}_ratio"] = float((high / low.where(low > 0)).to_series().median())
    return row


def compare_futures(
    maps: Groups, branches: Groups, features: Groups, family: ComparedFutures, every: int
) -> xr.Dataset:
    """The divergences and the contrast, with the ΔH of the runs that were branched."""
    groups = []
    for mapped, branch, values in zip(maps, branches, features, strict=True):
        frames = FutureFrames(*read_features([values]), DISTANCES[family.distance])
        found = divergences(read_table(branch, "plan_"), frames, family, every)
        source = {"member": 0, "context": found["source_context"].item()}
        groups.append(found.assign(delta_h=mapped["delta_h"].isel(source, drop=True)))
    return contrast(statistics.joined_groups(groups))


@job(as_store(compare_futures, "{substrate}/c2"))
def c2_contrast(study: Study[WithC2], substrate: str) -> Arguments:
    experiment = study.experiment(substrate)
    return {
        "maps": study.per_group(study.branched(substrate, "c2"), "delta_h"),
        "branches": study.per_group(substrate, "c2_branch"),
        "features": study.features(substrate, "c2"),
        "family": ComparedFutures.part_of(experiment.branching("c2").futures),
        "every": experiment.metric.every,
    }


def targets(study: Study[WithC2]) -> Targets:
    figures = [f"{kind}-{n}" for kind in ("selection", "divergence") for n in study.tested("c2")]
    return claim_targets("c2", figures)


ANALYSIS = Analysis(targets, experiment_keys=WithC2, variants={"searched": on_search_contexts})
