"""The contract of a search strategy, and how a config's `kind` finds one.

A strategy is one module in `mspd.search.strategies`. The module's name is the kind, and its
`STRATEGY` is a subclass of `Strategy`. Only the modules that a config names are imported.
"""

import pkgutil
from abc import abstractmethod
from collections.abc import Generator
from typing import Annotated, Any, ClassVar, NamedTuple

import numpy as np
from pydantic import BeforeValidator, SerializeAsAny

from mspd.search import strategies
from mspd.settings import Count, Positive, Settings, Several, load
from mspd.substrates.world import World


class Outcome(NamedTuple):
    """How one generation did."""

    scores: np.ndarray
    """(candidate, context); higher is better."""
    failed: np.ndarray
    """(candidate,): whether it blew up or died out in any context."""


Generations = Generator[np.ndarray, Outcome, None]
"""A generator that yields each generation as (candidate, coordinate) float32 vectors. It must be
sent that generation's `Outcome` before it yields the next."""


class Strategy(Settings):
    """How a search proposes its candidates."""

    binary: ClassVar[bool] = False
    """Whether it proposes bits rather than real numbers."""
    length_key: ClassVar[str | None] = None
    """The name of the setting that only says when to stop. Raising it continues a finished
    search."""

    kind: str

    @property
    def initial_sigma(self) -> float | None:
        """The standard deviation of the first proposals and of the controls; None for bits."""
        return getattr(self, "sigma", None)

    @property
    @abstractmethod
    def shards(self) -> list[range]:
        """How one group's search is split into jobs: the numbers of each job's candidates."""

    @abstractmethod
    def generations(self, start: np.ndarray, seed: int, shard: range) -> Generations:
        """Propose one shard's candidates, as a function of the arguments and the outcomes alone.

        `start` is the (coordinate,) vector that the search begins at: a rule, and then, unless that
        is of bits, one more coordinate that selects the lag.
        """

    def check_world(self, world: World) -> None:
        """Raise `ValueError("key: why")` if this strategy cannot search that world."""
        if self.binary != world.binary_parameters:
            raise ValueError(f"kind: {self.kind} cannot search the parameters of {world.title}")


class Generational(Strategy):
    """A strategy that proposes generations of one size, the first of them around the start."""

    length_key = "iterations"

    iterations: Count
    """Generations. Raising it continues a finished search."""
    population: Several = 8
    """Candidates in a generation."""
    sigma: Positive = 0.2
    """The standard deviation of the first generation, and of the controls."""

    @property
    def shards(self) -> list[range]:
        return [range(self.iterations * self.population)]


def strategy_kinds() -> list[str]:
    """The names of the modules in `mspd.search.strategies`."""
    return [module.name for module in pkgutil.iter_modules(strategies.__path__)]


def strategy_class(kind: Any) -> type[Strategy]:
    """The settings class of a kind. Raises `ValueError` for one that does not exist."""
    if kind not in (kinds := strategy_kinds()):
        raise ValueError(f"kind: must be one of {', '.join(kinds)}, not {kind!r}")
    return load(f"mspd.search.strategies.{kind}:STRATEGY")


def _strategy_of(value: Any) -> Strategy:
    if isinstance(value, Strategy):
        return value
    kind = value.get("kind") if isinstance(value, dict) else None
    return strategy_class(kind).model_validate(value)


AnyStrategy = Annotated[SerializeAsAny[Strategy], BeforeValidator(_strategy_of)]
