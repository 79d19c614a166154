"""The encoder of a job that may need one.

Its code is loaded by name, and so is in the fingerprint of only those jobs that do.
"""

from pathlib import Path
from typing import ClassVar

from mspd.rollouts.rollout import Embedder
from mspd.settings import Settings, load


class Tower(Settings):
    """Which encoder a job uses, and at how many pixels a side."""

    implementation: ClassVar[str] = "mspd.encoders.tower:load"

    size: int
    label: str

    def load(self, folder: Path) -> Embedder:
        """Load the encoder that was fetched to `folder`, for pictures and for texts."""
        return load(self.implementation)(folder, self.size)
