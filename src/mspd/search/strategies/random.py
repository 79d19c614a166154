"""Random search: the baseline that shows whether a strategy learns anything."""

from typing import Literal

import numpy as np

from mspd import seeds
from mspd.search.strategy import Generational, Generations


class RandomSearch(Generational):
    """Every generation is drawn like an evolution strategy's first. No score influences it."""

    kind: Literal["random"]

    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        for iteration in range(self.iterations):
            generator = seeds.generator(seed, "random search", iteration)
            noise = generator.standard_normal((self.population, len(start)))
            yield (start + self.sigma * noise).astype(np.float32)


STRATEGY = RandomSearch
