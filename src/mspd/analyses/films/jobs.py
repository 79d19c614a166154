"""The films' target, and what their jobs are told."""

from typing import Any

from mspd.analyses.c1 import C1Score
from mspd.analyses.c1.jobs import WithC1
from mspd.analyses.c5 import C5
from mspd.analyses.common.analysis import Analysis, Targets
from mspd.analyses.common.report_jobs import caption_of, subject_of
from mspd.futures.future_settings import Continuations
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.jobs import branched_stores
from mspd.stages.study import Study

CLAIMS = ("c1", "c2", "c5")
"""The claims that have a film."""


def targets(study: Study[WithC1]) -> Targets:
    return {"films": [f"films/{claim}-{n}.gif" for claim in CLAIMS for n in study.tested(claim)]}


def film_stores(study: Study[WithC1], number: str, substrate: str) -> list[str]:
    """The first group's stores from which the film of claim C`number` is made."""
    group = f"{substrate}/group0"
    if number == "1":
        return [f"{group}/replay", f"{group}/delta_h"]
    maps = branched_stores(study, substrate, "c2", "delta_h", "0") if number == "2" else []
    return [f"{group}/c{number}_branch", *maps]


def film(study: Study[WithC1], number: str, substrate: str) -> JobSpec:
    claim = f"c{number}"
    experiment = (study.with_controls if claim == "c1" else study.experiment)(substrate)
    settings: dict[str, Any] = {"c1": C1Score.part_of(experiment.c1)}
    if claim != "c1":
        _, futures, constraint, _ = experiment.branching(claim)
        settings = {"continuations": Continuations.part_of(futures)}
        settings["constraint"] = constraint and C5.part_of(constraint)
    return simulation_spec(
        "mspd.analyses.films.claim_film",
        experiment.world,
        *filter(None, [experiment.world.painter]),
        draws=True,
        note=f"Group 0. Preset {subject_of(study, substrate).preset}.",
        caption=caption_of(__name__, "film", number=number),
        **settings,
    )


ANALYSIS = Analysis(targets)
