"""C2's keys in the config, its targets, and the settings of its jobs."""

from typing import Self

from pydantic import model_validator

from mspd.analyses.c2 import C2
from mspd.analyses.common.analysis import Analysis, Targets, claim_targets
from mspd.analyses.common.report_jobs import (
    claim_substrates,
    figure_spec,
    futures_subject,
    table_spec,
)
from mspd.futures.future_settings import Branching, ComparedFutures, Ranks
from mspd.settings import require
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study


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


def targets(study: Study[WithC2]) -> Targets:
    figures = [f"{kind}-{n}" for kind in ("selection", "divergence") for n in study.tested("c2")]
    return claim_targets("c2", figures) if figures else {}


def contrast(study: Study[WithC2], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    futures = ComparedFutures.part_of(experiment.branching("c2").futures)
    every = experiment.metric.every
    return job_spec("mspd.analyses.c2.contrast", continuations=futures, every=every)


def table_stores(study: Study[WithC2]) -> list[str]:
    return [f"{name}/c2" for name in claim_substrates(study, "c2")]


def table(study: Study[WithC2]) -> JobSpec:
    subjects = (futures_subject(study, name, "c2") for name in study.tested("c2"))
    return table_spec("mspd.analyses.c2.table:table", subjects)


def figure(study: Study[WithC2], figure: str, substrate: str) -> JobSpec:
    subject = futures_subject(study, substrate, "c2")
    return figure_spec(f"mspd.analyses.c2.figures:{figure}", subject)


ANALYSIS = Analysis(targets, experiment_keys=WithC2, variants={"searched": on_search_contexts})
