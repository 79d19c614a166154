"""The search loop. It keeps every candidate and score."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mspd.search.objective import MEASURES, Embed, Objective, context_scores
from mspd.search.sampling import random_vectors, select_lags, sweep_rules
from mspd.search.settings import Centre, RandomSearch, Search, Sweep
from mspd.substrates.base import Substrate


def search(
    substrate: Substrate[Any],
    settings: Search,
    *,
    group: int,
    shard: range,
    ledger: list[np.ndarray],
    on_progress: Callable[[], None] = lambda: None,
    embed: Embed | None = None,
) -> xr.Dataset:
    """Evaluate one shard of one group's candidates.

    `ledger` holds the (context, measure) results of the candidates evaluated so far, in order.
    Those are not simulated again, and new ones are appended before each call of `on_progress`.
    Proposals depend on the scores alone, so a ledger is all that resuming needs.
    """
    estimator = settings.metric.build(substrate.world.period)
    objective = Objective(substrate, estimator, settings.terms, settings.frames, embed)
    batch = max(1, substrate.lanes // settings.contexts)
    columns: dict[str, list[np.ndarray]] = {}
    done = 0
    for iteration, proposal in enumerate(_proposals(substrate, settings, group, shard, ledger)):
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


def _proposals(
    substrate: Substrate[Any], settings: Search, group: int, shard: range, ledger: list[np.ndarray]
) -> Iterator[dict[str, np.ndarray]]:
    """Generations of candidates. The ledger must hold one's results before the next is asked."""
    seed, grid = settings.seed + group, settings.metric.lags
    if isinstance(settings.strategy, Sweep):
        rules = sweep_rules(substrate.world.parameters, seed, shard)
        yield {"parameters": rules, "lag": np.full(len(rules), grid[0])}
        return
    centre = np.append(substrate.world.centre(seed), np.float32(0))
    for vectors in _vectors(settings, centre, seed, ledger):
        yield {
            "parameters": vectors[:, :-1],
            "lag_coordinate": vectors[:, -1],
            "lag": select_lags(vectors[:, -1], grid),
        }


def _vectors(
    settings: Search, centre: np.ndarray, seed: int, ledger: list[np.ndarray]
) -> Iterator[np.ndarray]:
    """Generations of search vectors: the substrate's parameters, then the lag coordinate."""
    chosen = settings.strategy
    assert not isinstance(chosen, Sweep)
    if isinstance(chosen, Centre):
        yield centre[None]
        return
    size = chosen.population
    if isinstance(chosen, RandomSearch):
        for iteration in range(chosen.iterations):
            yield random_vectors(centre, chosen.sigma, seed, iteration, size)
        return
    from mspd.search.evolution import Strategy

    strategy = Strategy(chosen, centre, seed)
    for first in range(0, chosen.iterations * size, size):
        yield strategy.ask()
        measures = np.array(ledger[first : first + size])
        failed = measures[..., MEASURES.index("failed")].max(axis=1) > 0
        strategy.tell(context_scores(measures, settings.weights), failed)
