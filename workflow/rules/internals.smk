# All that uses more of Snakemake than its documented interface. pyproject.toml pins the versions
# that it is tested with, by the tests in tests/workflow/.
#
# Snakemake judges results by file times and its own metadata, and deletes them before it remakes
# them. Our results are judged by their records (mspd.stages.recipe), and each job replaces its own.
# Rules that a user adds are left to Snakemake.
import os
import sys
from contextlib import contextmanager
from functools import cache
from pathlib import Path

from mspd.errors import MspdError
from mspd.stages.fingerprint import cache_until_edit, forget_if_edited
from mspd.stages.job_spec import JobSpec
from mspd.stages.recipe import Recipe
from mspd.study.slurm_states import reporting_ended_jobs
from snakemake.dag import DAG
from snakemake.iocontainers import Wildcards
from snakemake.jobs import Job, Reason
from snakemake.scheduling.job_scheduler import JobScheduler
from snakemake.settings.types import DeploymentMethod, SharedFSUsage

CONFIG_FILES = list(workflow.configfiles)
USES_CONDA = DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
IS_MAIN_PROCESS = workflow.is_main_process
PREFIX = os.path.dirname(workflow.modifier.path_modifier.modify("results", "output"))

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
        os._exit(1)  # only while the DAG is built, when nothing is locked or running


def runs_a_stage(some_rule):
    """Whether a rule is derived from our templates."""
    return all(callable(some_rule.params.get(name)) for name in ("stage", "job", "expected"))


def is_ours(job):
    return not job.is_group() and runs_a_stage(job.rule)


@cache
def maker_of(path):
    """The one of our rules that makes a path, or None for a file of the user's."""
    return next((r for r in workflow.rules if runs_a_stage(r) and r.is_producer(path)), None)


def read_by_job(inputs):
    """A job's inputs, but for the one named `after`, which it only waits for."""
    return [path for path in inputs if path not in inputs.get("after", [])]


@cache_until_edit
def recipe_of(path):
    """The job that makes one of our results, whether or not that job is part of this run."""
    maker = maker_of(str(path))
    values = maker.get_wildcards(str(path))
    wildcards = Wildcards(fromdict=values)
    inputs = read_by_job(maker.expand_input(values)[0])
    return Recipe(
        JobSpec(maker.params.stage(wildcards), maker.params.job(wildcards)),
        [(Path(each), bool(maker_of(str(each)))) for each in inputs],
        [Path(each) for each in maker.expand_output(values)[0]],
    )


class Verdict(Reason):
    """Why one of our jobs runs. What Snakemake notes of file times and metadata is ignored."""

    def __init__(self, stale):
        super().__init__()
        self.stale = stale

    def __bool__(self):
        return bool(self.stale or self.forced or self.updated_input_run) and not self.finished

    def __str__(self):
        if self.forced:
            return "Forced execution"
        return self.stale or "It runs if an earlier job of this run changes one of its inputs"

    def get_names(self):
        if self.forced:
            yield "forced"
        else:
            yield "results that are missing or not current" if self.stale else "inputs may change"

    def is_provenance_triggered(self):
        return False


@cache
def verdict_on(dag, job):
    if not IS_MAIN_PROCESS:
        return Verdict("The main process submitted it")
    # Snakemake takes an existing input as it is if it finds no way to make it.
    planned = {path for paths in dag.dependencies[job].values() for path in paths}
    with refusal_in_one_line():
        for path in job.input:
            if path not in planned and maker_of(str(path)) and (why := recipe_of(path).why_stale()):
                raise MspdError(f"{path} is not current, and this run cannot remake it: {why}")
    verdict = Verdict(recipe_of(job.output[0]).why_stale())
    # Snakemake does not mark a forced job as such if it follows another job that runs.
    verdict.forced = job.rule in dag.forcerules or not dag.forcefiles.isdisjoint(job.output)
    return verdict


def overrides(owner):
    """Replace the method of the same name. The replacement gets the original as first argument."""

    def decorate(function):
        original = getattr(owner, function.__name__)
        setattr(owner, function.__name__, lambda *args, **kw: function(original, *args, **kw))

    return decorate


@overrides(DAG)
def init(original, dag, **options):
    """Refuse the ways of running that cannot work, which are known only now."""
    remote, shared = workflow.remote_execution_settings, workflow.storage_settings.shared_fs_usage
    needed = {SharedFSUsage.INPUT_OUTPUT, SharedFSUsage.PERSISTENCE, SharedFSUsage.SOURCES}
    with refusal_in_one_line():
        if remote and remote.immediate_submit:
            raise MspdError(
                "--immediate-submit is not supported, since jobs need the main process to stay "
                "alive; run that in tmux, or as a job of its own"
            )
        if not needed <= shared or workflow.storage_settings.default_storage_provider:
            raise MspdError(
                "executors without a shared file system (--shared-fs-usage, "
                "--default-storage-provider) are not supported, since jobs read and resume their "
                "stores in the study's folder"
            )
    # Locally, the default limit of 100 new jobs a second only wakes the scheduler ever more often.
    limit = workflow.scheduling_settings and workflow.scheduling_settings.max_jobs_per_timespan
    if workflow.local_exec and limit and (limit.max_jobs, limit.timespan) == (100, 1):
        workflow.scheduling_settings.max_jobs_per_timespan = None
    return original(dag, **options)


@overrides(DAG)
def reason(original, dag, job):
    return verdict_on(dag, job) if is_ours(job) else original(dag, job)


@overrides(DAG)
async def incomplete_files(original, dag):
    """An interrupted job of ours leaves its earlier result or the new one, and never a part."""
    return [path for path in await original(dag) if not maker_of(str(path))]


@overrides(DAG)
async def check_output_mtime(original, dag, job, outputs):
    if not is_ours(job):
        await original(dag, job, outputs)


@overrides(Job)
async def remove_existing_output(original, job):
    if not is_ours(job):
        await original(job)


@overrides(Job)
async def cleanup(original, job, skipped):
    """Snakemake would delete the earlier results of a job that fails."""
    if not is_ours(job):
        await original(job, skipped)


FOLLOWERS = {}
"""By the first output of a job that is being started: the jobs that its process runs after it."""


def followers_of(dag, first):
    """The jobs that wait only for `first` and each other, and need no more than it has.

    A search is never among them. It runs long, and until the process ends, Snakemake cannot start
    the other jobs that wait for `first`.
    """

    def can_follow(job):
        waits_for = [other for other in dag.dependencies[job] if other not in chain]
        return (
            is_ours(job)
            and dag.needrun(job)
            and not dag.reason(job).forced
            and all(dag.finished(other) or not dag.needrun(other) for other in waits_for)
            and job.threads == first.threads
            and job.resources.mem_mb <= first.resources.mem_mb
            and job.resources.gpu == first.resources.gpu
            and not recipe_of(job.output[0]).spec.stage.endswith(".search")
        )

    chain = [first]
    for leader in chain:  # the loop also reaches the jobs that it appends
        for job in dag.depending[leader]:
            if job not in chain and can_follow(job):
                chain.append(job)
    return chain[1:]


@overrides(JobScheduler)
def run(original, scheduler, jobs, executor=None):
    """Start no job that turns out to be current, as a follower or because its inputs came out as
    they were."""
    forget_if_edited()
    needed = []
    for job in jobs:
        optional = is_ours(job) and not (scheduler.dryrun or workflow.dag.reason(job).forced)
        if optional and not recipe_of(job.output[0]).why_stale():
            scheduler.finish_callback(job)
        else:
            needed.append(job)
            if is_ours(job) and workflow.local_exec and not scheduler.dryrun:
                FOLLOWERS[str(job.output[0])] = followers_of(workflow.dag, job)
                job.reset_params_and_resources()
    if needed:
        original(scheduler, needed, executor)
