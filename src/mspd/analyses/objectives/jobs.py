"""The key `extensions.objectives`, the variants that it searches, and the settings of its jobs."""

from mspd.analyses.c1.jobs import WithC1
from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import extension_spec, extension_substrates, subject_of
from mspd.analyses.objectives import Objectives
from mspd.errors import MspdError
from mspd.plugins import is_import_path
from mspd.search.search_settings import Search
from mspd.settings import Settings
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.jobs import checkpoint_stores
from mspd.stages.study import Study
from mspd.stages.tower import Tower

KEY = "extensions.objectives"


class ExtensionKeys(Settings):
    """This extension's key under `extensions`."""

    objectives: Objectives | None = None
    """MSPD against other objectives."""


def for_objective(study: Study[WithC1], name: str, suffix: str) -> WithC1:
    """The variant `NAME.for_OBJECTIVE`: the same search, for one of the listed objectives."""
    experiment, listed = study.experiment(name), suffix.removeprefix("for_")
    key, weights = f"{KEY}.searches.{listed}", study.section(KEY, Objectives).searches.get(listed)
    if weights is None:
        raise MspdError(f"config key {key}: is missing")
    objective = dict.fromkeys(experiment.search.objective, 0.0) | weights
    prompts = experiment.search.prompts if objective.get("prompt") else ()
    changes = {"objective": objective, "prompts": prompts, "amplitude_weight": 0}
    return experiment.varied({"search": changes}, key)


def _searches(study: Study[WithC1], substrate: str) -> dict[str, Search]:
    """The search settings for each listed objective. Those with the fewest terms come first."""
    listed = study.section(KEY, Objectives).searches
    names = [name for name, weights in listed.items() if weights is not None]
    if not names:
        raise MspdError(f"config key {KEY}.searches: lists no objective")
    found = {name: study.experiment(f"{substrate}.for_{name}").search for name in names}
    return dict(sorted(found.items(), key=lambda item: (len(item[1].objective), item[0])))


def embeds(study: Study[WithC1], substrate: str) -> bool:
    """Whether any of the objectives needs the encoder."""
    return any(search.embeds for search in _searches(study, substrate).values())


def targets(study: Study[WithC1]) -> Targets:
    return extension_targets("objectives", study.has(KEY))


def winner_stores(study: Study[WithC1], substrate: str, group: str) -> list[str]:
    variants = [f"{substrate}.for_{name}" for name in _searches(study, substrate)]
    return [store for name in variants for store in checkpoint_stores(study, name, group)]


def cross_score(study: Study[WithC1], substrate: str, group: str) -> JobSpec:
    experiment, searches = study.with_controls(substrate), _searches(study, substrate)
    search, embedded = experiment.search, embeds(study, substrate)
    loaded = [term for each in searches.values() for term in each.terms if is_import_path(term)]
    if embedded:
        loaded.append(Tower.implementation)
    return simulation_spec(
        "mspd.analyses.objectives.cross_score",
        experiment.world,
        search.metric.implementation,
        *loaded,
        draws=True,
        encoder=study.tower if embedded else None,
        objectives=[(name, each.objective) for name, each in searches.items()],
        metric=search.metric,
        frames=search.frames,
        prompts=search.prompts,
        search_contexts=search.contexts,
        lag=experiment.c1.lag,
        contexts=study.section(KEY, Objectives).contexts,
        seed=experiment.replay.seed,
        group=int(group),
    )


def _substrates(study: Study[WithC1]) -> list[str]:
    named = study.section(KEY, Objectives).substrate
    names = [named] if isinstance(named, str) else named
    return extension_substrates(study, names, f"{KEY}.substrate")


def report_stores(study: Study[WithC1]) -> list[str]:
    groups = range(study.section(KEY, Objectives).groups)
    return [f"{name}/group{group}/objectives" for name in _substrates(study) for group in groups]


def report(study: Study[WithC1]) -> JobSpec:
    subjects = (
        subject_of(study, name, KEY, encoded=embeds(study, name)) for name in _substrates(study)
    )
    return extension_spec("mspd.analyses.objectives.report", subjects)


ANALYSIS = Analysis(targets, extension_keys=ExtensionKeys, variants={r"for_\w+": for_objective})
