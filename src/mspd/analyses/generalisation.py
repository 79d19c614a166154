"""Our extension: is C1 more than a lucky pick? The shared rules run its searches, as variants."""

from collections.abc import Iterator

import xarray as xr

from mspd.analyses.c1 import WithC1, on_fresh_contexts, repeatability_of
from mspd.analyses.common.analysis import Stores, extension, listed_substrates, named_stores
from mspd.analyses.common.contrasts import Contrast, Findings, findings_report, tested
from mspd.analyses.common.subject import Subject, subject_of
from mspd.errors import MspdError
from mspd.search.evolution import Evolution
from mspd.settings import Names, Settings
from mspd.stages.study import Study
from mspd.stages.task import Arguments

KEY = "extensions.generalisation"
_CAPTION = (
    "Whether C1 is more than a lucky pick. The random search makes as many evaluations, on the "
    "same contexts, from the law of a first generation. Redrawn − fixed compares the winners of "
    "searches that do and do not draw new contexts for each generation. Contrasts are of post-hoc "
    "MSPD, each winner at its own reported lag, unless they name the search's objective or the "
    "amplitude."
)


class Generalisation(Settings):
    """Repeats C1 on fresh seeds, against a random search, and with contexts redrawn or fixed."""

    substrates: Names
    """Experiments that are searched by an evolution strategy."""


def other_search(study: Study[WithC1], name: str, suffix: str) -> WithC1:
    """Return the experiment `name` with another search, and replayed on fresh contexts.

    The suffix `random` gives a random search of the same budget. `redrawn` draws new contexts for
    each generation, and `fixed` keeps the same ones.
    """
    experiment, key = on_fresh_contexts(study, name), f"{KEY}.substrates"
    strategy = experiment.search.strategy
    if not isinstance(strategy, Evolution):
        raise MspdError(f"config key {key}: {name} is not searched by an evolution strategy")
    budget = strategy.model_dump(include={"iterations", "population", "sigma"})
    searches = {
        "random": {"strategy": {"kind": "random", **budget}},
        "redrawn": {"redraw_contexts": True},
        "fixed": {"redraw_contexts": False},
    }
    # Only the winners are compared, so one control is enough.
    return experiment.varied({"search": searches[suffix], "controls": {"count": 1}}, key)


ANALYSIS = extension(
    "generalisation", Generalisation, variants={"random|redrawn|fixed": other_search}
)


def contrasts(stores: Stores, subject: Subject) -> Iterator[Contrast]:
    """Yield one substrate's contrasts.

    Its winners are compared with their controls and with those of a random search. The winners of
    searches that redraw their contexts are also compared with those of searches that do not.
    """
    name = subject.name
    own = stores[f"{name}/c1"]
    fresh = stores.get(f"{name}.fresh/c1", own)
    redrawn, fixed = (stores.get(f"{name}.{kind}/c1", fresh) for kind in ("redrawn", "fixed"))

    def lead(first: xr.Dataset, second: xr.Dataset, score: str) -> xr.DataArray:
        a, b = (store[score].isel(member=0).median("context") for store in (first, second))
        return a - b

    def objective(block: str, group: int) -> float:
        return stores[f"{block}/group{group}/checkpoint"].attrs["objective"]

    if not subject.held_out:
        yield tested("C1", "winner − controls, search contexts", own["contrast"])
    columns = repeatability_of(fresh, held_out=True)
    yield tested("C1", "winner − controls, fresh seeds", fresh["contrast"], **columns)
    leads = [objective(name, g) - objective(f"{name}.random", g) for g in range(own.sizes["group"])]
    yield tested("C1", "winner − best random, search's objective", leads)
    suffixes = {"mspd": ""}
    if subject.amplitude_in_objective:
        suffixes["amplitude"] = " (amplitude)"
    for score, suffix in suffixes.items():
        against = lead(fresh, stores[f"{name}.random/c1"], score)
        yield tested("C1", f"winner − best random, fresh seeds{suffix}", against)
        yield tested("C1", f"redrawn − fixed, fresh seeds{suffix}", lead(redrawn, fixed, score))


def findings(stores: Stores, subjects: list[Subject]) -> Findings:
    """Tests whether C1 is more than a lucky pick. A contrast that is positive on the search's
    contexts but not on fresh seeds is selection; one that is not positive against a random search
    of equal budget means that the strategy added nothing."""
    found = {subject: list(contrasts(stores, subject)) for subject in subjects}
    labels = {"C1": "difference in score, by group"}
    return Findings(found, _CAPTION, "is C1 more than a lucky pick?", labels)


@findings_report("generalisation", findings)
def generalisation_report(study: Study[WithC1]) -> Arguments:
    names, stores = listed_substrates(study, KEY), []
    for name in names:
        experiment, random = study.experiment(name), f"{name}.random"
        other = f"{name}.{'fixed' if experiment.search.redraw_contexts else 'redrawn'}"
        fresh = [f"{name}.fresh"] * experiment.repeated_on_fresh_contexts
        stores += [f"{each}/c1" for each in (name, *fresh, random, other)]
        groups = range(experiment.groups)
        stores += [f"{each}/group{g}/checkpoint" for each in (name, random) for g in groups]
    return {"stores": named_stores(stores), "subjects": [subject_of(study, n, KEY) for n in names]}
