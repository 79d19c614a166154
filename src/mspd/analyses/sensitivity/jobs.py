"""The key `extensions.sensitivity`, its target, and the settings of its jobs."""

from pydantic import ValidationError

from mspd.analyses.c1 import C1Score
from mspd.analyses.c1.jobs import WithC1
from mspd.analyses.c5.jobs import WithC5
from mspd.analyses.common.analysis import Analysis, Targets, extension_targets
from mspd.analyses.common.report_jobs import (
    extension_spec,
    extension_substrates,
    futures_subject,
    subject_of,
    table_spec,
)
from mspd.analyses.sensitivity import Sensitivity
from mspd.analyses.sensitivity.alternatives import WallGrid, other_metrics
from mspd.errors import MspdError
from mspd.futures.future_settings import ComparedFutures, Continuations
from mspd.settings import Settings
from mspd.stages.job_spec import JobSpec, job_spec, simulation_spec
from mspd.stages.study import Study

KEY = "extensions.sensitivity"


class ExtensionKeys(Settings):
    """This extension's key under `extensions`."""

    sensitivity: Sensitivity | None = None
    """Do the claims depend on their settings?"""


def targets(study: Study[WithC5]) -> Targets:
    return extension_targets("sensitivity", study.has(KEY))


def estimators(study: Study[WithC1], substrate: str) -> JobSpec:
    experiment, settings = study.with_controls(substrate), study.section(KEY, Sensitivity)
    try:
        metrics = other_metrics(experiment.metric, experiment.reported_lags, settings)
    except ValidationError as invalid:
        problem = invalid.errors()[0]["msg"].removeprefix("Value error, ")
        raise MspdError(f"config key {KEY}.window_factors: for {substrate}, {problem}") from None
    return job_spec(
        "mspd.analyses.sensitivity.estimators",
        experiment.metric.implementation,
        metrics=metrics,
        c1=C1Score.part_of(experiment.c1),
        unit=experiment.unit,
        period=experiment.world.period,
    )


def speed(study: Study[WithC5], substrate: str) -> JobSpec:
    experiment = study.experiment(substrate)
    metric, period = experiment.metric, experiment.world.period
    return job_spec("mspd.analyses.sensitivity.speed", metric=metric, period=period)


def speed_table(study: Study[WithC5], substrate: str) -> JobSpec:
    subject = futures_subject(study, substrate, "c2")
    return table_spec("mspd.analyses.sensitivity.report:table", [subject])


def _wall_grid(study: Study[WithC5], substrate: str) -> WallGrid:
    """Turn the config's walls into steps for one substrate, and refuse those that do not fit it."""
    experiment, walls = study.experiment(substrate), study.section(KEY, Sensitivity).walls
    key, every = f"config key {KEY}.walls", experiment.metric.every
    if experiment.c5 is None:
        raise MspdError(f"{key}.substrates: {substrate} has no c5 section")
    family, horizon = experiment.branching("c5").futures, experiment.c5.confirmatory
    # C5's unconstrained futures are reused, and they hold no frames from before C5's own release.
    own = experiment.c5.releases[family.horizons.index(horizon)]
    steps = sorted({int(share * horizon) for share in walls.releases})
    if not family.retained(horizon, every, steps[-1]):
        raise MspdError(
            f"{key}.releases: for {substrate}, no frame is left to compare after step {steps[-1]}"
        )
    for blocks in walls.blocks:
        try:
            experiment.world.check_blocks(blocks)
        except ValueError as error:
            raise MspdError(f"{key}.blocks: for {substrate}, {error}") from None
    return WallGrid(
        blocks=sorted(set(walls.blocks)),
        releases=[(step, max(step, own)) for step in steps],
        horizon=horizon,
        states=walls.states,
        every=every,
    )


def walls_futures(study: Study[WithC5], substrate: str) -> JobSpec:
    experiment, grid = study.experiment(substrate), _wall_grid(study, substrate)
    family = Continuations.part_of(experiment.branching("c5").futures)
    stage = "mspd.analyses.sensitivity.walls_futures"
    return simulation_spec(stage, experiment.world, draws=True, continuations=family, grid=grid)


def walls(study: Study[WithC5], substrate: str) -> JobSpec:
    experiment, grid = study.with_controls(substrate), _wall_grid(study, substrate)
    family = ComparedFutures.part_of(experiment.branching("c5").futures)
    stage = "mspd.analyses.sensitivity.walls"
    return job_spec(stage, continuations=family, grid=grid, unit=experiment.unit)


def _substrates(study: Study[WithC5]) -> tuple[list[str], list[str]]:
    """All the experiments in the table, and those among them that get other walls."""
    named = study.section(KEY, Sensitivity).walls.substrates
    walled = study.present(named, f"{KEY}.walls.substrates")
    return extension_substrates(study, [*study.experiments, *walled], KEY), walled


def report_stores(study: Study[WithC5]) -> list[str]:
    names, walled = _substrates(study)
    for name in walled:
        _wall_grid(study, name)  # refuses walls that do not fit, and names their config key
    return [
        *(f"{name}/estimators" for name in names),
        *(f"{name}/speed" for name in names if study.experiment(name).c2),
        *(f"{name}/walls" for name in walled),
    ]


def report(study: Study[WithC5]) -> JobSpec:
    subjects = (
        subject_of(study, name, KEY, encoded=study.experiment(name).embeds_futures)
        for name in _substrates(study)[0]
    )
    return extension_spec("mspd.analyses.sensitivity.report", subjects)


ANALYSIS = Analysis(targets, extension_keys=ExtensionKeys)
