"""The key `extensions.roles`, its target, and the settings of its jobs."""

from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import extension_spec, extension_substrates, subject_of
from mspd.analyses.n0 import N0
from mspd.analyses.roles import Clustering, Roles
from mspd.errors import MspdError
from mspd.settings import Settings
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec, simulation_spec
from mspd.stages.study import Study

KEY = "extensions.roles"


class ExtensionKeys(Settings):
    """This extension's key under `extensions`."""

    roles: Roles | None = None
    """Does MSPD select the lag that separates roles best?"""


def targets(study: Study[Experiment]) -> Targets:
    return extension_targets("roles", study.has(KEY))


def in_winners(study: Study[Experiment], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    if experiment.metric.kind != "displacement" or len(experiment.metric.lags) < 2:
        raise MspdError(
            f"config key {KEY}.substrates: {substrate} needs moving carriers and at least two lags"
        )
    return simulation_spec(
        "mspd.analyses.roles.in_winners",
        experiment.world,
        draws=True,
        metric=experiment.metric,
        clustering=Clustering.part_of(study.section(KEY, Roles)),
    )


def in_families(study: Study[Experiment]) -> JobSpec:
    n0 = study.section("n0", N0)
    return job_spec(
        "mspd.analyses.roles.in_families",
        families=["S4", "S6", "S7", "S8"],
        metric=n0.scale_metric,
        clustering=Clustering.part_of(study.section(KEY, Roles)),
        seed=n0.seed,
        seeds=n0.seeds,
        particles=n0.particles,
    )


def _substrates(study: Study[Experiment]) -> list[str]:
    return extension_substrates(study, study.section(KEY, Roles).substrates, f"{KEY}.substrates")


def report_stores(study: Study[Experiment]) -> list[str]:
    return [f"{name}/roles" for name in (*_substrates(study), "n0")]


def report(study: Study[Experiment]) -> JobSpec:
    subjects = (subject_of(study, name, KEY, "n0") for name in _substrates(study))
    return extension_spec("mspd.analyses.roles.report", subjects)


ANALYSIS = Analysis(targets, extension_keys=ExtensionKeys)
