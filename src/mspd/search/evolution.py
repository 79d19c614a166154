"""The paper's two evolution strategies (appendix C), on evosax.

evosax minimises, and its default scales, shaping and optimiser are not the paper's: all are set
here. A search vector is the substrate's parameters followed by the lag coordinate.
"""

from typing import Any

import jax
import numpy as np
import optax
from evosax.algorithms import Open_ES, Sep_CMA_ES
from evosax.core.fitness_shaping import identity_fitness_shaping_fn

from mspd import seeds
from mspd.search.settings import OpenES, SepCMAES


def standardise(scores: np.ndarray) -> np.ndarray:
    """(candidate,) mean z-score over contexts. A context in which all tie says nothing."""
    varies = np.ptp(scores, axis=0) > 0
    spread = np.where(varies, scores.std(axis=0), np.inf)
    return ((scores - scores.mean(axis=0)) / spread).mean(axis=1)


class Strategy:
    """Ask and tell, maximising. Its state follows from the seed and the scores told so far."""

    def __init__(self, settings: OpenES | SepCMAES, centre: np.ndarray, seed: int) -> None:
        self.settings, self.seed, self.iteration = settings, seed, 0
        self._es: Any
        if isinstance(settings, OpenES):
            self._es = Open_ES(
                settings.population,
                centre,
                use_antithetic_sampling=True,
                optimizer=optax.adam(settings.learning_rate, b1=0.9, b2=0.999, eps=1e-8),
                std_schedule=optax.constant_schedule(settings.sigma),
                fitness_shaping_fn=identity_fitness_shaping_fn,
            )
            self._constants = self._es.default_params
        else:
            self._es = Sep_CMA_ES(settings.population, centre)
            # One compilation in place of dozens of small ones.
            defaults = jax.jit(lambda: self._es.default_params)()
            self._constants = defaults.replace(std_init=np.float32(settings.sigma))
        self.state = self._es.init(self._key(), centre, self._constants)

    def _key(self) -> jax.Array:
        return jax.random.key(np.uint32(seeds.derive(self.seed, "generation", self.iteration)))

    def ask(self) -> np.ndarray:
        """(candidate, coordinate) float32."""
        self._asked, self.state = self._es.ask(self._key(), self.state, self._constants)
        return np.asarray(self._asked)

    def tell(self, scores: np.ndarray, failed: np.ndarray) -> None:
        """Take the (candidate, context) scores of the last `ask`, and which candidates failed."""
        if isinstance(self.settings, OpenES):
            loss = -standardise(scores)
        else:
            # Distinct ranks: evosax would shrink the weights of ties, and the step size with them.
            loss = np.argsort(np.lexsort((-scores.mean(axis=1), failed)))
        self.state, _ = self._es.tell(
            self._key(), self._asked, loss.astype(np.float32), self.state, self._constants
        )
        self.iteration += 1
