"""What a table row or a figure says about where its numbers come from."""

from collections.abc import Sequence

from mspd.settings import Settings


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


def common_origin(origins: Sequence[Origin]) -> Origin:
    """The origin of a joint result: modified if any is, with the encoder of any that has one."""
    return Origin(
        preset=max((origin.preset for origin in origins), key=len),
        description=origins[0].description,
        encoder=max((origin.encoder for origin in origins), key=lambda name: name != "none"),
    )


class Subject(Origin):
    """One experiment, as a table or a figure describes it."""

    name: str
    kind: str
    title: str
    unit: str
    held_out: bool
    """Whether the replay's contexts are fresh, or those that the winner was selected on."""
    delta_h_unit: str
    amplitude_in_objective: bool
    departures: tuple[str, ...] = ()
    """Phrases that say how its dynamics differ from the paper's, for C1's caption."""

    @property
    def unit_name(self) -> str:
        """What one unit of a test is called."""
        return "holdout context" if self.unit == "context" and self.held_out else self.unit
