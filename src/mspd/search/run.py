"""A configured search: its objective, and the loop that keeps every candidate and score."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass, field
from itertools import islice
from typing import Any

import numpy as np
import xarray as xr

from mspd.rollouts.driver import batches_at_once
from mspd.rollouts.evaluator import Embedder, Evaluator
from mspd.rollouts.terms import term_of
from mspd.search.search_settings import Search
from mspd.search.strategy import Outcome
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World

MEASURES = ("mspd", "amplitude", "failed")
"""The first columns of a search's record of one rollout. Its other terms follow."""
_FAILED = MEASURES.index("failed")


class Objective:
    """Measures a search's candidates. MSPD is measured whatever its weight in the objective."""

    def __init__(
        self, simulator: Simulator[Any], settings: Search, embedder: Embedder | None = None
    ) -> None:
        names = ["mspd", "amplitude", *settings.terms]
        terms = [
            term_of(name, frames=settings.frames, embedder=embedder, prompts=settings.prompts)
            for name in names
        ]
        self.evaluator = Evaluator(simulator, settings.metric, terms)

    def __call__(self, parameters: np.ndarray, lags: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(candidate, context, measure). A rollout that failed has 0 for all but `failed`.

        `seeds` are (context,), or (candidate, context).
        """
        values = self.evaluator(parameters, seeds, lags)
        failed = np.isnan(values[..., 0])
        return np.insert(np.nan_to_num(values), _FAILED, failed, axis=-1)


def context_scores(measures: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """(candidate, context) sums of the measures, given a weight for each.

    A candidate that failed in any context gets 0 in all, or the lowest score if that is negative.
    """
    scores = np.add.reduce([weight * measures[..., i] for i, weight in enumerate(weights)])
    failed = measures[..., _FAILED].any(axis=-1, keepdims=True)
    return np.where(failed, scores.min(initial=0), scores)


def select_lags(coordinates: np.ndarray, grid: Sequence[int]) -> np.ndarray:
    """The lag that each lag coordinate u selects: grid[round(sigmoid(u) · (len(grid) − 1))]."""
    sigmoid = (1 + np.tanh(coordinates.astype(np.float64) / 2)) / 2
    return np.asarray(grid)[np.rint(sigmoid * (len(grid) - 1)).astype(int)]


@dataclass
class Shard:
    """Some of one group's candidates, and what is known of them so far."""

    settings: Search
    group: int
    candidates: range
    ledger: list[np.ndarray]
    """The (context, measure) results of the candidates evaluated so far, in order. Those are not
    simulated again. Proposals depend on the scores alone, so this is all that resuming needs."""
    on_progress: Callable[[], None] = lambda: None
    """Is called after new results were appended to the ledger."""
    proposals: list[dict[str, np.ndarray]] = field(default_factory=list)
    """For each generation so far, arrays with a row for each of its candidates."""

    def unscored(self, world: World, most: int) -> Iterator[tuple[np.ndarray, ...]]:
        """Yield the parameters, lags and seeds of at most `most` candidates that the ledger lacks.

        Their results must be in the ledger before the next are asked for.
        """
        settings, seed = self.settings, self.settings.seed + self.group
        if settings.start:
            centre = np.array(settings.start[self.group % len(settings.start)], np.float32)
        else:
            centre = world.centre(seed)
        start = centre if world.binary_parameters else np.append(centre, np.float32(0))
        generations = settings.strategy.generations(start, seed, self.candidates)
        vectors, done = next(generations), 0
        while True:
            proposal = self._proposal(vectors, world, centre)
            self.proposals.append(proposal)
            while (first := len(self.ledger) - done) < len(vectors):
                names = ("parameters", "lag", "context_seed")
                yield tuple(proposal[name][first : first + most] for name in names)
            measures = np.array(self.ledger[done : done + len(vectors)])
            done += len(vectors)
            if done >= len(self.candidates):
                return
            failed = measures[..., _FAILED].max(axis=1) > 0
            vectors = generations.send(Outcome(context_scores(measures, settings.weights), failed))

    def _proposal(
        self, vectors: np.ndarray, world: World, centre: np.ndarray
    ) -> dict[str, np.ndarray]:
        """Turn the strategy's next vectors into rules, with their lags and their contexts."""
        lags, iteration, count = self.settings.metric.lags, len(self.proposals), len(vectors)
        if world.binary_parameters:
            found = {"parameters": vectors, "lag": np.full(count, lags[0])}
        else:
            rules, last = vectors[:, :-1], vectors[:, -1]
            if world.ranges:  # a strategy knows nothing of their sizes and bounds
                rules = world.moved(centre, rules - centre)
            found = {"parameters": rules, "lag_coordinate": last, "lag": select_lags(last, lags)}
        seeds = np.array(count * [self.settings.context_seeds(self.group, iteration)], np.uint32)
        return found | {"iteration": np.full(count, iteration), "context_seed": seeds}


def search_together(
    simulator: Simulator[Any], shards: Sequence[Shard], embedder: Embedder | None = None
) -> list[xr.Dataset]:
    """Run the searches of several groups of one experiment, whose generations share batches.

    Each finds just what it would find alone.
    """
    objective = Objective(simulator, shards[0].settings, embedder)
    # Several rounds of rollouts go into one call, so that few cores wait for its last one.
    most = max(1, 4 * simulator.worlds_per_call * batches_at_once() // shards[0].settings.contexts)
    loops = [(shard, shard.unscored(simulator.world, most)) for shard in shards]
    while asking := [(shard, asked) for shard, loop in loops if (asked := next(loop, None))]:
        columns = zip(*(asked for _, asked in asking), strict=True)
        results = iter(objective(*map(np.concatenate, columns)))
        for shard, asked in asking:
            shard.ledger.extend(islice(results, len(asked[0])))
            shard.on_progress()
    return list(map(_as_dataset, shards))


def ledger_of(finished: xr.Dataset) -> list[np.ndarray]:
    """The `Shard.ledger` behind a search's result."""
    measures = [finished[name].to_numpy() for name in MEASURES]
    if "terms" in finished:
        measures += list(finished["terms"].to_numpy())
    return list(np.stack(measures, axis=-1).astype(np.float64))


def _as_dataset(shard: Shard) -> xr.Dataset:
    """Every candidate of a finished shard, with its scores."""
    settings, proposals = shard.settings, shard.proposals
    table = {name: np.concatenate([each[name] for each in proposals]) for name in proposals[0]}
    measures = np.array(shard.ledger[: len(shard.candidates)])
    mspd, amplitude, failed, *terms = np.moveaxis(measures, -1, 0)
    by_context = ("evaluation", "context")
    result = xr.Dataset(
        {
            "parameters": (("evaluation", "parameter"), table.pop("parameters")),
            "context_seed": (by_context, table.pop("context_seed")),
            "mspd": (by_context, mspd),
            "amplitude": (by_context, amplitude),
            "failed": (by_context, failed.astype(bool)),
            "objective": ("evaluation", context_scores(measures, settings.weights).mean(1)),
            **{name: ("evaluation", values) for name, values in table.items()},
        },
        coords={"evaluation": np.array(shard.candidates), "context": np.arange(settings.contexts)},
    )
    if terms:
        result["terms"] = xr.DataArray(terms, {"term": settings.terms}, ("term", *by_context))
    return result
