"""The base of the strategies that run on evosax.

evosax minimises a loss, where mspd maximises a score. Its default step sizes, fitness shaping and
optimiser are not the paper's, so a subclass sets them all.
"""

from abc import abstractmethod
from typing import Any

import numpy as np

from mspd import seeds
from mspd.search.strategy import Generational, Generations, Outcome, SearchSpace, starting_vector
from mspd.substrates.lazy import jax


class Evolution(Generational):
    """A strategy that moves its search distribution towards the better candidates."""

    @abstractmethod
    def algorithm(self, centre: np.ndarray) -> tuple[Any, Any]:
        """Return the evosax algorithm for vectors shaped like `centre`, and its constants."""

    @abstractmethod
    def loss(self, outcome: Outcome) -> np.ndarray:
        """Turn a generation's outcome into the (candidate,) losses that evosax minimises."""

    def generations(self, world: SearchSpace, seed: int, shard: range) -> Generations:
        optimiser = Optimiser(self, starting_vector(world, seed), seed)
        for _ in range(self.iterations):
            optimiser.tell((yield optimiser.ask()))


class Optimiser:
    """One run of an evolution strategy. Its state depends only on the seed and past outcomes."""

    def __init__(self, strategy: Evolution, centre: np.ndarray, seed: int) -> None:
        self._strategy, self._seed, self._iteration = strategy, seed, 0
        self._algorithm, self._constants = strategy.algorithm(centre)
        self.state = self._algorithm.init(self._key(), centre, self._constants)

    def _key(self) -> Any:
        return jax.random.key(np.uint32(seeds.derive(self._seed, "generation", self._iteration)))

    def ask(self) -> np.ndarray:
        """The next generation, as (candidate, coordinate) float32."""
        self._asked, self.state = self._algorithm.ask(self._key(), self.state, self._constants)
        return np.asarray(self._asked)

    def tell(self, outcome: Outcome) -> None:
        """Learn from how the last generation did."""
        loss = self._strategy.loss(outcome).astype(np.float32)
        self.state, _ = self._algorithm.tell(
            self._key(), self._asked, loss, self.state, self._constants
        )
        self._iteration += 1
