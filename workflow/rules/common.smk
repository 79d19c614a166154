import hashlib
import os
import sys
from functools import cache
from pathlib import Path

from mspd.claims.n0_settings import FAMILY_NAMES
from mspd.errors import MspdError
from mspd.plan.extension_jobs import EXTENSIONS, ExtensionPlan
from mspd.plan.jobs import CLAIMS, Plan
from mspd.plan.launch import clear_stale_locks, interpreter
from mspd.plan.study import read
from mspd.report.catalogue import FIGURES, N0_FIGURES
from mspd.report.contents import heading
from mspd.workflow_files import ROOT
from snakemake.iocontainers import Wildcards
from snakemake.settings.types import DeploymentMethod


def asking(function, *arguments, **keywords):
    """Call the library. A refusal ends the run in one line, where Snakemake would add a traceback."""
    try:
        return function(*arguments, **keywords)
    except MspdError as error:
        sys.stdout.flush()
        print(f"mspd: {error}", file=sys.stderr, flush=True)
        os._exit(1)  # only while the DAG is built, when nothing is locked or running


asking(read, map(Path, workflow.configfiles))  # Snakemake would let a repeated key through
plan = asking(Plan, config)
extension = ExtensionPlan(plan)

PYTHON = interpreter(conda=DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method)
if workflow.is_main_process:
    clear_stale_locks()

RESULTS = plan.study.results
SUBSTRATE = f"{RESULTS}/stores/{{substrate}}"
GROUP = f"{SUBSTRATE}/group{{group}}"
LOGS = f"{RESULTS}/logs"
N0 = f"{RESULTS}/stores/n0"
EXTENSION = f"{RESULTS}/extensions/{{name,{'|'.join(EXTENSIONS)}}}"
ENCODER = f"{RESULTS}/encoder"

GPU = int(plan.study.device == "gpu")
CPU_ENV = str(ROOT / "envs" / "cpu.yaml")
DEVICE_ENV = str(ROOT / "envs" / ("cuda.yaml" if GPU else "cpu.yaml"))


wildcard_constraints:
    substrate=plan.name_pattern,
    claim="|".join(CLAIMS),
    group=r"\d+",
    shard=r"\d+",
    figure="|".join(FIGURES),


def job(stage, planner=plan):
    """A rule's main parameter: its settings and the fingerprint of its code."""
    return lambda wildcards: asking(getattr(planner, stage), **dict(wildcards.items()))


def upstream(name):
    """A rule's other parameter: a digest of the jobs that its inputs come from, at any depth.

    Snakemake remakes a missing file only for a job that it knows to be stale. Were a changed job
    interrupted, its output would be missing, and all that follows would pass for current.
    """
    return lambda wildcards: lineage(name, tuple(wildcards.items()))


@cache
def lineage(name, wildcards):
    digest = hashlib.sha256()
    for path in workflow.get_rule(name).expand_input(dict(wildcards))[0]:
        for maker in workflow.rules:
            if maker.is_producer(path):
                own = maker.get_wildcards(path)
                digest.update(maker.params.job(Wildcards(fromdict=own)).encode())
                digest.update(lineage(maker.name, tuple(own.items())).encode())
    return digest.hexdigest()[:16]


def command(stage, *inputs, gpu=False):
    """The shell command that runs `mspd.stages.<stage>` on the named inputs."""
    words = [
        f"{PYTHON} -m mspd.stages {stage} {{params.job:q}} --log {{log:q}} --threads {{threads}}"
    ]
    words += ["--gpu {resources.gpu}"] if gpu else []
    words += [f"--{name} {{input.{name}:q}}" for name in inputs]
    return " ".join([*words, "--output {output:q}"])


def shown(path, section, kind):
    """An output that the report holds, under a section that is given or follows from its name."""

    def part(name):
        return lambda wildcards: getattr(
            heading(plan, section, kind, dict(wildcards.items()), path), name
        )

    return report(
        path,
        caption=f"../report/{kind}.rst",
        category=part("category"),
        subcategory=part("subcategory"),
        labels=part("labels"),
    )


def tabled(stem, section, kind):
    return [f"{stem}.tex", f"{stem}.csv", shown(f"{stem}.html", section, kind)]


def drawn(stem, section, kind):
    return [shown(f"{stem}{suffix}", section, kind) for suffix in (".png", ".pdf")]


def memory(request):
    return lambda wildcards, attempt: attempt * plan.request(request).mem_mb


def minutes(request):
    return lambda wildcards, attempt: attempt * plan.request(request).runtime
