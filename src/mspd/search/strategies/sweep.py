"""Score binary rules one after another, as the paper does for all Life-like automata."""

from typing import Literal

import numpy as np

from mspd import seeds
from mspd.search.strategy import Generations, SearchSpace, Strategy
from mspd.settings import Count, require
from mspd.substrates.world import World


def sweep_rules(bits: int, seed: int, positions: range) -> np.ndarray:
    """Shuffle all 2^bits rules by the seed, and return those at `positions` as (rule, bit)."""
    codes = seeds.generator(seed, "sweep").permutation(2**bits)[positions.start : positions.stop]
    return ((codes[:, None] >> np.arange(bits)) & 1).astype(np.float32)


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
    def spread(self) -> None:
        return None

    @property
    def shards(self) -> list[range]:
        rules, size = range(self.rules), self.shard_size
        return [rules[first : first + size] for first in rules[::size]]

    def generations(self, world: SearchSpace, seed: int, shard: range) -> Generations:
        yield sweep_rules(world.parameters, seed, shard)

    def check_world(self, world: World) -> None:
        super().check_world(world)
        possible = 2**world.parameters
        require(self.rules <= possible, f"rules: there are only {possible} rules")


STRATEGY = Sweep
