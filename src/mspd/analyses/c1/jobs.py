"""C1's keys in the config, its targets, and what its jobs are told."""

from typing import Self

from pydantic import model_validator

from mspd.analyses.c1 import C1, C1Score
from mspd.analyses.common.analysis import Analysis, Targets, claim_targets
from mspd.analyses.common.report_jobs import claim_substrates, figure_spec, subject_of, table_spec
from mspd.errors import MspdError
from mspd.settings import require
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study
from mspd.substrates.flow_lenia.world import FlowLeniaWorld

_PAPER_SPREAD = 0.2
"""The standard deviation of the paper's first generations and controls."""


class WithC1(Experiment):
    """An experiment with C1's section."""

    c1: C1
    """Which score C1 reports."""

    @property
    def reported_lags(self) -> tuple[int, ...]:
        """The lags at which C1 may report a group."""
        return self.search.metric.lags if self.c1.lag == "search" else (self.c1.lag,)

    @model_validator(mode="after")
    def _c1_fits(self) -> Self:
        missing = [lag for lag in self.reported_lags if lag not in self.metric.lags]
        require(not missing, f"metric.lags: lacks {missing}, which c1.lag ({self.c1.lag}) needs")
        return self


def repeated_on_fresh_contexts(experiment: WithC1) -> bool:
    """Whether the variant `NAME.fresh` is replayed as well."""
    return experiment.replay.contexts in ("search", 1) and experiment.c1.fresh_contexts is not None


def on_fresh_contexts(study: Study[WithC1], name: str, suffix: str = "fresh") -> WithC1:
    """The variant `NAME.fresh`: the same experiment, replayed on contexts that chose nothing."""
    experiment = study.experiment(name)
    key, count = f"substrates.{name}.c1.fresh_contexts", experiment.c1.fresh_contexts
    if repeated_on_fresh_contexts(experiment):
        return experiment.varied({"replay": {"contexts": count}}, key)
    if experiment.replay.contexts == "search":
        raise MspdError(f"config key {key}: is missing, but a replay on fresh contexts needs it")
    return experiment


def targets(study: Study[WithC1]) -> Targets:
    figures = []
    for name, experiment in study.experiments.items():
        search = "sweep_ranking" if experiment.search.strategy.binary else "search_curves"
        kinds = ["groups", search]
        if len(experiment.metric.lags) > 1:
            kinds.append("lag_profiles")
        figures += [f"{kind}-{name}" for kind in kinds]
    return claim_targets("c1", figures) if figures else {}


def contrast(study: Study[WithC1], substrate: str) -> JobSpec:
    experiment = study.with_controls(substrate)
    score = C1Score.part_of(experiment.c1)
    return job_spec("mspd.analyses.c1.contrast", c1=score, unit=experiment.unit)


def table_stores(study: Study[WithC1]) -> list[str]:
    names = claim_substrates(study, "c1")
    fresh = [f"{n}.fresh" for n in names if repeated_on_fresh_contexts(study.experiment(n))]
    return [f"{name}/c1" for name in names + fresh]


def _departures(experiment: Experiment) -> tuple[str, ...]:
    """Return phrases for how a Flow-Lenia and the law of its rules differ from the paper's."""
    if not isinstance(experiment.world, FlowLeniaWorld):
        return ()
    phrases, spread = experiment.world.departures(), experiment.search.strategy.spread
    if spread not in (None, _PAPER_SPREAD):
        phrases.append(f"rules spread by {spread:g}")
    return tuple(phrases)


def table(study: Study[WithC1]) -> JobSpec:
    subjects = (
        subject_of(study, name).model_copy(update={"departures": _departures(experiment)})
        for name, experiment in study.experiments.items()
    )
    return table_spec("mspd.analyses.c1.table:table", subjects)


def luck(study: Study[WithC1], substrate: str) -> JobSpec:
    score = C1Score.part_of(study.experiment(substrate).c1)
    return job_spec("mspd.analyses.c1.luck", c1=score, subject=subject_of(study, substrate))


def figure(study: Study[WithC1], figure: str, substrate: str) -> JobSpec:
    return figure_spec(f"mspd.analyses.c1.figures:{figure}", subject_of(study, substrate))


def search_figure(study: Study[WithC1], figure: str, substrate: str) -> JobSpec:
    return figure_spec(f"mspd.analyses.c1.search_figures:{figure}", subject_of(study, substrate))


ANALYSIS = Analysis(targets, experiment_keys=WithC1, variants={"fresh": on_fresh_contexts})
