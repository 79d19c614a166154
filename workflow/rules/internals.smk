# All that goes beyond Snakemake's documented interface: some settings are read off `workflow`, and
# two methods are replaced. Snakemake judges results by file times and its own metadata, and deletes
# them before it remakes them. Ours are judged by their records (mspd.stages.task), and each job
# replaces its own. Rules that a user adds are left to Snakemake.
import os
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from mspd.errors import MspdError
from mspd.study import launch
from mspd.study.slurm_states import reporting_ended_jobs
from snakemake.dag import DAG
from snakemake.io import _IOFile
from snakemake.jobs import Reason
from snakemake.settings.types import DeploymentMethod, SharedFSUsage

# Snakemake lists the command line's files first, although it merges them last.
CONFIG_FILES = list(map(Path, [*workflow.configfiles, *workflow.config_settings.configfiles]))
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
IS_MAIN_PROCESS = workflow.is_main_process
PREFIX = os.path.dirname(workflow.modifier.path_modifier.modify("results", "output"))
OUR_RESULTS = {}
"""The outputs and logs of our jobs that Snakemake has looked at, each with its study's graph."""

if slurm := sys.modules.get("snakemake_executor_plugin_slurm"):
    slurm.query_job_status = reporting_ended_jobs(slurm.query_job_status)


@contextmanager
def refusal_in_one_line():
    """End the run with the library's message, to which Snakemake would add a traceback."""
    try:
        yield
    except MspdError as error:
        sys.stdout.flush()
        print(f"mspd: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # only while the DAG is built, when nothing is running


@cache
def check_way_of_running():
    """Refuse the ways of running that cannot work. They are known only once the DAG is built."""
    remote, storage = workflow.remote_execution_settings, workflow.storage_settings
    needed = {SharedFSUsage.INPUT_OUTPUT, SharedFSUsage.PERSISTENCE, SharedFSUsage.SOURCES}
    if remote and remote.immediate_submit:
        raise MspdError(
            "--immediate-submit is not supported, since jobs need the main process to stay alive; "
            "run that in tmux, or as a job of its own"
        )
    if not needed <= storage.shared_fs_usage or storage.default_storage_provider:
        raise MspdError(
            "executors without a shared file system (--shared-fs-usage, --default-storage-provider) "
            "are not supported, since jobs read and resume their stores in the study's folder"
        )
    # Locally, the default limit of 100 new jobs a second only wakes the scheduler ever more often.
    limit = workflow.scheduling_settings and workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduling_settings.max_jobs_per_timespan = None


class Verdict(Reason):
    """Why one of our jobs runs. What Snakemake notes of file times and metadata is ignored."""

    def __init__(self, why):
        super().__init__()
        self.why = why

    def __bool__(self):
        return bool(self.why or self.updated_input_run) and not self.finished

    def __str__(self):
        return self.why or "It runs if an earlier job of this run changes one of its inputs"

    def get_names(self):
        yield "results that are missing, forced or perhaps not current"

    def is_provenance_triggered(self):
        return False


@cache
def verdict_on(dag, job):
    first, settings = str(job.output[0]), workflow.dag_settings
    if not IS_MAIN_PROCESS:
        return Verdict("The main process submitted it")
    with refusal_in_one_line():
        check_way_of_running()
        # Snakemake also forces the files of a job that was killed, which need no forcing here.
        by_file = (settings.forcerun or settings.forcetargets) and dag.forcefiles & set(job.output)
        by_name = job.rule in dag.forcerules
        if by_file or by_name:
            launch.note("forced", first).touch()
            return Verdict("Forced execution")
        return Verdict(OUR_RESULTS[first].why_it_runs(Path(first)))


def reason(dag, job, original=DAG.reason):
    is_ours = not job.is_group() and job.output and str(job.output[0]) in OUR_RESULTS
    return verdict_on(dag, job) if is_ours else original(dag, job)


async def remove(file, original=_IOFile.remove, **options):
    if str(file) not in OUR_RESULTS or "--delete-all-output" in sys.argv:
        await original(file, **options)


DAG.reason, _IOFile.remove = reason, remove
