"""Score binary rules one after another, as the paper does for all Life-like automata."""

from typing import Literal

import numpy as np

from mspd import seeds
from mspd.search.strategy import Generations, Strategy
from mspd.settings import Count, require
from mspd.substrates.world import World


class Sweep(Strategy):
    """Scores binary rules in a seeded random order, so that a partial sweep is a uniform sample."""

    binary = True
    length_key = "rules"

    kind: Literal["sweep"]
    rules: Count
    """How many rules to score; 262144 is every Life-like rule."""
    shard_size: Count
    """Rules per job."""

    @property
    def shards(self) -> list[range]:
        rules, size = range(self.rules), self.shard_size
        return [rules[first : first + size] for first in rules[::size]]

    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        shuffled = seeds.generator(seed, "sweep").permutation(2 ** len(start))
        codes = shuffled[shard.start : shard.stop]
        yield ((codes[:, None] >> np.arange(len(start))) & 1).astype(np.float32)

    def check_world(self, world: World) -> None:
        super().check_world(world)
        possible = 2**world.parameters
        require(self.rules <= possible, f"rules: there are only {possible} rules")


STRATEGY = Sweep
