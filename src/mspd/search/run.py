"""The search loop. It keeps every candidate and score."""

from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import xarray as xr

from mspd.search.objective import MEASURES, Objective, context_scores
from mspd.search.sampling import sweep_rules
from mspd.search.settings import Search, Sweep
from mspd.substrates.base import Substrate


def search(
    substrate: Substrate[Any],
    settings: Search,
    *,
    group: int,
    shard: range,
    ledger: list[np.ndarray],
    on_progress: Callable[[], None] = lambda: None,
) -> xr.Dataset:
    """Evaluate one shard of one group's candidates.

    `ledger` holds the (context, measure) results of the candidates evaluated so far, in order.
    Those are not simulated again, and new ones are appended before each call of `on_progress`.
    Proposals depend on the scores alone, so a ledger is all that resuming needs.
    """
    objective = Objective(substrate, settings.metric.build(substrate.world.period))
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
    mspd, amplitude, failed = np.moveaxis(measures, -1, 0)
    by_context = ("evaluation", "context")
    return xr.Dataset(
        {
            "parameters": (("evaluation", "parameter"), table.pop("parameters")),
            "context_seed": (by_context, table.pop("context_seed")),
            "mspd": (by_context, mspd),
            "amplitude": (by_context, amplitude),
            "failed": (by_context, failed.astype(bool)),
            "objective": (
                "evaluation",
                context_scores(measures, settings.amplitude_weight).mean(1),
            ),
            **{name: ("evaluation", values) for name, values in table.items()},
        },
        coords={"evaluation": np.array(shard), "context": np.arange(settings.contexts)},
    )


def _proposals(
    substrate: Substrate[Any], settings: Search, group: int, shard: range, ledger: list[np.ndarray]
) -> Iterator[dict[str, np.ndarray]]:
    """Generations of candidates. The ledger must hold one's results before the next is asked."""
    seed, grid = settings.seed + group, settings.metric.lags
    if isinstance(settings.strategy, Sweep):
        rules = sweep_rules(substrate.world.parameters, seed, shard)
        yield {"parameters": rules, "lag": np.full(len(rules), grid[0])}
        return
    from mspd.search.evolution import Strategy, select_lags

    centre = np.append(substrate.world.centre(seed), np.float32(0))
    strategy = Strategy(settings.strategy, centre, seed)
    size = settings.strategy.population
    for first in shard[::size]:
        vectors = strategy.ask()
        yield {
            "parameters": vectors[:, :-1],
            "lag_coordinate": vectors[:, -1],
            "lag": select_lags(vectors[:, -1], grid),
        }
        measures = np.array(ledger[first : first + size])
        failed = measures[..., MEASURES.index("failed")].max(axis=1) > 0
        strategy.tell(context_scores(measures, settings.amplitude_weight), failed)
