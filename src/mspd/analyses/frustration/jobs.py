"""The key `extensions.frustration`, its target, and the settings of its jobs."""

from mspd.analyses.c5 import C5AtStep
from mspd.analyses.c5.jobs import WithC5
from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import extension_spec, extension_substrates, subject_of
from mspd.analyses.discover import jobs as discover
from mspd.analyses.frustration import Frustration
from mspd.errors import MspdError
from mspd.futures.future_settings import ComparedFutures
from mspd.rollouts.terms import why_undefined
from mspd.settings import Settings
from mspd.stages.job_spec import JobSpec, simulation_spec
from mspd.stages.study import Study
from mspd.stages.tower import Tower

KEY = "extensions.frustration"


class ExtensionKeys(Settings):
    """This extension's key under `extensions`."""

    frustration: Frustration | None = None
    """Frustration against MSPD, over the living rules that discovery finds."""


def targets(study: Study[WithC5]) -> Targets:
    return extension_targets("frustration", study.has(KEY))


def embeds(study: Study[WithC5], substrate: str) -> bool:
    """Whether this substrate's futures are compared through the encoder."""
    return study.experiment(substrate).branching("c5").embedded


def search_stores(study: Study[WithC5], substrate: str) -> list[str]:
    """Discovery's searches of both kinds. Each is independent of the others."""
    return [s for m in discover.METHODS for s in discover.search_stores(study, substrate, m)]


def measure(study: Study[WithC5], substrate: str) -> JobSpec:
    experiment, space = study.experiment(substrate), discover.space_of(study, substrate)
    futures, c5 = experiment.branching("c5").futures, experiment.c5
    assert c5 is not None
    key = f"config key {KEY}.substrates: in the world of discover.explorations.{substrate}"
    if problem := why_undefined("organisation", space.world, space.metric):
        raise MspdError(f"{key}, {problem}")
    try:
        space.world.check_blocks(c5.blocks)
    except ValueError as error:
        raise MspdError(f"{key}, {error}") from None
    release = c5.releases[futures.horizons.index(c5.confirmatory)]
    encoder = study.tower if embeds(study, substrate) else None
    return simulation_spec(
        "mspd.analyses.frustration.measure",
        space.world,
        space.metric.implementation,
        *([Tower.implementation] if encoder else []),
        draws=True,
        metric=space.metric,
        encoder=encoder,
        contexts=study.section(KEY, Frustration).contexts,
        continuations=ComparedFutures.part_of(futures),
        step=c5.step if isinstance(c5, C5AtStep) else space.metric.start,
        independent=isinstance(c5, C5AtStep) and c5.baseline == "independent",
        blocks=c5.blocks,
        release=release,
        offsets=futures.retained(c5.confirmatory, experiment.metric.every, release),
    )


def _substrates(study: Study[WithC5]) -> list[str]:
    names = study.section(KEY, Frustration).substrates
    return extension_substrates(study, names, f"{KEY}.substrates")


def report_stores(study: Study[WithC5]) -> list[str]:
    return [f"{name}/frustration" for name in _substrates(study)]


def report(study: Study[WithC5]) -> JobSpec:
    subjects = (
        subject_of(study, name, KEY, "discover", encoded=embeds(study, name))
        for name in _substrates(study)
    )
    return extension_spec("mspd.analyses.frustration.report", subjects)


ANALYSIS = Analysis(targets, extension_keys=ExtensionKeys)
