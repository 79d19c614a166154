"""What a table row or a figure says about where its numbers come from."""

from mspd.settings import Settings


class Origin(Settings):
    preset: str
    description: str
    encoder: str = "none"

    @property
    def note(self) -> str:
        description = f": {self.description}" if self.description else ""
        if description and self.preset.endswith(" (modified)"):
            description += ", before its settings were changed"
        return f"Preset {self.preset}{description}. Encoder: {self.encoder}."


class Subject(Origin):
    """One substrate."""

    name: str
    kind: str
    title: str
    unit: str
    held_out: bool
    """Whether the replay's contexts are fresh, or those that the winner was selected on."""
    delta_h_unit: str
    amplitude_in_objective: bool

    @property
    def unit_name(self) -> str:
        return "holdout context" if self.unit == "context" and self.held_out else self.unit
