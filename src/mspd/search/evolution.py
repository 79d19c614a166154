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
from mspd.search.strategy import Generational, Generations, Outcome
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

    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        def key(iteration: int) -> Any:
            return _key(np.uint32(seeds.derive(seed, "generation", iteration)))

        with _on_host():
            algorithm, constants = _algorithm_of(self, len(start))
            state = algorithm.init(key(0), start, constants)
        for iteration in range(self.iterations):
            with _on_host():
                asked, state = algorithm.ask(key(iteration), state, constants)
                candidates = np.asarray(asked)
            outcome = yield candidates
            with _on_host():
                loss = self.loss(outcome).astype(np.float32)
                state, _ = algorithm.tell(key(iteration), asked, loss, state, constants)


@lru_cache(maxsize=4)
def _algorithm_of(strategy: Evolution, coordinates: int) -> tuple[Any, Any]:
    """Groups share an algorithm, since evosax compiles its steps anew for each instance."""
    return strategy.algorithm(np.zeros(coordinates, np.float32))


@contextmanager
def _on_host() -> Iterator[None]:
    """A strategy's few sums run on the CPU, and so never wait for a busy GPU."""
    with backend.exact(), jax.default_device(jax.devices("cpu")[0]):
        yield
