"""The targets that list what searches found, and the settings of their jobs."""

from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import subject_of, table_spec
from mspd.errors import MspdError
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.jobs import group_stores
from mspd.stages.study import Study


def targets(study: Study[Experiment]) -> Targets:
    swept = [name for name, each in study.experiments.items() if each.world.binary_parameters]
    atlases = [f"atlas/{name}_table.tex" for name in swept]
    return {"showcase": ["winners_table.tex", *atlases]} if study.experiments else {}


def table_stores(study: Study[Experiment]) -> list[str]:
    return [s for name in study.experiments for s in group_stores(study, name, "checkpoint")]


def table(study: Study[Experiment]) -> JobSpec:
    subjects = (subject_of(study, name) for name in study.experiments)
    return table_spec("mspd.analyses.winners.table:table", subjects)


def atlas(study: Study[Experiment], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    if not experiment.world.binary_parameters:
        raise MspdError(
            f"an atlas needs a sweep of binary rules, but {substrate} has no such rules"
        )
    return simulation_spec(
        "mspd.analyses.winners.atlas",
        experiment.world,
        experiment.search.metric.implementation,
        metric=experiment.search.metric,
        subject=subject_of(study, substrate),
    )


ANALYSIS = Analysis(targets)
