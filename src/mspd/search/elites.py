"""An elitist search for noisy scores: MAP-Elites on pyribs, or a random search in the same loop.

Each generation runs new rules in one fresh context, and then some elites in another. The archive
is refilled from every rule's mean so far, so an elite that was only lucky loses its place. The two
methods differ in nothing but where new rules come from.

On a GPU a generation is one batch. Its elites are then chosen before its new rules have run, and
the counts below are multiplied up to the batch's size.
"""

from collections.abc import Callable
from itertools import product
from typing import TYPE_CHECKING, Literal, NamedTuple, Protocol

import numpy as np

from mspd import seeds
from mspd.substrates.world import World

if TYPE_CHECKING:
    from ribs.archives import GridArchive

FROM_MAP = 4
"""How many of a generation's new rules are children of any elites."""
FROM_LEADERS = 8
"""How many are children of the leaders."""
RETRIED = 4
"""How many elites are run again after each generation."""
LEADERS = 4
"""How many of the best elites are leaders."""
SIZES = 4
"""How many sizes of mutation share a generation's children, if a search is given a range."""
RANDOM_GENERATIONS = 3
"""Generations of random rules that both methods begin with."""

GENERATION = FROM_MAP + FROM_LEADERS + RETRIED
_FEWEST_GENERATIONS = 32

Method = Literal["quality_diversity", "random"]
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes (rule, parameter) rules and (rule, 1) seeds, and returns (rule, 1, measure)."""


class EliteMap(Protocol):
    """Says how good rules are, and where in the archive they go. `means` are (rule, measure)."""

    def mean(self, results: np.ndarray) -> np.ndarray:
        """Average (..., context, measure) results over their contexts."""

    def quality(self, means: np.ndarray) -> np.ndarray:
        """(rule,) finite numbers; higher is better."""

    def coordinates(self, means: np.ndarray) -> np.ndarray:
        """(rule, axis) places in the archive."""

    def archive(self, parameters: int, seed: int) -> "GridArchive":
        """An empty archive, each of whose elites carries the number of its `rule`."""


class Variation(NamedTuple):
    """Where a search's new rules come from."""

    world: World
    centre: np.ndarray
    """The (parameter,) mean of random rules."""
    spread: float
    """The standard deviation of random rules."""
    mutation: float
    """The standard deviation of the largest mutation."""
    finest_mutation: float | None = None
    """That of the smallest. With None, all mutations have one size."""

    @property
    def sizes(self) -> list[float]:
        """The sizes of mutation, as shares of the largest, in equal ratios.

        Large mutations lead out of dead worlds. But a good rule is often so delicate that only the
        children of small ones take after it.
        """
        if self.finest_mutation is None:
            return [1.0]
        return np.geomspace(1, self.finest_mutation / self.mutation, SIZES).tolist()


class History(NamedTuple):
    """Every rule that a search tried, and every rollout that it made."""

    rules: np.ndarray
    """(rule, parameter)."""
    means: np.ndarray
    """(rule, measure), over the contexts that each was run in."""
    rollout_rule: np.ndarray
    """(rollout,) numbers of rules."""
    rollout_context: np.ndarray
    """(rollout,) context seeds."""
    rollout_results: np.ndarray
    """(rollout, measure)."""


def contexts(seed: int, purpose: str, count: int, *indices: int) -> np.ndarray:
    """(context,) seeds of initial states, noise and estimator draws, fresh for each purpose."""
    derived = [seeds.derive(seed, f"discover/{purpose}", *indices, i) for i in range(count)]
    return np.array(derived, np.uint32)


def as_rules(world: World, vectors: np.ndarray) -> np.ndarray:
    """The rules that search vectors stand for. A bit is 1 where its coordinate is positive."""
    return (vectors > 0 if world.binary_parameters else vectors).astype(np.float32)


def generation_size(lanes: int, rollouts: int) -> int:
    """The rollouts of a generation: a whole batch, unless that leaves too few generations."""
    most = min(lanes, rollouts // _FEWEST_GENERATIONS)
    return max(1, most // GENERATION) * GENERATION


class _Search:
    """The state of one search: all results so far, and the archives that they fill."""

    def __init__(
        self,
        measure: Measure,
        elites: EliteMap,
        variation: Variation,
        seed: int,
        rollouts: int,
        scale: int,
    ) -> None:
        from ribs.emitters import IsoLineEmitter

        self.measure, self.elites, self.variation = measure, elites, variation
        self.seed, self.budget, self.scale = seed, rollouts, scale
        parameters = len(variation.centre)
        self.vectors = np.empty((0, parameters), np.float32)
        self.results: list[list[np.ndarray]] = []
        self.means: dict[int, np.ndarray] = {}
        self.quality = np.empty(0)
        self.rollouts: list[tuple[int, int, np.ndarray]] = []
        self.map, self.leaders = (
            elites.archive(parameters, seeds.derive(seed, "discover/archive", i)) for i in range(2)
        )
        sources = ((self.map, FROM_MAP, 0.3), (self.leaders, FROM_LEADERS, 0.5))
        self.emitters = [
            IsoLineEmitter(
                archive,
                x0=variation.centre,
                iso_sigma=size * variation.mutation,
                line_sigma=size * along_line,
                batch_size=scale * children // len(variation.sizes),
                seed=seeds.derive(seed, "discover/emitter", i),
            )
            for i, (size, (archive, children, along_line)) in enumerate(
                product(variation.sizes, sources)
            )
        ]

    @property
    def left(self) -> int:
        return self.budget - len(self.rollouts)

    def new_rules(self, generation: int, method: Method) -> np.ndarray:
        """Propose rules, and return a row (number, context) for each."""
        if method == "random" or generation < RANDOM_GENERATIONS:
            generator = seeds.generator(self.seed, "discover/random rules", generation)
            shape = (self.scale * (FROM_MAP + FROM_LEADERS), self.vectors.shape[1])
            new = generator.normal(self.variation.centre, self.variation.spread, shape)
        else:
            new = np.concatenate([emitter.ask() for emitter in self.emitters])
        new, first = new[: self.left], len(self.vectors)
        self.vectors = np.concatenate([self.vectors, new], dtype=np.float32)
        self.results += [[] for _ in new]
        return self._in_context(np.arange(first, len(self.vectors)), "new", generation)

    def elites_to_retry(self, generation: int) -> np.ndarray:
        """A row (number, context) for each of those with the most quality per rollout so far."""
        runs = [len(each) for each in self.results[: len(self.quality)]]
        elite = np.isin(np.arange(len(runs)), self.map.data("rule"))
        priority = np.where(self.quality > 0, self.quality / runs, self.quality * runs)
        chosen = np.lexsort((-priority, ~elite))[: self.scale * RETRIED]
        return self._in_context(chosen, "retry", generation)

    def _in_context(self, numbers: np.ndarray, purpose: str, generation: int) -> np.ndarray:
        context = contexts(self.seed, purpose, 1, generation).repeat(len(numbers))
        return np.stack([numbers, context], axis=1)

    def run(self, *wanted: np.ndarray) -> None:
        """Make rollouts as far as the budget goes, and refill the archives."""
        numbers, own = np.concatenate(wanted)[: self.left].T
        rules, own = as_rules(self.variation.world, self.vectors[numbers]), own.astype(np.uint32)
        results = self.measure(rules, own[:, None])
        for number, context, (result,) in zip(numbers, own, results, strict=True):
            self.rollouts.append((number, context, result))
            self.results[number].append(result)
            self.means[number] = self.elites.mean(np.array(self.results[number]))
        means = np.array(list(self.means.values()))
        self.quality, places = self.elites.quality(means), self.elites.coordinates(means)
        self.map.clear()
        self.map.add(self.vectors, self.quality, places, rule=np.arange(len(means)))
        elites = self.map.data("rule")
        best = elites[np.argsort(-self.quality[elites], kind="stable")[:LEADERS]]
        self.leaders.clear()
        self.leaders.add(self.vectors[best], self.quality[best], places[best], rule=best)


def search_with_elites(
    measure: Measure,
    elites: EliteMap,
    variation: Variation,
    *,
    method: Method = "quality_diversity",
    seed: int,
    rollouts: int,
    lanes: int = 1,
) -> History:
    """Search with exactly `rollouts` rollouts, of which the device makes `lanes` at a time.

    With one lane, a longer search begins as a shorter one does.
    """
    scale = generation_size(lanes, rollouts) // GENERATION
    search, generation = _Search(measure, elites, variation, seed, rollouts, scale), 0
    while search.left:
        new = search.new_rules(generation, method)
        if lanes > 1:
            search.run(new, search.elites_to_retry(generation))
        else:
            search.run(new)
            search.run(search.elites_to_retry(generation))
        generation += 1
    rules, means = as_rules(variation.world, search.vectors), np.array(list(search.means.values()))
    return History(rules, means, *map(np.array, zip(*search.rollouts, strict=True)))


def distinct_best_first(rules: np.ndarray, quality: np.ndarray) -> np.ndarray:
    """Numbers of rules in falling order of quality, with a rule that recurs listed once."""
    order = np.argsort(-quality, kind="stable")
    return order[np.sort(np.unique(rules[order], axis=0, return_index=True)[1])]
