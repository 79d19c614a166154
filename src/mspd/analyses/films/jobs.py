"""The films' target, and what their jobs are told."""

from typing import Any

from mspd.analyses.c1.jobs import WithC1
from mspd.analyses.c5 import C5
from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import subject_of
from mspd.futures.future_settings import Continuations
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.jobs import branched_stores
from mspd.stages.study import Study

CLAIMS = ("c1", "c2", "c5")
"""The claims that have a film."""


def targets(study: Study[WithC1]) -> Targets:
    return {"films": [f"films/{claim}-{n}.gif" for claim in CLAIMS for n in study.tested(claim)]}


def film_stores(study: Study[WithC1], claim: str, substrate: str) -> list[str]:
    """The first group's replay for C1, or its branch states; for C2, with their ΔH map."""
    own = f"{substrate}/group0/{'replay' if claim == 'c1' else f'{claim}_branch'}"
    return [
        own,
        *(branched_stores(study, substrate, claim, "delta_h", "0") if claim == "c2" else []),
    ]


def film(study: Study[WithC1], claim: str, substrate: str) -> JobSpec:
    experiment = (study.with_controls if claim == "c1" else study.experiment)(substrate)
    settings: dict[str, Any] = {"metric": experiment.metric, "lag": experiment.c1.lag}
    if claim != "c1":
        _, futures, constraint, _ = experiment.branching(claim)
        settings = {"continuations": Continuations.part_of(futures)}
        settings["constraint"] = constraint and C5.part_of(constraint)
    return simulation_spec(
        "mspd.analyses.films.claim_film",
        experiment.world,
        experiment.metric.implementation,
        *filter(None, [experiment.world.painter]),
        draws=True,
        note=f"Group 0. Preset {subject_of(study, substrate).preset}.",
        **settings,
    )


ANALYSIS = Analysis(targets)
