"""The paper's strategy for Particle Life++ (appendix C)."""

from typing import Annotated, Any, Literal

import numpy as np
from pydantic import Field

from mspd.search.evolution import Evolution
from mspd.search.strategy import Outcome
from mspd.settings import Count


def constants(n: int, population: int) -> dict[str, Any]:
    """The weights and learning rates for `n` coordinates, by evosax's names for them.

    They are those of evosax 0.1.6, which the paper used. Later releases take the rates of the full
    CMA-ES, with which a diagonal covariance of some hundred entries hardly adapts.
    """
    elites = population // 2
    weights = np.maximum(np.log(elites + 1) - np.log(np.arange(1, population + 1)), 0)
    weights /= weights.sum()
    mu = 1 / np.square(weights).sum()
    c_std, c_1 = (mu + 2) / (n + mu + 3), 2 / ((n + 1.3) ** 2 + mu)
    full = 2 / (mu * (n + 2**0.5) ** 2) + (1 - 1 / mu) * min(1, (2 * mu - 1) / ((n + 2) ** 2 + mu))
    return {
        "weights": weights,
        "mu_eff": mu,
        "c_std": c_std,
        "d_std": 1 + c_std + 2 * max(0, np.sqrt((mu - 1) / (n + 1)) - 1),
        "c_c": 4 / (n + 4),
        "c_1": c_1,
        # The bound keeps the covariance positive for a few coordinates and a large population.
        "c_mu": min((n + 2) / 3 * full, 1 - c_1),
    }


class SepCMAES(Evolution):
    """CMA-ES with a diagonal covariance."""

    kind: Literal["sep_cma_es"]
    population: Annotated[Count, Field(ge=4)] = 8
    """Candidates in a generation."""

    def algorithm(self, centre: np.ndarray) -> tuple[Any, Any]:
        import jax
        from evosax.algorithms import Sep_CMA_ES

        algorithm = Sep_CMA_ES(self.population, centre)
        # Under `jit` the defaults take one compilation, rather than dozens of small ones.
        defaults = jax.jit(lambda: algorithm.default_params)()
        chosen = constants(len(centre), self.population) | {"std_init": self.sigma}
        return algorithm, defaults.replace(
            **{name: np.asarray(value, np.float32) for name, value in chosen.items()}
        )

    def loss(self, outcome: Outcome) -> np.ndarray:
        # The loss is each candidate's rank, with those that failed last. No two ranks are equal,
        # since evosax would shrink the weights of ties, and the step size with them.
        return np.argsort(np.lexsort((-outcome.scores.mean(axis=1), outcome.failed)))


STRATEGY = SepCMAES
