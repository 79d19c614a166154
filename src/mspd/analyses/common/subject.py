"""What a table row or a figure says about where its numbers come from."""

from collections.abc import Collection
from typing import Any

from mspd.settings import Settings
from mspd.stages.study import Study


class Origin(Settings):
    """The preset and the encoder that made a result."""

    preset: str
    description: str
    encoder: str = "none"

    @property
    def note(self) -> str:
        """The sentence that ends a caption."""
        description = f": {self.description}" if self.description else ""
        if description and self.preset.endswith(" (modified)"):
            description += ", before its settings were changed"
        return f"Preset {self.preset}{description}. Encoder: {self.encoder}."

    @property
    def columns(self) -> dict[str, str]:
        """The preset and the encoder, as columns of a CSV."""
        return {"preset": self.preset, "encoder": self.encoder}


def common_origin(origins: Collection[Origin]) -> Origin:
    """The origin of a joint result: modified if any is, with the encoder of any that has one."""
    return Origin(
        preset=max((origin.preset for origin in origins), key=len),
        description=next(iter(origins)).description,
        encoder=max((origin.encoder for origin in origins), key=lambda name: name != "none"),
    )


def caption_of(origins: Collection[Origin], *sentences: str | None) -> str:
    """Join the sentences that are not empty, each once, and end with the note of their origin."""
    return " ".join([*dict.fromkeys(filter(None, sentences)), common_origin(origins).note])


class Subject(Origin):
    """One experiment, as a table or a figure describes it."""

    name: str
    title: str
    kind: str = ""
    unit: str = "group"
    held_out: bool = True
    """Whether the replay's contexts are fresh, or those that the winner was selected on."""
    delta_h_unit: str = ""
    amplitude_in_objective: bool = False
    departures: tuple[str, ...] = ()
    """Phrases that say how its dynamics differ from the paper's, for C1's caption."""

    @property
    def unit_name(self) -> str:
        """What one unit of a test is called."""
        return "holdout context" if self.unit == "context" and self.held_out else self.unit


def origin_of(study: Study[Any], *sections: str, encoded: bool = False) -> Origin:
    """Name the preset behind a result that depends on these sections, and perhaps on the encoder.

    The preset is marked as modified if any of them was changed.
    """
    return Origin(
        preset=study.preset_label(*sections, *["encoder"] * encoded),
        description=study.config.description,
        encoder=study.config.encoder.label if encoded else "none",
    )


def subject_of(study: Study[Any], name: str, *sections: str, encoded: bool = False) -> Subject:
    """The names and labels of the experiment `name`. The other arguments are as for `origin_of`."""
    experiment, own = study.experiment(name), f"substrates.{name.partition('.')[0]}"
    world, encoded = experiment.world, encoded or experiment.search.embeds
    alike = [each for each in study.all_experiments.values() if each.world.kind == world.kind]
    return Subject(
        name=name,
        kind=world.kind,
        title=world.title if name == world.kind or len(alike) == 1 else f"{world.title} ({name})",
        unit=experiment.unit,
        held_out=experiment.replay.contexts != "search",
        delta_h_unit=world.delta_h_unit,
        amplitude_in_objective=experiment.search.objective.get("amplitude", 0) > 0,
        **dict(origin_of(study, own, *sections, encoded=encoded)),
    )


def futures_subject(study: Study[Any], name: str, claim: str) -> Subject:
    """Like `subject_of`, for a result that compares the futures of `claim`."""
    return subject_of(study, name, encoded=study.experiment(name).branching(claim).embedded)
