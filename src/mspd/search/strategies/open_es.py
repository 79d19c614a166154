"""The paper's strategy for Flow-Lenia (appendix C)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mspd.search.evolution import Evolution
from mspd.search.strategy import Outcome
from mspd.settings import Positive, Several


def standardise(scores: np.ndarray) -> np.ndarray:
    """Turn (candidate, context) scores into z-scores within each context, and average them.

    A context in which all candidates tie adds 0 to each.
    """
    varies = np.ptp(scores, axis=0) > 0
    deviations = np.where(varies, scores.std(axis=0), np.inf)
    return ((scores - scores.mean(axis=0)) / deviations).mean(axis=1)


class OpenES(Evolution):
    """Mirrored OpenAI-ES with Adam, on scores standardised within each context."""

    kind: Literal["open_es"]
    population: Annotated[Several, Field(multiple_of=2)] = 8
    """Candidates in a generation: an even number, since they come in mirrored pairs."""
    learning_rate: Positive = 0.2
    """Adam's step size."""

    def algorithm(self, centre: np.ndarray) -> tuple[Any, Any]:
        import optax
        from evosax.algorithms import Open_ES
        from evosax.core.fitness_shaping import identity_fitness_shaping_fn

        algorithm = Open_ES(
            self.population,
            centre,
            use_antithetic_sampling=True,
            optimizer=optax.adam(self.learning_rate, b1=0.9, b2=0.999, eps=1e-8),
            std_schedule=optax.constant_schedule(self.sigma),
            fitness_shaping_fn=identity_fitness_shaping_fn,
        )
        return algorithm, algorithm.default_params

    def loss(self, outcome: Outcome) -> np.ndarray:
        return -standardise(outcome.scores)


STRATEGY = OpenES
