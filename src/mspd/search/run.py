"""The search loop. It keeps every candidate and score."""

from collections.abc import Callable, Iterator, Sequence
from typing import Any

import numpy as np
import xarray as xr

from mspd.rollouts.driver import batches_at_once
from mspd.rollouts.rollout import Embedder
from mspd.search.objective import MEASURES, Objective, context_scores
from mspd.search.search_settings import Search
from mspd.search.strategy import Outcome
from mspd.substrates.simulator import Simulator
from mspd.substrates.world import World


def search(
    simulator: Simulator[Any],
    settings: Search,
    *,
    group: int,
    shard: range,
    ledger: list[np.ndarray],
    on_progress: Callable[[], None] = lambda: None,
    embedder: Embedder | None = None,
) -> xr.Dataset:
    """Evaluate one shard of one group's candidates.

    `ledger` holds the (context, measure) results of the candidates evaluated so far, in order.
    Those are not simulated again, and new ones are appended before each call of `on_progress`.
    Proposals depend on the scores alone, so a ledger is all that resuming needs.
    """
    objective = Objective(simulator, settings, embedder)
    # Several rounds of rollouts go into one call, so that few cores wait for its last one.
    batch = max(1, 4 * simulator.worlds_per_call * batches_at_once() // settings.contexts)
    columns: dict[str, list[np.ndarray]] = {}
    done = 0
    for iteration, proposal in enumerate(
        _proposals(simulator.world, settings, group, shard, ledger)
    ):
        parameters, lags = proposal["parameters"], proposal["lag"]
        seeds = np.array(settings.context_seeds(group, iteration), np.uint32)
        while len(ledger) < done + len(lags):
            rows = slice(len(ledger) - done, len(ledger) - done + batch)
            ledger.extend(objective(parameters[rows], lags[rows], seeds))
            on_progress()
        done += len(lags)
        proposal |= {
            "iteration": np.full(len(lags), iteration),
            "context_seed": np.tile(seeds, (len(lags), 1)),
        }
        for name, values in proposal.items():
            columns.setdefault(name, []).append(values)
    table = {name: np.concatenate(parts) for name, parts in columns.items()}
    measures = np.array(ledger[:done])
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
        coords={"evaluation": np.array(shard), "context": np.arange(settings.contexts)},
    )
    if terms:
        result["terms"] = xr.DataArray(terms, {"term": settings.terms}, ("term", *by_context))
    return result


def select_lags(coordinates: np.ndarray, grid: Sequence[int]) -> np.ndarray:
    """The lag that each lag coordinate u selects: grid[round(sigmoid(u) · (len(grid) − 1))]."""
    sigmoid = (1 + np.tanh(coordinates.astype(np.float64) / 2)) / 2
    return np.asarray(grid)[np.rint(sigmoid * (len(grid) - 1)).astype(int)]


def _proposals(
    world: World, settings: Search, group: int, shard: range, ledger: list[np.ndarray]
) -> Iterator[dict[str, np.ndarray]]:
    """Yield each generation's candidates. Their results must be in the ledger before the next."""
    strategy, lags = settings.strategy, settings.metric.lags
    generations = strategy.generations(settings.space(world, group), settings.seed + group, shard)
    vectors, done = next(generations), 0
    while True:
        if world.binary_parameters:
            rules = vectors[:, : world.parameters]
            yield {"parameters": rules, "lag": np.full(len(rules), lags[0])}
        else:
            last = vectors[:, -1]
            yield {
                "parameters": vectors[:, :-1],
                "lag_coordinate": last,
                "lag": select_lags(last, lags),
            }
        measures = np.array(ledger[done : done + len(vectors)])
        done += len(vectors)
        if done >= len(shard):
            return
        failed = measures[..., MEASURES.index("failed")].max(axis=1) > 0
        vectors = generations.send(Outcome(context_scores(measures, settings.weights), failed))
