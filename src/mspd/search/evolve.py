"""`mspd.evolve`: search for one good rule, in memory."""

import math
import numbers
from collections.abc import Callable, Mapping
from typing import TYPE_CHECKING, Any

import numpy as np
from tqdm.auto import tqdm

from mspd.errors import MspdError
from mspd.rollouts.defaults import changed_metric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.library import check_whole, simulator_for
from mspd.rollouts.rule import Rule
from mspd.rollouts.terms import Term, terms_of_user, weighted_sum
from mspd.search.elites import (
    Variation,
    contexts,
    distinct_best_first,
    generation_size,
    search_with_elites,
)
from mspd.substrates.world import World

if TYPE_CHECKING:
    from ribs.archives import GridArchive

_ELITES = 8
_FINALISTS, _FINAL_CONTEXTS = 6, 5
_BIT = 0.4
"""Bits are searched as numbers, whose sign is the bit. Those of a starting rule are this many
spreads from 0, so that a mutation flips about a tenth of them."""


def evolve(
    world_or_rule: World | Rule,
    *,
    objective: str | Callable[..., float] | Mapping[Any, float],
    rollouts: int,
    seed: int = 0,
    spread: float | None = None,
    metric: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Rule:
    """Search for the rule that scores highest on average over contexts, on every core or a GPU.

    Scores are noisy, so the best rules are run again in new contexts as the search goes on, and the
    last few rollouts choose among them. The result does not depend on the number of cores.

    Args:
        world_or_rule: A world, to start from random rules; or a rule, to start from its mutants and
            with its estimator. That rule is returned if no mutant beats it in the last rollouts.
        objective: What to maximise: a term's name, such as `"lasting_organisation"` or `"mspd"`; a
            function of `observations`, `frames` or `embeddings`; a `prompt`; or a dict from any of
            those to their weights. A function is called from several threads at once.
        rollouts: How many runs to simulate in all.
        seed: Decides every proposal and context.
        spread: The standard deviation of random rules, if not the world's default. Mutations are
            in proportion to it.
        metric: Keys to change in the estimator, such as `{"stop": 3000}` for longer rollouts.
        progress: Whether to show a progress bar.

    Returns:
        The best rule, with the estimator that was used. Its scores in the search were partly luck,
        so `evaluate` it on other seeds.
    """
    check_whole("rollouts", rollouts, 1, 2**31)
    check_whole("seed", seed, 0, 2**63)
    start, variation = _starting_point(world_or_rule, seed, spread)
    settings = start.metric if metric is None else changed_metric(start.metric, metric)
    start = Rule(start.world, start.parameters, metric=settings)
    # The final choice gets about a fifth of the rollouts.
    finalists = min(_FINALISTS, max(2, rollouts // 5 // _FINAL_CONTEXTS))
    final_contexts = min(_FINAL_CONTEXTS, rollouts // 5 // finalists)
    if rollouts > finalists:
        final_contexts = max(1, final_contexts)
    searching, ranking = rollouts - finalists * final_contexts, _Ranking()
    simulator = simulator_for(start.world)
    if (lanes := simulator.worlds_per_call) > 1:  # no lane is then left empty
        lanes = generation_size(lanes, searching)
        simulator = simulator_for(start.world.model_copy(update={"lanes": lanes}))
    evaluator = Evaluator(simulator, settings, [_objective_term(objective)])

    with tqdm(total=rollouts, unit="rollout", desc="evolve", disable=not progress) as bar:

        def measure(rules: np.ndarray, context_seeds: np.ndarray) -> np.ndarray:
            results = evaluator(rules, context_seeds)
            bar.update(len(rules) * context_seeds.shape[-1])
            return results

        history = search_with_elites(
            measure, ranking, variation, seed=seed, rollouts=searching, lanes=lanes
        )
        ranked = distinct_best_first(history.rules, ranking.quality(history.means))
        nominees, means = history.rules[ranked], history.means[ranked]
        if final_contexts:
            if isinstance(world_or_rule, Rule):
                nominees = np.concatenate([start.parameters[None], nominees])
            fresh = contexts(seed, "choosing", final_contexts)
            means = ranking.mean(measure(nominees[:finalists], fresh))
    if np.isnan(means).all():
        raise MspdError(
            f"even the best rules of {start.world.title} blew up, died out or gave an objective "
            "that is not finite; check the objective, or try a smaller spread"
        )
    best = nominees[ranking.quality(means).argmax()]
    return Rule(start.world, best, metric=settings, name="evolved")


def _starting_point(world_or_rule: Any, seed: int, spread: float | None) -> tuple[Rule, Variation]:
    """The rule at the centre of the search, and how new rules are drawn around it."""
    if not isinstance(world_or_rule, World | Rule):
        raise MspdError(
            f"evolve needs a world from mspd.make_world, or a rule, not {world_or_rule!r:.60}"
        )
    world = world_or_rule.world if isinstance(world_or_rule, Rule) else world_or_rule
    if spread is None:
        spread = world.search_defaults.spread
    elif not isinstance(spread, numbers.Real) or not 0 < spread < np.inf:
        raise MspdError(f"spread must be a number above 0, not {spread!r}")
    mutation = world.search_defaults.mutation * spread
    finest = world.search_defaults.finest_mutation * spread
    if world.binary_parameters:
        finest = mutation  # a smaller mutation would seldom flip a bit
    if isinstance(world_or_rule, World):
        centre = world.centre(seed)
        return Rule(world, centre), Variation(world, centre, spread, mutation, finest)
    centre = world_or_rule.parameters
    if world.binary_parameters:
        centre = _BIT * spread * (2 * centre - 1)
    return world_or_rule, Variation(world, centre, math.sqrt(mutation * finest), mutation, finest)


def _objective_term(objective: Any) -> Term:
    """One term for all that `evolve` accepts as an objective."""
    if not (isinstance(objective, str | Mapping) or callable(objective)):
        raise MspdError(f"objective must be a name, a function or a dict, not {objective!r:.60}")
    weights = objective if isinstance(objective, Mapping) else {objective: 1}
    for weight in weights.values():
        if not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise MspdError(f"an objective's weights must be finite numbers, not {weight!r}")
    if not any(weights.values()):
        raise MspdError("the objective has no term with a weight other than 0")
    weighted = [(wanted, weight) for wanted, weight in weights.items() if weight]
    try:
        terms = terms_of_user({str(i): wanted for i, (wanted, _) in enumerate(weighted)})
    except MspdError as error:
        raise MspdError(f"objective: {error}") from None
    return weighted_sum(zip(terms.values(), (weight for _, weight in weighted), strict=True))


class _Ranking:
    """The `EliteMap` of a search with one measure and no axes: the best few rules are elites."""

    def mean(self, results: np.ndarray) -> np.ndarray:
        """A rule that has failed in any context has no mean."""
        return results.mean(axis=-2)

    def quality(self, means: np.ndarray) -> np.ndarray:
        scores = means[:, 0]
        below_all = np.nanmin(scores, initial=0) * 2 - 1
        return np.nan_to_num(scores, nan=below_all)

    def coordinates(self, means: np.ndarray) -> np.ndarray:
        """A rule's place is its rank. All but the best few share the archive's last cell."""
        return np.argsort(np.argsort(-self.quality(means), kind="stable"))[:, None] + 0.5

    def archive(self, parameters: int, seed: int) -> "GridArchive":
        from ribs.archives import GridArchive

        return GridArchive(
            solution_dim=parameters,
            dims=(_ELITES,),
            ranges=[(0, _ELITES)],
            extra_fields={"rule": ((), np.int64)},
            seed=seed,
        )
