"""`mspd.explore` and `mspd.evolve`: search a world for good and different rules."""

import math
import numbers
import os
import warnings
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import xarray as xr
from tqdm.auto import tqdm

from mspd.errors import MspdError
from mspd.limits import MOST_ROLLOUTS
from mspd.rollouts.defaults import changed_metric
from mspd.rollouts.evaluator import Evaluator
from mspd.rollouts.library import check_whole, simulator_for
from mspd.rollouts.rule import Rule
from mspd.rollouts.terms import Term, terms_of_user, weighted_sum, why_undefined
from mspd.search.elites import Search, generation_size, without_empty_lanes
from mspd.search.grid import Axes
from mspd.search.variation import Variation
from mspd.store.progress import Progress
from mspd.substrates.world import World

Objective = str | Callable[..., float] | Mapping[Any, float]


@dataclass(frozen=True)
class Exploration:
    """What `explore` found. Scores in a search are partly luck, so `evaluate` a find afresh."""

    finds: list[Rule]
    """The best rule of each cell of a map by the two axes, the best first."""
    history: xr.Dataset
    """Along `rollout`, in order: the number of its `rule`, that rule's `parameters`, its `seed`,
    its `score`, `speed`, `steadiness` and the traits `across` and `look`, which are NaN if it
    failed. The attribute `finds` lists the numbers of the finds, and `axes` names the traits."""

    @property
    def best(self) -> Rule:
        """The first of the finds."""
        return self.finds[0]


def explore(
    world_or_rule: World | Rule,
    *,
    objective: Objective,
    rollouts: int,
    seed: int = 0,
    axes: Sequence[Any] | None = None,
    folder: str | os.PathLike[str] | None = None,
    spread: float | None = None,
    metric: Mapping[str, Any] | None = None,
    progress: bool = True,
) -> Exploration:
    """Search for different rules that score high on average over contexts, on every core or a GPU.

    The result does not depend on the number of cores. Ctrl-C ends the search, with a warning, and
    returns what it has found.

    Args:
        world_or_rule: A world, to start from random rules; or a rule, to start from it and its
            mutants, with its estimator.
        objective: What to maximise: a term's name, such as `"lasting_organisation"` or `"mspd"`; a
            function of `observations`, `frames` or `embeddings`; a `prompt`; or a dict from any of
            those to their weights. A function is called from several threads at once.
        rollouts: How many runs to simulate in all.
        seed: Decides every proposal and context.
        axes: Two terms in which finds are to differ. By default they are `speed` and `cover`.
        folder: Where to save the rollouts' results as they come. The same call then resumes, and
            one with more `rollouts` simulates only the rest.
        spread: The standard deviation of random rules, if not the world's default. Mutations are
            in proportion to it.
        metric: Keys to change in the estimator, such as `{"stop": 3000}` for longer rollouts.
        progress: Whether to show a progress bar, with the best rule's mean score.
    """
    check_whole("rollouts", rollouts, 1, MOST_ROLLOUTS)
    check_whole("seed", seed, 0, 2**63)
    start, variation = _starting_point(world_or_rule, spread)
    world, settings = start.world, changed_metric(start.metric, {} if metric is None else metric)
    Rule(world, start.parameters, metric=settings)  # which refuses an estimator that does not fit
    terms, names = _terms(objective, ("speed", "cover") if axes is None else axes)
    for name in [*(objective if isinstance(objective, Mapping) else [objective]), *names]:
        if problem := why_undefined(name, world, settings):
            raise MspdError(problem)
    lanes, ledger, saving = simulator_for(world).worlds_per_call, list[np.ndarray](), None
    size = generation_size(lanes, rollouts)
    if folder is not None:
        about = [
            world.model_dump(mode="json"),
            settings.model_dump(mode="json"),
            names,
            lanes,
            seed,
        ]
        saving = _progress_in(Path(folder), [*about, variation.spread, start.parameters.tolist()])
        if saved := saving.load():
            size, ledger = int(saved["size"]), list(saved["ledger"])
    simulator = simulator_for(without_empty_lanes(world, size))
    by_speed = names[0] == "speed"
    search = Search(variation, Axes(by_speed=by_speed), seed=seed, generation=size, ledger=ledger)

    with tqdm(total=rollouts, unit="rollout", desc="explore", disable=not progress) as bar:
        try:
            for done in search.generations(Evaluator(simulator, settings, terms), rollouts):
                bar.set_postfix(best=search.best_score, refresh=False)
                bar.update(done - bar.n)
                if saving:
                    saving.save_if_due(lambda: {"size": size, "ledger": ledger})
        except KeyboardInterrupt:
            if np.isnan(search.best_score):
                raise
            warnings.warn(f"interrupted after {search.rollouts} rollouts", stacklevel=2)
    if saving:
        saving.save({"size": size, "ledger": ledger})

    rules, means = search.tried()
    if not len(chosen := search.grid.best_in_each_cell(rules, means)):
        raise MspdError(
            f"every rule of {world.title} blew up, died out or gave an objective that is not "
            "finite; check the objective, or try a smaller spread"
        )
    history = search.history().assign_attrs(finds=chosen.tolist(), axes=names)
    history["parameters"] = ("rollout", "parameter"), rules[history["rule"]]
    if world.ranges:
        history["parameter"] = list(world.ranges)
    finds = [Rule(world, rules[n], metric=settings, name=f"find {i}") for i, n in enumerate(chosen)]
    return Exploration(finds, history)


def evolve(
    world_or_rule: World | Rule, *, objective: Objective, rollouts: int, **options: Any
) -> Rule:
    """The best rule that `explore` finds with these arguments, with the estimator that was used."""
    best = explore(world_or_rule, objective=objective, rollouts=rollouts, **options).best
    best.name = "evolved"
    return best


def _progress_in(folder: Path, identity: list[Any]) -> Progress:
    """Searches of another identity have their own progress there, which is left alone."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
    except OSError as error:
        raise MspdError(f"cannot keep a search in the folder {folder}: {error.strerror}") from None
    return Progress(folder / "rollouts", {"search": identity})


def _starting_point(world_or_rule: Any, spread: float | None) -> tuple[Rule, Variation]:
    """A rule that holds the search's world and estimator, and how new rules are drawn."""
    if not isinstance(world_or_rule, World | Rule):
        raise MspdError(
            f"a search needs a world from mspd.make_world, or a rule, not {world_or_rule!r:.60}"
        )
    world = world_or_rule.world if isinstance(world_or_rule, Rule) else world_or_rule
    usual = world.search_defaults
    if spread is None:
        spread = usual.spread
    elif not isinstance(spread, numbers.Real) or not 0 < spread < np.inf:
        raise MspdError(f"spread must be a number above 0, not {spread!r}")
    variation = Variation(world, spread, usual.mutations)
    if isinstance(world_or_rule, Rule):
        return world_or_rule, variation._replace(start=world_or_rule.parameters)
    return Rule(world, world.centre(0)), variation


def _terms(objective: Any, axes: Any) -> tuple[list[Term], list[str]]:
    """The terms of `grid.COLUMNS`, and the names of the two axes."""
    if not (isinstance(objective, str | Mapping) or callable(objective)):
        raise MspdError(f"objective must be a name, a function or a dict, not {objective!r:.60}")
    weights = objective if isinstance(objective, Mapping) else {objective: 1}
    for weight in weights.values():
        if not isinstance(weight, numbers.Real) or not math.isfinite(weight):
            raise MspdError(f"an objective's weights must be finite numbers, not {weight!r}")
    if not any(weights.values()):
        raise MspdError("the objective has no term with a weight other than 0")
    weighted = [(wanted, weight) for wanted, weight in weights.items() if weight]
    if not isinstance(axes, list | tuple) or len(axes) != 2:
        raise MspdError(f"axes must be two terms, such as ('speed', 'cover'), not {axes!r:.60}")
    # All are made in one call, so that those that read embeddings share an encoder.
    wanted = ["speed", "steadiness", *axes, *(term for term, _ in weighted)]
    speed, steadiness, across, look, *parts = terms_of_user(dict(enumerate(wanted))).values()
    score = weighted_sum(zip(parts, (weight for _, weight in weighted), strict=True))
    names = [each if isinstance(each, str) else getattr(each, "__name__", "") for each in axes]
    return [score, speed, look, steadiness, across], names
