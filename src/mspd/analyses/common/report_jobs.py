"""The settings of the jobs that make tables and figures."""

from collections.abc import Iterable

from jinja2 import Template

from mspd.analyses.common.analysis import ANALYSES_FOLDER
from mspd.analyses.common.subject import Origin, Subject
from mspd.errors import MspdError
from mspd.stages.experiment import Experiment
from mspd.stages.job_spec import JobSpec, job_spec
from mspd.stages.study import Study


def origin_of(study: Study[Experiment], *sections: str) -> Origin:
    """Name the preset behind a result that depends on these config sections and on no encoder."""
    return Origin(preset=study.preset_label(*sections), description=study.config.description)


def subject_of(
    study: Study[Experiment], name: str, *sections: str, encoded: bool = False
) -> Subject:
    """Collect the names and labels that a table or figure needs for the experiment `name`.

    `sections` are the other config sections that the result depends on, and `encoded` says whether
    it depends on the encoder. The preset is marked as modified if any of them was changed.
    """
    experiment = study.experiment(name)
    world, encoded = experiment.world, encoded or experiment.search.embeds
    alike = [each for each in study.all_experiments.values() if each.world.kind == world.kind]
    used = [f"substrates.{name.partition('.')[0]}", *sections]
    if encoded:
        used.append("encoder")
    return Subject(
        name=name,
        kind=world.kind,
        title=world.title if name == world.kind or len(alike) == 1 else f"{world.title} ({name})",
        unit=experiment.unit,
        held_out=experiment.replay.contexts != "search",
        delta_h_unit=world.delta_h_unit,
        amplitude_in_objective=experiment.search.amplitude_weight > 0,
        preset=study.preset_label(*used),
        description=study.config.description,
        encoder=study.config.encoder.label if encoded else "none",
    )


def futures_subject(study: Study[Experiment], name: str, claim: str) -> Subject:
    """Like `subject_of`, for a result that compares the futures of `claim`."""
    return subject_of(study, name, encoded=study.experiment(name).branching(claim).embedded)


def claim_substrates(study: Study[Experiment], claim: str) -> list[str]:
    """Return the names of the experiments that test a claim. Raises an error if none does."""
    if not (names := study.tested(claim)):
        raise MspdError(f"no substrate in the config has a {claim} section")
    return names


def extension_substrates(study: Study[Experiment], names: Iterable[str], key: str) -> list[str]:
    """Return those of `names` that are not set to null. Raises an error if none is left.

    `key` is the config key that lists them, for the message.
    """
    if not (present := study.present(names, key)):
        raise MspdError(f"config key {key}: all its substrates are set to null")
    return present


def caption_of(module: str, name: str, **wildcards: str) -> str:
    """The text of `captions/NAME.rst` beside a module, for a rule with these wildcards."""
    path = ANALYSES_FOLDER / module.split(".")[2] / "captions" / f"{name}.rst"
    text = Template(path.read_text("utf-8")).render(snakemake={"wildcards": wildcards})
    return " ".join(text.split())


def figure_spec(function: str, subject: Origin) -> JobSpec:
    """Describe the job that draws one figure.

    `function` is the `module:name` of a function of (stores, subject, paths) that draws to those
    paths.
    """
    caption = caption_of(function, "figure", figure=function.partition(":")[2])
    stage = "mspd.analyses.common.draw_figure"
    return job_spec(stage, function, function=function, subject=subject, caption=caption)


def table_spec(table: str, subjects: Iterable[Subject], figure: str | None = None) -> JobSpec:
    """Describe the job that makes one table, and perhaps a figure.

    `table` is the `module:name` of a function of (stores by name, subjects) that returns a `Table`.
    `figure` names a function that takes the same, and then the paths to draw to.
    """
    return job_spec(
        "mspd.analyses.common.summarise",
        *filter(None, (table, figure)),
        table=table,
        figure=figure,
        caption=caption_of(figure, "report") if figure else "",
        subjects=list(subjects),
    )


def extension_spec(module: str, subjects: Iterable[Subject]) -> JobSpec:
    """Describe the job that calls a module's functions `table` and `draw`."""
    return table_spec(f"{module}:table", subjects, f"{module}:draw")
