"""Score binary rules that are known already, such as the best of an earlier sweep."""

from typing import Annotated, Literal

import numpy as np
from pydantic import Field

from mspd.search.strategy import Generations, Strategy
from mspd.settings import Whole, require
from mspd.substrates.world import World


class Listed(Strategy):
    """The binary rules that the config lists, of which the best is the winner."""

    binary = True

    kind: Literal["listed"]
    codes: Annotated[tuple[Whole, ...], Field(min_length=1)]
    """Each rule as a number whose bit n is parameter n. Life, B3/S23, is 6152."""

    @property
    def shards(self) -> list[range]:
        return [range(len(self.codes))]

    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        bits = [[code >> n & 1 for n in range(len(start))] for code in self.codes]
        yield np.array(bits, np.float32)

    def check_world(self, world: World) -> None:
        super().check_world(world)
        limit = 2**world.parameters
        require(max(self.codes) < limit, f"codes: must be below {limit}")


STRATEGY = Listed
