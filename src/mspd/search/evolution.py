"""The base of the strategies that run on evosax.

evosax minimises a loss, where mspd maximises a score. Its default step sizes, fitness shaping and
optimiser are not the paper's, so a subclass sets them all.
"""

from abc import abstractmethod
from collections.abc import Iterator
from contextlib import contextmanager
from functools import lru_cache
from typing import Any

import numpy as np

from mspd import backend, seeds
from mspd.search.strategy import Generational, Generations, Outcome, SearchSpace, starting_vector
from mspd.substrates.lazy import jax

_key = backend.jit(backend.key)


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


@lru_cache(maxsize=4)
def _algorithm_of(strategy: Evolution, coordinates: int) -> tuple[Any, Any]:
    """Groups share an algorithm, since evosax compiles its steps anew for each instance."""
    return strategy.algorithm(np.zeros(coordinates, np.float32))


@contextmanager
def _on_host() -> Iterator[None]:
    """A strategy's few sums run on the CPU, and so never wait for a busy GPU."""
    with backend.exact(), jax.default_device(jax.devices("cpu")[0]):
        yield


class Optimiser:
    """One run of an evolution strategy. Its state depends only on the seed and past outcomes."""

    @_on_host()
    def __init__(self, strategy: Evolution, centre: np.ndarray, seed: int) -> None:
        self._strategy, self._seed, self._iteration = strategy, seed, 0
        self._algorithm, self._constants = _algorithm_of(strategy, len(centre))
        self.state = self._algorithm.init(self._key(), centre, self._constants)

    def _key(self) -> Any:
        return _key(np.uint32(seeds.derive(self._seed, "generation", self._iteration)))

    @_on_host()
    def ask(self) -> np.ndarray:
        """The next generation, as (candidate, coordinate) float32."""
        self._asked, self.state = self._algorithm.ask(self._key(), self.state, self._constants)
        return np.asarray(self._asked)

    @_on_host()
    def tell(self, outcome: Outcome) -> None:
        """Learn from how the last generation did."""
        loss = self._strategy.loss(outcome).astype(np.float32)
        self.state, _ = self._algorithm.tell(
            self._key(), self._asked, loss, self.state, self._constants
        )
        self._iteration += 1
