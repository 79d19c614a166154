"""Settings of the rollouts that the claims are measured on."""

from typing import Literal, Self

import numpy as np
from pydantic import model_validator

from mspd.seeds import derive
from mspd.settings import Count, Settings, Whole

Unit = Literal["group", "context"]
"""What a test counts: independent searches, or the contexts of a single one."""


def holdout_seeds(seed: int, group: int, count: int) -> np.ndarray:
    """The seeds of a group's fresh contexts."""
    return np.array([derive(seed, "holdout", group, c) for c in range(count)], np.uint32)


class Replay(Settings):
    """The rollouts of a group's winner and controls, from step 0."""

    steps: Count
    """The length of each rollout."""
    snapshot_every: Count
    """Steps between two saves of the full state. A larger value needs more memory, and loses more
    work to an interruption."""
    contexts: Literal["search"] | Count
    """`search` to reuse the contexts in which the winner was scored, or a number of fresh ones."""
    seed: Whole = 0
    """Fresh contexts derive from this and the group."""

    @model_validator(mode="after")
    def _whole_segments(self) -> Self:
        if self.steps % self.snapshot_every:
            raise ValueError(f"snapshot_every: must divide steps ({self.steps})")
        return self
