"""The target and the table's job for `extensions.substrates`.

The experiments themselves are run by the shared Snakemake rules.
"""

from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import extension_spec, subject_of
from mspd.errors import MspdError
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec
from mspd.stages.study import Study


def targets(study: Study[Experiment]) -> Targets:
    return extension_targets("substrates", study.further_experiments)


def report_stores(study: Study[Experiment]) -> list[str]:
    """The stores of each claim's contrast, and one store of futures to take a picture from."""
    if not study.further_experiments:
        raise MspdError("config key extensions.substrates: is missing, but its table was asked for")
    stores = []
    for name in study.further_experiments:
        branched = sorted(study.experiment(name).branchings)
        stores += [f"{name}/{claim}" for claim in ("c1", *branched)]
        stores += [f"{name}/group0/{claim}_futures" for claim in branched[:1]]
    return stores


def report(study: Study[Experiment]) -> JobSpec:
    subjects = (
        subject_of(study, name, encoded=study.experiment(name).embeds_futures)
        for name in study.further_experiments
    )
    return extension_spec("mspd.analyses.more_substrates.report", subjects)


ANALYSIS = Analysis(targets)
