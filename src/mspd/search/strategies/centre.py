"""No search at all, for measuring a substrate's base rule, or the rules of `search.start`."""

from typing import Literal

import numpy as np

from mspd.search.strategy import Generations, Strategy
from mspd.settings import Positive
from mspd.substrates.world import World


class Centre(Strategy):
    """No search: the only candidate is the rule that a search would start from."""

    kind: Literal["centre"]
    sigma: Positive = 0.2
    """The standard deviation of the controls."""

    @property
    def shards(self) -> list[range]:
        return [range(1)]

    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        yield start[None]

    def check_world(self, world: World) -> None:
        """Any world will do, since nothing is proposed."""


STRATEGY = Centre
