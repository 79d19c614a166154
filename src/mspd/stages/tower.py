"""The encoder, as an argument of a job's function."""

from pathlib import Path

from mspd.rollouts.evaluator import Embedder
from mspd.settings import Settings


class Tower(Settings):
    """Which encoder a job uses, at how many pixels a side, and where it was fetched to."""

    size: int
    label: str
    folder: Path

    def load(self) -> Embedder:
        """Load the encoder, for pictures and for texts."""
        from mspd.encoders.tower import load

        return load(self.folder, self.size)
