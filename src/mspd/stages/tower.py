"""The encoder of a job that may need one.

Its code is loaded by name, and so is in the fingerprint of only those jobs that do.
"""

from collections.abc import Callable, Sequence
from pathlib import Path
from typing import ClassVar, Protocol

import numpy as np

from mspd.settings import Settings, load


class Embedder(Protocol):
    """An encoder that has been loaded."""

    def embed(self, frames: np.ndarray) -> np.ndarray:
        """Turn (frame, row, column, 3) uint8 pictures into (frame, feature) unit vectors."""

    def embed_texts(self, texts: Sequence[str]) -> np.ndarray:
        """Turn texts into (text, feature) unit vectors, or raise `MspdError` if it reads none."""


class Tower(Settings):
    """Which encoder a job uses, and at how many pixels a side."""

    implementation: ClassVar[str] = "mspd.encoders.tower:load"

    size: int
    label: str

    def load(self, folder: Path) -> Embedder:
        """Load the encoder that was fetched to `folder`, for pictures and for texts."""
        return load(self.implementation)(folder, self.size)

    def open(self, folder: Path) -> Callable[[np.ndarray], np.ndarray]:
        """The function from (frame, row, column, 3) pictures to (frame, feature) unit vectors."""
        return self.load(folder).embed
