import hashlib
import sys
from functools import cache
from pathlib import Path

from mspd.claims.n0_settings import FAMILY_NAMES
from mspd.errors import MspdError
from mspd.plan.jobs import CLAIMS, Plan
from mspd.plan.launch import clear_stale_locks, expose_library
from mspd.plan.study import read
from mspd.report.catalogue import FIGURES, N0_FIGURES
from mspd.workflow_files import ROOT
from snakemake.iocontainers import Wildcards
from snakemake.settings.types import DeploymentMethod

try:
    read(map(Path, workflow.configfiles))  # Snakemake would let a repeated key through
    plan = Plan(config)
except MspdError as error:
    sys.exit(f"mspd: {error}")

expose_library(
    other_environment=DeploymentMethod.CONDA in workflow.deployment_settings.deployment_method
)
if workflow.is_main_process:
    clear_stale_locks()

RESULTS = plan.study.results
SUBSTRATE = f"{RESULTS}/stores/{{substrate}}"
GROUP = f"{SUBSTRATE}/group{{group}}"
LOGS = f"{RESULTS}/logs"
N0 = f"{RESULTS}/stores/n0"
ENCODER = f"{RESULTS}/encoder"

GPU = int(plan.study.device == "gpu")
CPU_ENV = str(ROOT / "envs" / "cpu.yaml")
DEVICE_ENV = str(ROOT / "envs" / ("cuda.yaml" if GPU else "cpu.yaml"))


wildcard_constraints:
    substrate="|".join(plan.experiments) or "(?!)",
    group=r"\d+",
    shard=r"\d+",
    figure="|".join(FIGURES),


def job(stage):
    """A rule's main parameter: its settings and the fingerprint of its code."""
    return lambda wildcards: getattr(plan, stage)(**dict(wildcards.items()))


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
        f"python3 -m mspd.stages {stage} {{params.job:q}} --log {{log:q}} --threads {{threads}}"
    ]
    words += ["--gpu {resources.gpu}"] if gpu else []
    words += [f"--{name} {{input.{name}:q}}" for name in inputs]
    return " ".join([*words, "--output {output:q}"])


def memory(request):
    return lambda wildcards, attempt: attempt * plan.request(request).mem_mb


def minutes(request):
    return lambda wildcards, attempt: attempt * plan.request(request).runtime


def per_group(substrate, name):
    groups = range(plan.experiments[substrate].groups)
    return expand(f"{GROUP}/{name}.zarr", substrate=substrate, group=groups)


def search_shards(substrate, group):
    shards = range(len(plan.experiments[substrate].search.shards))
    return expand(f"{GROUP}/search{{shard}}.zarr", substrate=substrate, group=group, shard=shards)


def features(substrate, claim):
    """What a claim's distance reads: embeddings, or the frames themselves."""
    kind = "embeddings" if plan.embedded(substrate, claim) else "futures"
    return per_group(substrate, f"{claim}_{kind}")


def audit_embeddings(wildcards):
    shards = range(len(plan.experiments[wildcards.substrate].audit.shards))
    pattern = f"{SUBSTRATE}/audit{{shard}}_embeddings.zarr"
    return expand(pattern, substrate=wildcards.substrate, shard=shards)


def figure_stores(wildcards):
    substrate, reads = wildcards.substrate, FIGURES[wildcards.figure].reads
    if reads == "search":
        return search_shards(substrate, range(plan.experiments[substrate].groups))
    return expand(f"{SUBSTRATE}/{reads}.zarr", substrate=substrate)


def figures(claim=None):
    names = plan.figures(claim)
    if plan.study.n0 and claim in (None, "n0"):
        names += [f"n0_{name}" for name in N0_FIGURES]
    return expand(f"{RESULTS}/figures/{{name}}.png", name=names)


def claims():
    """The claims that the config tests."""
    return ["n0"] * bool(plan.study.n0) + [claim for claim in CLAIMS if plan.tested(claim)]


def tables():
    names = claims() + ["tracks"] * bool(plan.study.tracks)
    return expand(f"{RESULTS}/{{name}}_table.tex", name=names)
