"""C1 (the paper's §4.4): do optimised parameters score a higher MSPD than matched random ones?

This module has its keys and its contrast. `c1_report` has its table and figures.
"""

from typing import Literal, Self

import xarray as xr
from pydantic import model_validator

from mspd.analyses.common.analysis import Analysis, Targets, claim_targets
from mspd.analyses.common.statistics import joined_groups, matched_contrast, repeatability
from mspd.errors import MspdError
from mspd.search.replay_settings import Unit
from mspd.settings import Count, Settings, require
from mspd.stages.declare import as_store, job
from mspd.stages.experiment import Experiment
from mspd.stages.study import Study
from mspd.stages.task import Arguments


class C1Score(Settings):
    """Which of a rollout's scores is compared."""

    lag: Literal["search"] | Count
    """The lag that is reported: `search` for the one that the group's winner selected."""
    split: Literal["all", "A", "B"]
    """The windows that are reported: all, the even ones (A) or the odd ones (B)."""

    def reported_lag(self, searched: int) -> int:
        """What `lag` means for a group whose winner selected the lag `searched`."""
        return searched if self.lag == "search" else self.lag


class C1(C1Score):
    """Optimised parameters against matched random ones."""

    fresh_contexts: Count | None = None
    """If the replay uses the search's own contexts, C1 is repeated on this many fresh ones. If it
    has a single fresh one, this many are replayed to measure repeatability."""


class WithC1(Experiment):
    """An experiment with C1's section."""

    c1: C1
    """Which score C1 reports."""

    @property
    def reported_lags(self) -> tuple[int, ...]:
        """The lags at which C1 may report a group."""
        return self.search.metric.lags if self.c1.lag == "search" else (self.c1.lag,)

    @property
    def repeated_on_fresh_contexts(self) -> bool:
        """Whether the variant `NAME.fresh` is replayed as well."""
        return self.replay.contexts in ("search", 1) and self.c1.fresh_contexts is not None

    @model_validator(mode="after")
    def _c1_fits(self) -> Self:
        missing = [lag for lag in self.reported_lags if lag not in self.metric.lags]
        require(not missing, f"metric.lags: lacks {missing}, which c1.lag ({self.c1.lag}) needs")
        return self


def on_fresh_contexts(study: Study[WithC1], name: str, suffix: str = "fresh") -> WithC1:
    """The variant `NAME.fresh`: the same experiment, replayed on contexts that chose nothing."""
    experiment = study.experiment(name)
    key, count = f"substrates.{name}.c1.fresh_contexts", experiment.c1.fresh_contexts
    if experiment.repeated_on_fresh_contexts:
        return experiment.varied({"replay": {"contexts": count}}, key)
    if experiment.replay.contexts == "search":
        raise MspdError(f"config key {key}: is missing, but a replay on fresh contexts needs it")
    return experiment


def contrast(maps: list[xr.Dataset], c1: C1Score, unit: Unit) -> xr.Dataset:
    """Compare the scores in each group's ΔH store, all at the group's one lag."""
    kept = ["mspd", "amplitude", "organisation", "speed", "failed", "notation"]
    scores = joined_groups([each[kept] for each in maps]).drop_attrs()
    group_lag = xr.DataArray([c1.reported_lag(m.attrs["search_lag"]) for m in maps], dims="group")
    reported = scores.sel(lag=group_lag, split=c1.split).drop_vars(["lag", "split"])
    return reported.assign(
        group_lag=group_lag,
        profile=scores["mspd"],
        contrast=matched_contrast(reported["mspd"], unit),
        amplitude_contrast=matched_contrast(reported["amplitude"], unit),
        organisation_contrast=matched_contrast(reported["organisation"], unit),
    )


@job(as_store(contrast, "{substrate}/c1"))
def c1_contrast(study: Study[WithC1], substrate: str) -> Arguments:
    experiment, maps = study.with_controls(substrate), study.per_group(substrate, "delta_h")
    return {"maps": maps, "c1": C1Score.part_of(experiment.c1), "unit": experiment.unit}


def repeatability_of(result: xr.Dataset, *, held_out: bool) -> dict[str, float]:
    """The repeatability of the scores in a C1 store.

    Unless the contexts are `held_out`, the winners were selected on them, and so are left out.
    """
    scores = result["mspd"].transpose("group", "member", "context").to_numpy()
    return repeatability(scores if held_out else scores[:, 1:])


def targets(study: Study[WithC1]) -> Targets:
    figures = []
    for name, experiment in study.experiments.items():
        search = "sweep_ranking" if experiment.search.strategy.binary else "search_curves"
        kinds = ["groups", search]
        if len(experiment.metric.lags) > 1:
            kinds.append("lag_profiles")
        figures += [f"{kind}-{name}" for kind in kinds]
    return claim_targets("c1", figures)


ANALYSIS = Analysis(targets, experiment_keys=WithC1, variants={"fresh": on_fresh_contexts})
