"""The audit's keys in the config, its targets, and the settings of its jobs."""

from typing import Self

from pydantic import model_validator

from mspd.analyses.audit import Audit
from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import figure_spec, subject_of
from mspd.errors import MspdError
from mspd.settings import require
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec, simulation_spec
from mspd.stages.study import Study


class WithAudit(Experiment):
    """An experiment that may have the audit's section."""

    audit: Audit | None = None
    """The stochasticity audit, for a simulator with noise of its own."""

    @model_validator(mode="after")
    def _audit_fits(self) -> Self:
        noisy = not self.audit or self.world.stochastic
        require(noisy, f"audit: {self.world.title} has no noise of its own to audit")
        return self


def _settings(study: Study[WithAudit], substrate: str) -> Audit:
    if (audit := study.experiment(substrate).audit) is None:
        raise MspdError(f"config key substrates.{substrate}.audit: is missing, but was asked for")
    return audit


def targets(study: Study[WithAudit]) -> Targets:
    return {"all": [f"figures/audit-{name}.png" for name in study.tested("audit")]}


def futures(study: Study[WithAudit], substrate: str, shard: str) -> JobSpec:
    experiment, audit = study.experiment(substrate), _settings(study, substrate)
    span = audit.shards[int(shard)]
    return simulation_spec(
        "mspd.analyses.audit.simulate",
        experiment.world,
        draws=True,
        audit=audit,
        sigma=experiment.spread_of_controls,
        shard=(span.start, span.stop),
    )


def embedding_stores(study: Study[WithAudit], substrate: str) -> list[str]:
    shards = range(len(_settings(study, substrate).shards))
    return [f"{substrate}/audit{shard}_embeddings" for shard in shards]


def contrast(study: Study[WithAudit], substrate: str) -> JobSpec:
    return job_spec("mspd.analyses.audit.contrast", audit=_settings(study, substrate))


def figure(study: Study[WithAudit], substrate: str) -> JobSpec:
    subject = subject_of(study, substrate, encoded=True)
    return figure_spec("mspd.analyses.audit.figure:audit", subject)


ANALYSIS = Analysis(targets, experiment_keys=WithAudit)
