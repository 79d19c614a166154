"""Our extension: do the claims hold on the experiments under `extensions.substrates`?"""

from collections.abc import Iterator
from typing import Any

from mspd.analyses import c2
from mspd.analyses.c1 import repeatability_of
from mspd.analyses.common.analysis import Stores, extension, named_stores
from mspd.analyses.common.contrasts import Contrast, Findings, findings_report, tested
from mspd.analyses.common.subject import Subject, subject_of
from mspd.analyses.common.text import failure_note
from mspd.errors import MspdError
from mspd.stages.study import Study
from mspd.stages.task import Arguments, Input, store

ANALYSIS = extension("substrates", None)
_CAPTION = "The paper's claims on more substrates; C5 is at its confirmatory horizon."
_AXES = {
    "C1": "difference in MSPD",
    "C2": "difference in future divergence",
    "C5": "difference in excess divergence",
}


def contrasts(stores: Stores, subject: Subject) -> Iterator[Contrast]:
    """Yield one contrast for each claim that was tested on this substrate."""
    first = stores[f"{subject.name}/c1"]
    name = f"optimised − random, {'fresh seeds' if subject.held_out else 'search contexts'}"
    repeatability = repeatability_of(first, held_out=subject.held_out)
    yield tested("C1", name, first["contrast"], **repeatability)
    if (second := stores.get(f"{subject.name}/c2")) and "contrast" in second:
        yield tested("C2", "high − low ΔH", second["contrast"])
    elif second:
        row = c2.record(second)
        found = {"groups": row["groups"], "median_contrast": row["pearson"]}
        found |= {"p_value": row["p_value"], "low": row["pearson_low"], "high": row["pearson_high"]}
        yield Contrast("C2", "Pearson r, Fisher interval", found | {"level": 0.95})
    if fifth := stores.get(f"{subject.name}/c5"):
        horizon = fifth.attrs["settings"]["constraint"]["confirmatory"]
        yield tested("C5", "optimised − random", fifth["contrast"].sel(horizon=horizon))


def findings(stores: Stores, subjects: list[Subject]) -> Findings:
    """Tests C1, C2 and C5 on substrates that the paper does not use. An interval wholly above 0
    supports the claim there, and one that spans 0 leaves it open. Each substrate has its own units,
    so compare signs between them, not sizes."""
    found, pictures, notes = {}, {}, [_CAPTION]
    for subject in subjects:
        found[subject] = list(contrasts(stores, subject))
        failed = int(stores[f"{subject.name}/c1"]["failed"].sum())
        notes.append(failure_note(failed, subject.title, "score 0 in C1"))
        if futures := stores.get(f"{subject.name}/pictures"):
            pictures[subject] = futures["images"][0]
    title = "the claims on more substrates"
    return Findings(found, " ".join(filter(None, notes)), title, _AXES, pictures=pictures)


@findings_report("substrates", findings)
def more_substrates_report(study: Study[Any]) -> Arguments:
    if not study.further_experiments:
        raise MspdError("config key extensions.substrates: is missing, but its table was asked for")
    stores, subjects = dict[str, Input](), []
    for name in study.further_experiments:
        experiment = study.experiment(name)
        branched = sorted(experiment.branchings)
        stores |= named_stores(f"{name}/{claim}" for claim in ("c1", *branched))
        if branched:  # Its futures begin with a picture of the winner.
            stores[f"{name}/pictures"] = store(f"{name}/group0/{branched[0]}_futures")
        subjects.append(subject_of(study, name, encoded=experiment.embeds_futures))
    return {"stores": stores, "subjects": subjects}
