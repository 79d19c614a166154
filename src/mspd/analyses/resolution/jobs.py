"""The targets of the resolution diagnostics, and the settings of their jobs."""

from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import figure_spec, subject_of
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study


def targets(study: Study[Experiment]) -> Targets:
    moving = [name for name, each in study.experiments.items() if each.world.laws == "displacement"]
    return {"all": [f"figures/resolution-{name}.png" for name in moving]}


def measure(study: Study[Experiment], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    metric, period = experiment.metric, experiment.world.period
    return job_spec("mspd.analyses.resolution.measure", metric=metric, period=period)


def figure(study: Study[Experiment], substrate: str) -> JobSpec:
    return figure_spec("mspd.analyses.resolution.figure:resolution", subject_of(study, substrate))


ANALYSIS = Analysis(targets)
