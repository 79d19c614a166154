"""Settings of a search and of its matched controls (appendices B.3, B.4 and C)."""

from typing import Annotated, Literal

from pydantic import Field

from mspd import seeds
from mspd.metric.settings import AnyMetric
from mspd.settings import Count, NonNegative, Positive, Settings, Whole


class Evolution(Settings):
    iterations: Count
    """Generations. Raising it continues a finished search."""
    population: Annotated[Count, Field(ge=2)] = 8
    """Candidates in a generation."""
    sigma: Positive = 0.2
    """The standard deviation of the first generation, and of the controls."""


class OpenES(Evolution):
    """Mirrored OpenAI-ES with Adam, on scores standardised within each context."""

    kind: Literal["open_es"]
    population: Annotated[Count, Field(ge=2, multiple_of=2)] = 8
    """Candidates in a generation: an even number, since they come in mirrored pairs."""
    learning_rate: Positive = 0.2
    """Adam's step size."""


class SepCMAES(Evolution):
    """CMA-ES with a diagonal covariance."""

    kind: Literal["sep_cma_es"]
    population: Annotated[Count, Field(ge=4)] = 8
    """Candidates in a generation."""


class Sweep(Settings):
    """Binary parameter vectors in a seeded random order, so that any prefix is a uniform sample."""

    kind: Literal["sweep"]
    rules: Count
    """How many rules to score; 262144 is every Life-like rule."""
    shard_size: Count
    """Rules per job."""


AnyStrategy = Annotated[OpenES | SepCMAES | Sweep, Field(discriminator="kind")]


def initial_sigma(strategy: Evolution | Sweep) -> float | None:
    """The spread of a strategy's first proposals; None if they are uniform bits."""
    return strategy.sigma if isinstance(strategy, Evolution) else None


class Search(Settings):
    strategy: AnyStrategy
    """How candidates are proposed."""
    seed: Whole
    """Group g proposes candidates from seed + g."""
    contexts: Count
    """Rollouts per candidate. A context is an initial state, its noise and a metric seed."""
    context_seed: Whole
    """Group g derives its contexts from context_seed + 2g."""
    redraw_contexts: bool = False
    """Whether each generation gets new contexts, shared by its candidates."""
    amplitude_weight: NonNegative = 0
    """The objective is MSPD plus this times the mean of clipped ΔH, averaged over contexts."""
    metric: AnyMetric
    """The estimator that the search maximises. A rollout ends at its `stop`."""

    @property
    def shards(self) -> list[range]:
        """The evaluations that each job of one group makes."""
        strategy = self.strategy
        if isinstance(strategy, Evolution):
            return [range(strategy.iterations * strategy.population)]
        rules, size = range(strategy.rules), strategy.shard_size
        return [rules[first : first + size] for first in rules[::size]]

    def context_seeds(self, group: int, iteration: int) -> list[int]:
        draw = iteration if self.redraw_contexts else 0
        base = self.context_seed + 2 * group
        return [seeds.derive(base, "context", draw, c) for c in range(self.contexts)]


class Controls(Settings):
    count: Count = 3
    """Random parameter vectors per group, from the law of the search's first generation."""
    seed: Whole
    """Group g draws them from seed + 10000g."""
