"""The audit (the paper's B.10): how far does noise alone drive runs of one rule apart?"""

from typing import Self

from pydantic import model_validator

from mspd.settings import Count, Settings, Several, Whole


class Audit(Settings):
    """Compares the distance between noisy runs of one rule with that between different rules."""

    rules: Several
    """How many random rules are run. They are drawn as the controls are."""
    rules_per_job: Count
    """How many of them one job simulates."""
    states: Count
    """How many initial states are used. All rules start from the same ones."""
    futures: Several
    """Runs with different noise, per rule and state. The first is run twice, as a check."""
    window: Count
    """Steps in a window of the Chamfer distance."""
    windows: Count
    """How many consecutive windows each run lasts."""
    frames: Count
    """Frames per window."""
    seed: Whole = 0
    """The seed from which the rules, the states and the noise are drawn."""

    @model_validator(mode="after")
    def _even_frames(self) -> Self:
        if self.window % self.frames:
            raise ValueError(f"frames: must divide window ({self.window})")
        return self

    @property
    def shards(self) -> list[range]:
        """The rules that each job simulates."""
        rules, size = range(self.rules), self.rules_per_job
        return [rules[first : first + size] for first in rules[::size]]
