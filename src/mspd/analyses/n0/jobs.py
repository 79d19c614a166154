"""N0's key in the config, its targets, and the settings of its jobs."""

from typing import Any

from mspd.analyses.common.analysis import Analysis, Targets, claim_targets
from mspd.analyses.common.report_jobs import figure_spec, origin_of
from mspd.analyses.n0 import FAMILY_NAMES, N0
from mspd.settings import Settings
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study


class TopLevelKeys(Settings):
    """N0's key in the config."""

    n0: N0 | None = None
    """The synthetic calibration; null leaves it out."""


def targets(study: Study[Any]) -> Targets:
    figures = ["summary", "heatmaps", "montage", "convergence"]
    return claim_targets("n0", figures) if study.has("n0") else {}


def family(study: Study[Any], family: str) -> JobSpec:
    """Describe the job that scores one family. `S7_wide` is S7 scored with `n0.scale_metric`."""
    n0, name = study.section("n0", N0), family.removesuffix("_wide")
    return job_spec(
        "mspd.analyses.n0.score_family",
        family=name,
        metric=n0.metric if name == family else n0.scale_metric,
        seed=n0.seed,
        seeds=n0.seeds,
        particles=n0.particles,
    )


def convergence(study: Study[Any]) -> JobSpec:
    n0, stage = study.section("n0", N0), "mspd.analyses.n0.convergence"
    return job_spec(stage, seed=n0.seed, seeds=n0.seeds, sizes=n0.convergence)


def family_stores(study: Study[Any]) -> list[str]:
    return [f"n0/{name}" for name in FAMILY_NAMES]


def tables(study: Study[Any]) -> JobSpec:
    return job_spec("mspd.analyses.n0.tables", origin=origin_of(study, "n0"))


def figure_stores(study: Study[Any], figure: str) -> list[str]:
    return ["n0/convergence"] if figure == "convergence" else family_stores(study)


def figure(study: Study[Any], figure: str) -> JobSpec:
    return figure_spec(f"mspd.analyses.n0.figures:{figure}", origin_of(study, "n0"))


ANALYSIS = Analysis(targets, top_level_keys=TopLevelKeys)
