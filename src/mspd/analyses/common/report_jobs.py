"""What the jobs that make tables and figures are told."""

from collections.abc import Iterable

from mspd.analyses.common.subject import Origin, Subject
from mspd.errors import MspdError
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study


def origin_of(study: Study[Experiment], *sections: str) -> Origin:
    """The origin of a result that depends on these sections of the config, and on no encoder."""
    return Origin(preset=study.preset_label(*sections), description=study.config.description)


def subject_of(
    study: Study[Experiment], name: str, *sections: str, encoded: bool = False
) -> Subject:
    """One experiment, for a result that also depends on `sections`, and perhaps on the encoder."""
    experiment = study.experiment(name)
    world, encoded = experiment.world, encoded or experiment.search.embeds
    alike = [each for each in study.all_experiments.values() if each.world.kind == world.kind]
    own = f"substrates.{name.partition('.')[0]}"
    return Subject(
        name=name,
        kind=world.kind,
        title=world.title if name == world.kind or len(alike) == 1 else f"{world.title} ({name})",
        unit=experiment.unit,
        held_out=experiment.replay.contexts != "search",
        delta_h_unit=world.delta_h_unit,
        amplitude_in_objective=experiment.search.amplitude_weight > 0,
        preset=study.preset_label(own, *sections, *["encoder"] * encoded),
        description=study.config.description,
        encoder=study.config.encoder.label if encoded else "none",
    )


def futures_subject(study: Study[Experiment], name: str, claim: str) -> Subject:
    """One experiment, for a result that compares the futures of `claim`."""
    return subject_of(study, name, encoded=study.experiment(name).branching(claim).embedded)


def claim_substrates(study: Study[Experiment], claim: str) -> list[str]:
    """The experiments in a claim's table, of which there must be one."""
    if not (names := study.tested(claim)):
        raise MspdError(f"no substrate in the config has a {claim} section")
    return names


def extension_substrates(study: Study[Experiment], names: Iterable[str], key: str) -> list[str]:
    """The experiments in an extension's table, which its `key` names. There must be one."""
    if not (present := study.present(names, key)):
        raise MspdError(f"config key {key}: all its substrates are set to null")
    return present


def figure_spec(function: str, subject: Origin) -> JobSpec:
    """`function` is `module:name` of f(stores, subject, paths), which draws to those paths."""
    return job_spec(
        "mspd.analyses.common.draw_figure", function, function=function, subject=subject
    )


def table_spec(table: str, subjects: Iterable[Subject], figure: str | None = None) -> JobSpec:
    """`table` is `module:name` of f(stores by name, subjects), which returns a `Table`.

    `figure` takes the paths to draw to as well.
    """
    return job_spec(
        "mspd.analyses.common.summarise",
        *filter(None, (table, figure)),
        table=table,
        figure=figure,
        subjects=list(subjects),
    )


def extension_spec(module: str, subjects: Iterable[Subject]) -> JobSpec:
    """For a module with the functions `table` and `draw`."""
    return table_spec(f"{module}:table", subjects, f"{module}:draw")
