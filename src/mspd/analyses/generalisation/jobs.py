"""The key `extensions.generalisation`, the variants that it searches, and its table's job."""

from mspd.analyses.c1.jobs import WithC1, on_fresh_contexts, repeated_on_fresh_contexts
from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import extension_spec, extension_substrates, subject_of
from mspd.analyses.generalisation import Generalisation
from mspd.errors import MspdError
from mspd.search.evolution import Evolution
from mspd.settings import Settings
from mspd.stages.job_spec import JobSpec
from mspd.stages.jobs import group_stores
from mspd.stages.study import Study

KEY = "extensions.generalisation"


class ExtensionKeys(Settings):
    """This extension's key under `extensions`."""

    generalisation: Generalisation | None = None
    """Is C1 more than a lucky pick?"""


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


def targets(study: Study[WithC1]) -> Targets:
    return extension_targets("generalisation", study.has(KEY))


def _substrates(study: Study[WithC1]) -> list[str]:
    names = study.section(KEY, Generalisation).substrates
    return extension_substrates(study, names, f"{KEY}.substrates")


def report_stores(study: Study[WithC1]) -> list[str]:
    stores = []
    for name in _substrates(study):
        experiment, random = study.experiment(name), f"{name}.random"
        other = f"{name}.{'fixed' if experiment.search.redraw_contexts else 'redrawn'}"
        fresh = [f"{name}.fresh"] if repeated_on_fresh_contexts(experiment) else []
        stores += [f"{each}/c1" for each in (name, *fresh, random, other)]
        stores += [s for each in (name, random) for s in group_stores(study, each, "checkpoint")]
    return stores


def report(study: Study[WithC1]) -> JobSpec:
    subjects = (subject_of(study, name, KEY) for name in _substrates(study))
    return extension_spec("mspd.analyses.generalisation.report", subjects)


ANALYSIS = Analysis(
    targets, extension_keys=ExtensionKeys, variants={"random|redrawn|fixed": other_search}
)
