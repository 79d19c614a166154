"""The search behind `explore`, `evolve` and discovery: MAP-Elites for scores that are mostly luck.

A generation is one batch, in one fresh context. As in Extract-ME, a quarter of it runs the most
promising rules again, and a cell keeps several rules in case its best was only lucky. Rules are
ranked by their mean less some standard errors, so a rule leads only once it has proved itself. As
with pyribs' CMA-MAE emitters, an evolution strategy feeds the map.

Only a bounded number of contenders is ever ranked, so a generation's cost does not grow with the
search. Nothing depends on the budget, so a longer search begins as a shorter one does.
"""

from collections.abc import Callable, Iterator
from typing import Any, Literal

import numpy as np
import xarray as xr

from mspd import seeds
from mspd.errors import MspdError
from mspd.rollouts.library import simulator_for
from mspd.search.grid import COLUMNS, SCORE, SPEED, Axes, Grid, places_within
from mspd.search.variation import Climber, Mutations, Variation
from mspd.substrates.world import World

GENERATION = 32
"""The rollouts of a generation, unless a device likes more."""
_FEWEST_GENERATIONS, _RANDOM_GENERATIONS, _FIRST_CLIMB = 32, 2, 6
_RANDOM = 0.125
"""The share of the new rules that are random."""
_LEADERS, _DEPTH, _MOST_RUNS = 8, 4, 12
"""How many rules and families lead, how many rules a cell keeps, and how often a rule is run."""
_CAUTION = {"parent": 1, "find": 3}
"""How many standard errors a rule's mean is lowered by, when it is ranked as each of these."""

Method = Literal["quality_diversity", "random"]
Measure = Callable[[np.ndarray, np.ndarray], np.ndarray]
"""Takes (rule, parameter) rules and (context,) seeds, and returns (rule, context, column)."""


def contexts(seed: int, purpose: str, count: int, *indices: int) -> np.ndarray:
    """(context,) seeds of initial states, noise and estimator draws, fresh for each purpose."""
    derived = [seeds.derive(seed, f"discover/{purpose}", *indices, i) for i in range(count)]
    return np.array(derived, np.uint32)


def generation_size(lanes: int, rollouts: int) -> int:
    """The rollouts of a generation: a whole batch, unless that leaves too few generations."""
    return max(1, min(lanes, rollouts // _FEWEST_GENERATIONS) // GENERATION) * GENERATION


def without_empty_lanes(world: World, generation: int) -> World:
    """The world with no more lanes than a generation of this size fills."""
    too_many = simulator_for(world).worlds_per_call > generation
    return world.model_copy(update={"lanes": generation}) if too_many else world


class Search:
    """One search. With the method `random`, every new rule is random and all else is the same."""

    def __init__(
        self,
        variation: Variation,
        axes: Axes,
        *,
        seed: int,
        generation: int = GENERATION,
        method: Method = "quality_diversity",
        ledger: list[np.ndarray] | None = None,
    ) -> None:
        """`ledger` holds the results of its rollouts so far, in order, and grows with new ones.

        Proposals depend on those alone, so it is all that resuming needs.
        """
        self._ledger = [] if ledger is None else ledger
        self._variation, self._axes, self._method = variation, axes, method
        self._seed, self._size = seed, generation
        self.grid: Grid
        self.rollouts = 0
        self.best_score = np.nan
        """The mean score of the rule that leads."""
        self._rules: list[np.ndarray] = []
        self._families: list[int] = []
        """For each rule, the number of the random rule that it descends from."""
        self._results: list[list[np.ndarray]] = []
        self._generations: list[tuple[np.ndarray, np.ndarray, np.ndarray]] = []
        self._lowest = self._noise = 0.0
        self._mutations = Mutations(variation)
        self._climber: Climber | None = None
        self._climbing_family = 0
        self._leaders = self._heads = self._elites = self._retried = self._kept = np.empty(0, int)

    def generations(self, measure: Measure, rollouts: int) -> Iterator[int]:
        """Make exactly this many rollouts, and yield their number after each generation."""
        scores = np.nan_to_num([result[SCORE] for result in self._ledger[:rollouts]], nan=-np.inf)
        self._tested = int(scores.argmax()) if len(scores) else -1
        while (left := rollouts - self.rollouts) > 0:
            generation = len(self._generations)
            new, listeners = self._new_rules(
                seeds.generator(self._seed, "discover/rules", generation)
            )
            numbers = np.concatenate([self._retried, new])[:left]
            context = contexts(self._seed, "generation", 1, generation)
            results = self._measured(measure, np.array([self._rules[n] for n in numbers]), context)
            for number, result in zip(numbers, results, strict=True):
                self._results[number].append(result)
            self._generations.append((numbers, context.repeat(len(numbers)), results))
            self.rollouts += len(numbers)
            if not generation:
                self.grid = self._axes.around(results)
            self._lowest = np.nanmin(results[:, SCORE], initial=self._lowest)
            for source, rows in listeners if left >= self._size else ():
                own = results[len(self._retried) :][rows]
                source.tell(self.grid.ranking(own), own[:, SCORE])
            self._rank(np.union1d(self._kept, numbers))
            yield self.rollouts

    def _measured(self, measure: Measure, rules: np.ndarray, context: np.ndarray) -> np.ndarray:
        """(rule, column) results. Of those in the ledger, only the best is simulated again."""
        first, known = self.rollouts, len(self._ledger) - self.rollouts
        if first <= self._tested < first + len(rules):
            again = measure(rules[[self._tested - first]], context)[0, 0]
            if not np.array_equal(again, self._ledger[self._tested], equal_nan=True):
                raise MspdError(
                    "the best rollout of the saved search gives another result now, so that search "
                    "had another objective or other code; use a new folder, or delete the old one"
                )
        if known < len(rules):
            self._ledger.extend(measure(rules[known:], context)[:, 0])
        return np.array(self._ledger[first : first + len(rules)])

    def _new_rules(self, random: np.random.Generator) -> tuple[np.ndarray, list[Any]]:
        """The numbers of new rules to fill a generation, and who must be told of which of them."""
        first, count = len(self._rules), self._size - len(self._retried)
        rules: list[np.ndarray] = []
        listeners: list[Any] = []
        if self._method != "random" and len(self._generations) >= _RANDOM_GENERATIONS:
            if climber := self._current_climber(random):
                share = self._variation.world.search_defaults.climbing
                rules.extend(climber.ask(random, round(share * count)))
                self._families += [self._climbing_family] * len(rules)
                listeners.append((climber, slice(len(rules))))
            parents = [
                self._parent(random) for _ in range(len(rules), round((1 - _RANDOM) * count))
            ]
            listeners.append((self._mutations, slice(len(rules), len(rules) + len(parents))))
            rules.extend(self._mutations.ask(random, np.array([self._rules[n] for n in parents])))
            self._families += [self._families[n] for n in parents]
        self._families.extend(range(first + len(rules), first + count))
        self._rules += [*rules, *self._variation.random_rules(random, count - len(rules))]
        self._results.extend([] for _ in range(count))
        if not first and self._variation.start is not None:
            self._rules[0] = self._variation.start
        return np.arange(first, first + count), listeners

    def _current_climber(self, random: np.random.Generator) -> Climber | None:
        """The evolution strategy, once mutants have shown what step suits. Bits have none."""
        if self._variation.world.binary_parameters or len(self._generations) < _FIRST_CLIMB:
            return None
        if self._climber is None or self._climber.stalled:
            start = self._parent(random) if self._climber else self._leaders[0]
            size, self._climbing_family = self._mutations.typical_size, self._families[start]
            self._climber = Climber(self._variation, self._rules[start], size)
        return self._climber

    def _parent(self, random: np.random.Generator) -> int:
        """One of the best rules, or the best of a family or of a cell, the better the likelier."""
        listed = (self._leaders, self._heads, self._elites)[random.integers(3)]
        return listed[int((len(listed) + 1) ** random.random()) - 1]

    def _estimates(self, numbers: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Some rules' (rule, column) means, their numbers of runs, and their scores' variances.

        A rollout that failed counts as 0, or as the lowest score so far if that is negative.
        """
        runs = np.array([len(self._results[n]) for n in numbers])
        rows, firsts = (
            np.array([r for n in numbers for r in self._results[n]]),
            runs.cumsum() - runs,
        )
        rows[np.isnan(rows[:, SPEED]), SCORE] = self._lowest
        with np.errstate(invalid="ignore"):
            sums = np.add.reduceat(np.nan_to_num(rows), firsts)
            means = sums / np.add.reduceat(np.isfinite(rows), firsts, dtype=int)
            squares = np.add.reduceat((rows[:, SCORE] - means[:, SCORE].repeat(runs)) ** 2, firsts)
        return means, runs, squares / np.maximum(runs - 1, 1)

    def _cautious(self, means: np.ndarray, runs: np.ndarray, role: str) -> np.ndarray:
        # Of rules that tie, the one that was run most often leads.
        lowered, noise = means.copy(), np.maximum(self._noise, 1e-12 * np.abs(means[:, SCORE]))
        lowered[:, SCORE] -= (means[:, SCORE] != 0) * _CAUTION[role] * noise / np.sqrt(runs)
        return lowered

    def _rank(self, numbers: np.ndarray) -> None:
        """Choose among these contenders the next parents, the rules to retry, and those to keep."""
        grid, (means, runs, variances) = self.grid, self._estimates(numbers)
        by_mean = grid.ranking(means)
        if len(tested := by_mean[runs[by_mean] > 1][: 2 * _LEADERS]):
            self._noise = np.sqrt(np.average(variances[tested], weights=runs[tested] - 1))
        order = grid.ranking(self._cautious(means, runs, "parent"))
        families = np.array([self._families[n] for n in numbers[order]])
        in_family, in_cell = places_within(families), places_within(grid.cell(means[order]))
        ranked, room = numbers[order], self._size // 4
        self._leaders, self._elites = ranked[:_LEADERS], ranked[in_cell == 0]
        self._heads, self.best_score = ranked[in_family == 0][:_LEADERS], means[order[0], SCORE]
        kept = (in_cell < _DEPTH) | (np.arange(len(order)) < 4 * self._size)
        kept |= (in_family < _DEPTH) & np.isin(families, families[in_family == 0][:_LEADERS])
        self._kept = ranked[kept]

        # The highest means are tested, and now and then a parent that was tried only once.
        parents = order[np.isin(ranked, [*self._elites, *self._heads])]
        untested = parents[runs[parents] == 1][: room // 4]
        due = by_mean[np.argsort(runs[by_mean] >= _MOST_RUNS, kind="stable")]
        self._retried = numbers[[*dict.fromkeys([*untested, *due])][:room]]

    def tried(self) -> tuple[np.ndarray, np.ndarray]:
        """Every (rule, parameter) rule that has run, and the (rule, column) means that rank it."""
        numbers = np.flatnonzero([len(results) for results in self._results])
        means, runs, _ = self._estimates(numbers)
        return np.array(self._rules[: len(numbers)]), self._cautious(means, runs, "find")

    def history(self, columns: tuple[str, ...] = COLUMNS) -> xr.Dataset:
        """Along `rollout`: the number of its `rule`, its context's `seed`, and its results."""
        numbers, own_seeds, results = map(np.concatenate, zip(*self._generations, strict=True))
        found = {"rule": numbers, "seed": own_seeds, **dict(zip(columns, results.T, strict=True))}
        return xr.Dataset({name: ("rollout", values) for name, values in found.items()})
