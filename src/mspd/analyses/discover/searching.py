"""The stages that simulate: a survey of random rules, the searches, and the map that pools them.

A search's own scores flatter its best rules, which are partly the luckiest. So they only nominate,
and fresh contexts choose. Each stage is also given the fields of a `Space`.
"""

from typing import Any

import numpy as np
import xarray as xr

from mspd import seeds
from mspd.analyses.discover import Judging, Space
from mspd.analyses.discover.measures import COLUMNS, Measurer, learn_axes, results_in, variables
from mspd.errors import MspdError
from mspd.search.elites import Method, Search, contexts, generation_size, without_empty_lanes
from mspd.search.grid import SCORE, Axes, Grid, context_means, distinct
from mspd.search.variation import Variation
from mspd.stages.declare import Run
from mspd.stages.logs import Ticker, log
from mspd.stages.task import decisive

CONTENDERS = 2
"""Rules that are nominated for each cell of a map."""


def fades(score: np.ndarray, late: np.ndarray, must_keep: float) -> np.ndarray:
    """Whether a rule has lost more of its score, by the late span, than it may.

    A late score of 0 means that nothing is left, even where the objective is negative.
    """
    return (late == 0) | (score - late > (1 - must_keep) * np.abs(score))


def best_first(
    measure: Measurer,
    grid: Grid,
    rules: np.ndarray,
    means: np.ndarray,
    fresh: np.ndarray,
    must_keep: float,
) -> np.ndarray:
    """The numbers of some rules, as they rank by their `means` in the contexts `fresh`.

    Living rules that last lead, by their scores. Those that fade follow, by their late scores.
    """
    order = grid.ranking(means)
    if not must_keep:
        return order
    alive, late = grid.alive(means[order]), measure.late(rules[order], fresh).mean(axis=1)
    fading = alive & fades(means[order, SCORE], late, must_keep)
    return order[np.lexsort((-late * fading, fading, ~alive))]


def fill_map(
    measure: Measurer,
    grid: Grid,
    rules: np.ndarray,
    means: np.ndarray,
    *,
    also: np.ndarray,
    context_seeds: np.ndarray,
    must_keep: float = 0,
) -> tuple[np.ndarray, np.ndarray]:
    """The (find, parameter) rules of a map, best first, and their (find,) cells.

    The search's results nominate, along with the (rule, parameter) rules in `also`. The given
    contexts then decide which cell each nominee belongs in, and which is the best there.
    """
    nominees = np.concatenate([also, rules[grid.best_in_each_cell(rules, means, CONTENDERS)]])
    fresh = context_means(measure(nominees, context_seeds))
    cells, chosen = grid.cell(fresh), grid.best_in_each_cell(nominees, fresh)
    order = best_first(measure, grid, nominees[chosen], fresh[chosen], context_seeds, must_keep)
    return nominees[chosen[order]], cells[chosen[order]]


def survey(run: Run, seed: int, rules: int, contexts_each: int, **space: Any) -> xr.Dataset:
    """Run random rules in several contexts each, to see how much the rule matters."""
    own, context_seeds = Space(**space), contexts(seed, "survey", contexts_each)
    variation, embedder = Variation(own.world, own.sigma, (1, 1)), own.embedder()
    drawn = variation.random_rules(seeds.generator(seed, "discover/survey rules"), rules)
    found = xr.Dataset(
        {"parameters": (("rule", "parameter"), drawn), "context_seed": ("context", context_seeds)}
    )
    if embedder and own.learns_axes:
        found = found.merge(learn_axes(own, embedder, drawn, context_seeds[0]))
    measure = Measurer(own, embedder, found)
    return measure.noted(
        found.assign(variables(measure(drawn, context_seeds), ("rule", "context")))
    )


class Searcher:
    """Starts searches of one space and budget, all on the map that its survey gives."""

    def __init__(
        self, surveyed: xr.Dataset, rollouts: int, mutations: Any, axes: Any, **space: Any
    ) -> None:
        own = Space(**space)
        self.generation = generation_size(own.world.build().worlds_per_call, rollouts)
        own = own.model_copy(update={"world": without_empty_lanes(own.world, self.generation)})
        self.measure = Measurer(own, own.embedder(), surveyed)
        self.grid = Axes.model_validate(axes).around(results_in(surveyed))
        self._variation = Variation(own.world, own.sigma, tuple(mutations))

    def start(self, seed: int, **options: Any) -> Search:
        """A search that has not run yet. The options are those of `Search`."""
        return Search(self._variation, self.grid, seed=seed, generation=self.generation, **options)


def search(
    run: Run, method: Method, repeats: list[int], rollouts: int, judging: Judging, **others: Any
) -> xr.Dataset:
    """Run some repeats of one kind of search, and judge the best find of each.

    Both methods get the same seed in a repeat, and so the same first rules and contexts.
    """
    searcher = Searcher(rollouts=rollouts, **others)
    # The budget is no part of its identity, so that a longer search goes on from a shorter one.
    identity = decisive(run.task.arguments) | {"rollouts": searcher.generation}
    identity["batch"] = searcher.measure.simulator.worlds_per_call
    progress, ledgers = run.resume(
        identity,
        lambda store: dict(zip(map(str, repeats), results_in(store, "rollout_"), strict=True)),
    )
    if known := sum(map(len, ledgers.values())):
        log.info("resuming with %d rollouts known", known)
    tick, parts = Ticker(rollouts * len(repeats), "rollouts"), list[xr.Dataset]()
    for repeat in repeats:
        seed = seeds.derive(judging.seed, "discover/repeat", repeat)
        own = searcher.start(seed, method=method, ledger=ledgers[str(repeat)])
        for done in own.generations(searcher.measure, rollouts):
            progress.save_if_due(lambda: ledgers)
            tick(len(parts) * rollouts + done)
        parts.append(_judged(own, searcher.measure, judging, seed))
    found = xr.concat(parts, "repeat", data_vars="all").assign_coords(repeat=repeats)
    found.attrs["grid"] = searcher.grid.model_dump(mode="json", exclude_none=True)
    return searcher.measure.noted(found)


def _judged(done: Search, measure: Measurer, judging: Judging, seed: int) -> xr.Dataset:
    """All that a search tried, and its best find's results on unseen contexts."""
    rules, means = done.tried()
    finalists = distinct(rules, done.grid.ranking(means))[: judging.finalists]
    choosing = contexts(seed, "choosing", judging.choosing_contexts)
    fresh = context_means(measure(rules[finalists], choosing))
    order = best_first(measure, done.grid, rules[finalists], fresh, choosing, judging.must_keep)
    best = finalists[order[0]]
    unseen = contexts(seed, "unseen", judging.unseen_contexts)
    (results,) = measure(rules[[best]], unseen)
    log.info("the best find scores %.3g on unseen contexts", results[:, SCORE].mean())
    history = done.history(COLUMNS).rename(seed="context_seed")
    return xr.Dataset(
        {
            "parameters": (("rule", "parameter"), rules),
            **variables(means, ("rule",), "mean_"),
            **{f"rollout_{name}": values for name, values in history.items()},
            "choosing_context_seed": ("choosing_context", choosing),
            "best": best,
            "context_seed": ("context", unseen),
            **variables(results, ("context",)),
        }
    )


def pool(
    run: Run,
    surveyed: xr.Dataset,
    parts: list[xr.Dataset],
    judging: Judging,
    later_contexts: int,
    **space: Any,
) -> xr.Dataset:
    """Pool the searches into one map, whose members are the finds as fresh contexts rank them.

    It also holds the late scores of each repeat's best find, on that repeat's unseen contexts.
    """
    own, grid = Space(**space), Grid(**parts[0].attrs["grid"])
    measure, world = Measurer(own, own.embedder(), surveyed), own.world
    tried = np.concatenate([part["parameters"] for part in parts]).reshape(-1, world.parameters)
    means = np.concatenate([results_in(part, "mean_") for part in parts]).reshape(len(tried), -1)
    bests = np.concatenate([part["parameters"].isel(rule=part["best"]) for part in parts])
    choosing = contexts(judging.seed, "map/choosing", judging.choosing_contexts)
    unseen = contexts(judging.seed, "map/unseen", judging.unseen_contexts)
    rules, cells = fill_map(
        measure, grid, tried, means, also=bests, context_seeds=choosing, must_keep=judging.must_keep
    )
    if not len(rules):
        raise MspdError(
            f"the searches found no rule of {world.title} that keeps moving at a speed from "
            f"{grid.speeds[0]:.3g} to {grid.speeds[1]:.3g}; under discover.explorations, widen its "
            "`speeds`, lower its `steadiness` or raise its `rollouts`"
        )
    late_of_bests = measure.late(bests, np.concatenate([part["context_seed"] for part in parts]))
    later, by_later = unseen[:later_contexts], ("member", "later_context")
    found = xr.Dataset(
        {
            "parameters": (("member", "parameter"), rules),
            "notation": ("member", np.array([world.describe(rule) for rule in rules])),
            "speed_cell": ("member", cells // grid.cells),
            "look_cell": ("member", cells % grid.cells),
            "choosing_context_seed": ("choosing_context", choosing),
            "context_seed": ("context", unseen),
            **variables(measure(rules, unseen), ("member", "context")),
            "late_score": (by_later, measure.late(rules, later)),
            "wide_score": (by_later, measure.wide(rules, later)),
            "best_late_score": (("repeat", "repeat_context"), late_of_bests),
        },
        coords={"member": np.arange(len(rules))},
        attrs={
            "grid": parts[0].attrs["grid"],
            "lag": own.metric.lags[0],
            "searches": len(bests),
            "rollouts": parts[0].sizes["rollout"],
        },
    )
    return measure.noted(found)
