"""C5's keys in the config, its targets, and the settings of its jobs."""

from typing import Annotated, Self

from pydantic import Field, model_validator

from mspd.analyses.c2.jobs import WithC2
from mspd.analyses.c5 import C5, C5AtBranches, C5AtStep
from mspd.analyses.common.analysis import Analysis, Targets, claim_targets
from mspd.analyses.common.report_jobs import (
    claim_substrates,
    figure_spec,
    futures_subject,
    table_spec,
)
from mspd.futures.future_settings import Branching, ComparedFutures
from mspd.settings import check_key, require
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.jobs import feature_stores
from mspd.stages.study import Study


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
            require(
                family.retained(horizon, every, release),
                f"c5.releases: {release} leaves no frame of the horizon {horizon} to compare",
            )
        return self


def targets(study: Study[WithC5]) -> Targets:
    figures = [f"contrasts-{name}" for name in study.tested("c5")]
    return claim_targets("c5", figures) if figures else {}


def shared_stores(study: Study[WithC5], substrate: str) -> list[str]:
    """The stores of C2's futures if C5 reuses them as the winner's free ones, or else none."""
    shared = isinstance(study.experiment(substrate).c5, C5AtBranches)
    return feature_stores(study, substrate, "c2") if shared else []


def contrast(study: Study[WithC5], substrate: str) -> JobSpec:
    experiment = study.with_controls(substrate)
    _, futures, constraint, _ = experiment.branching("c5")
    assert constraint is not None
    return job_spec(
        "mspd.analyses.c5.contrast",
        continuations=ComparedFutures.part_of(futures),
        constraint=C5.part_of(constraint),
        every=experiment.metric.every,
        unit=experiment.unit,
    )


def table_stores(study: Study[WithC5]) -> list[str]:
    return [f"{name}/c5" for name in claim_substrates(study, "c5")]


def table(study: Study[WithC5]) -> JobSpec:
    subjects = (futures_subject(study, name, "c5") for name in study.tested("c5"))
    return table_spec("mspd.analyses.c5.table:table", subjects)


def figure(study: Study[WithC5], substrate: str) -> JobSpec:
    subject = futures_subject(study, substrate, "c5")
    return figure_spec("mspd.analyses.c5.figures:contrasts", subject)


ANALYSIS = Analysis(targets, experiment_keys=WithC5)
