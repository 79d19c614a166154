"""Follow descent through a run, by a census of its lineages every so many steps.

A unit is what holds a genome: a cell, or an individual. A lineage is the units that have inherited
the same mutations from one founder. Between two censuses the substrate carries marks that say where
each unit's genome came from, and what befell it. Lineages are numbered afresh at each census, so
nothing here grows with the length of the run.
"""

from collections.abc import Iterable, Iterator
from itertools import pairwise
from typing import Any, NamedTuple

import numpy as np

from mspd.errors import MspdError
from mspd.rollouts.driver import run, without_passive_carriers
from mspd.rollouts.evaluator import Rollouts
from mspd.substrates.base import State
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World

EVERY = 100
"""The usual number of steps between two censuses."""


class Census(NamedTuple):
    """One world's lineages at one step. Each array has a row for each lineage."""

    step: int
    source: np.ndarray
    """Its row in the census before, or that of its ancestor if it is new."""
    mutations: np.ndarray
    """(lineage, event): its mutations since then, as `Substrate.descent` gives them."""
    share: np.ndarray
    """Its share of the mass."""
    genome: np.ndarray

    def kept(self, values: np.ndarray) -> np.ndarray:
        """Carry over a value for each lineage of the census before. New lineages get 0."""
        return values[self.source] * ~self.mutations.any(axis=1)

    def activity(self, before: "Census") -> np.ndarray:
        """The non-neutral activity that each lineage has gained: the squared rise of its share."""
        return np.maximum(self.share - self.kept(before.share), 0) ** 2

    def clade(self, lineage: int) -> np.ndarray:
        """A mask of this lineage, and of those that have arisen from it since the census before."""
        own = np.trim_zeros(self.mutations[lineage], "b")
        began_alike = (self.mutations[:, : len(own)] == own).all(axis=1)
        return began_alike & (self.source == self.source[lineage])


class Count(NamedTuple):
    """A census, with what it found in each unit."""

    census: Census
    lineage: np.ndarray
    """Each unit's row in the census, in the shape of the grid or of the list of individuals."""
    mass: np.ndarray


def why_no_lineages(world: World) -> str | None:
    """Say why descent cannot be followed in this world, or return None."""
    if type(world).neutral is World.neutral:
        return f"{world.title} has no lineages, since its World defines no `neutral`"
    return None


def censuses(
    simulator: Simulator[Any],
    parameters: np.ndarray,
    state: State,
    seeds: np.ndarray,
    steps: Iterable[int],
    every: int,
) -> Iterator[tuple[list[Count], State]]:
    """Yield a count of each world of a batch, and their states, at each of the ascending `steps`.

    `state` is at the first of those steps, and its distinct genomes are the founders. The steps are
    at most `every` apart, and the states leave the device at these steps alone.
    """
    if problem := why_no_lineages(simulator.world):
        raise MspdError(problem)

    def worlds(batch: State) -> list[State]:
        return [{name: values[i] for name, values in batch.items()} for i in range(len(seeds))]

    def marked(batch: State) -> State:
        each = [simulator.mark(world, every) for world in worlds(batch)]
        return {name: np.stack([world[name] for world in each]) for name in each[0]}

    state, counts = marked(without_passive_carriers(simulator, state)), None
    for start, stop in pairwise(steps):
        if counts is None:
            counts = [_count(start, simulator.descent(world), None) for world in worlds(state)]
            yield counts, state
        state, _ = next(run(simulator, parameters, marked(state), seeds, start=start, stops=[stop]))
        counts = [
            _count(stop, simulator.descent(world), before.lineage)
            for world, before in zip(worlds(state), counts, strict=True)
        ]
        yield counts, state


def _count(step: int, descent: State, before: np.ndarray | None) -> Count:
    """Group units into lineages, given each one's lineage at the census before, if any."""
    mass = np.where(np.isfinite(descent["mass"]), descent["mass"], 0)
    genome, mutations = (descent[name].reshape(mass.size, -1) for name in ("genome", "mutations"))
    source = (
        np.zeros(mass.size, int) if before is None else before.ravel()[descent["origin"].ravel()]
    )
    keys = genome.T if before is None else np.vstack([source, mutations.T])
    order = np.lexsort(keys[::-1])
    begins = np.append(True, (keys[:, order[1:]] != keys[:, order[:-1]]).any(axis=0))
    lineage, first = np.empty(mass.size, int), order[begins]
    lineage[order] = begins.cumsum() - 1
    held = np.bincount(lineage, mass.ravel())
    source = np.arange(len(first)) if before is None else source[first]
    census = Census(step, source, mutations[first], held / (held.sum() or 1), genome[first])
    return Count(census, lineage.reshape(mass.shape), mass)


def excess_activity(rollouts: Rollouts) -> np.ndarray:
    """The activity that each world gains in 1,000 steps of the judged span, less its twin's.

    It runs each sound world twice more: with marks, and as its neutral twin.
    """
    evaluator, plan = rollouts.evaluator, rollouts.plan.rows(rollouts.sound)
    simulator, metric, initial = evaluator.simulator, evaluator.metric, evaluator.initial
    first = initial.put_into(simulator.start(plan.initial_parameters, plan.seeds), simulator)
    start, stop = (initial.step + evaluator.delay + step for step in (metric.start, metric.stop))
    excess = np.zeros(len(rollouts.failed))
    steps = [*range(initial.step, start, EVERY), *range(start, stop, EVERY), stop]
    for sign, each in ((1, simulator), (-1, simulator.neutral_twin)):
        counted = censuses(each, plan.parameters, first, plan.seeds, steps, EVERY)
        gained = np.zeros(len(plan.seeds))
        for (earlier, _), (later, state) in pairwise(counted):
            if later[0].census.step > start:
                pairs = zip(earlier, later, strict=True)
                gained += [now.census.activity(before.census).sum() for before, now in pairs]
            if later[0].census.step == stop:
                gained[each.failed(state)] = np.nan
        excess[rollouts.sound] += sign * gained
    return excess * 1000 / (stop - start)
