"""What discovery measures on each rollout, as an array's columns and as a store's variables."""

from typing import Any

import numpy as np
import xarray as xr

from mspd.analyses.discover import LATE, LEARNED_TRAITS, WIDE, Space
from mspd.errors import MspdError
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.evaluator import Embedder, Evaluator, Rollouts, in_every_context
from mspd.rollouts.rule import Rule
from mspd.rollouts.terms import Term, term_of, weighted_sum
from mspd.search import grid
from mspd.search.grid import SCORE
from mspd.stages.logs import log

COLUMNS = (*grid.COLUMNS, "mspd")
MSPD = COLUMNS.index("mspd")


class Measurer:
    """Measures the rules of one space. Methods take (rule, parameter) rules and (context,) seeds.

    A rollout that blows up or dies out has a score and an MSPD of 0, and NaN for its traits.
    """

    def __init__(self, space: Space, embedder: Embedder | None, surveyed: xr.Dataset) -> None:
        """`surveyed` holds what `learn_axes` returned, if the map has a learned axis."""

        def term(name: str) -> Term:
            if embedder and name in LEARNED_TRAITS:
                return _learned_trait(surveyed.isel(axis=LEARNED_TRAITS.index(name)), embedder)
            return term_of(name, embedder=embedder, prompts=space.prompts)

        self.space, self.simulator = space, space.world.build()
        self._score = weighted_sum((term(name), w) for name, w in space.objective.items())
        traits = ["speed", space.look, "steadiness", space.across, "mspd"]
        delay = (LATE - 1) * space.metric.stop
        self.evaluators = {
            "usual": Evaluator(self.simulator, space.metric, [self._score, *map(term, traits)]),
            "late": Evaluator(self.simulator, space.metric, [self._score], delay=delay),
        }
        try:
            wide = Rule(space.world, np.zeros(space.world.parameters), metric=space.metric)
            wide = wide.enlarged(WIDE)
        except MspdError as refusal:
            log.info("no find will be scored in a wider world: %s", refusal)
        else:
            self.evaluators["wide"] = Evaluator(wide.world.build(), wide.metric, [self._score])

    def __call__(self, rules: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(rule, context, column)."""
        results = self.evaluators["usual"](rules, seeds)
        results[..., [SCORE, MSPD]] = np.nan_to_num(results[..., [SCORE, MSPD]])
        return results

    def late(self, rules: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(rule, context) scores of a span as long as the usual one, at the end of a longer run."""
        return np.nan_to_num(self.evaluators["late"](rules, seeds)[..., 0])

    def wide(self, rules: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(rule, context) scores in a wider world, or NaN if this world cannot be widened."""
        if "wide" not in self.evaluators:
            return np.full((len(rules), len(seeds)), np.nan)
        return np.nan_to_num(self.evaluators["wide"](rules, seeds)[..., 0])

    def noted(self, found: xr.Dataset) -> xr.Dataset:
        """A store's data, with the attributes that say how they were simulated."""
        simulator = self.simulator
        return found.assign_attrs(
            substrate_kernel=simulator.kernel, lanes=simulator.worlds_per_call
        )


def learn_axes(space: Space, embedder: Embedder, rules: np.ndarray, seed: np.uint32) -> xr.Dataset:
    """The principal components of the embedded last pictures of (rule, parameter) rules.

    Each is scaled so that these rules have a standard deviation of 1 along it.
    """
    simulator, drawn = space.world.build(), term_of("cover")  # which reads the last picture alone
    evaluator = Evaluator(simulator, space.metric, [drawn])
    plan = in_every_context(rules, np.array([seed]), space.metric.lags[0])

    def last_pictures(rows: slice) -> np.ndarray:
        rollouts = evaluator.roll_out(plan, rows)
        return np.asarray(rollouts.frames(1))[rollouts.sound, 0]

    pictures = [p for part in for_each_batch(simulator, len(rules), last_pictures) for p in part]
    count = len(LEARNED_TRAITS)
    if len({picture.tobytes() for picture in pictures}) <= count:
        raise MspdError(
            f"too few random rules of {space.world.title} look different to learn axes from; raise "
            "discover.survey_rules, or this substrate's `sigma` under discover.explorations"
        )
    embeddings = embedder.embed(np.stack(pictures)).astype(np.float64)
    centre = embeddings.mean(axis=0)
    _, lengths, directions = np.linalg.svd(embeddings - centre, full_matrices=False)
    scaled = directions[:count] * np.sqrt(len(embeddings)) / lengths[:count, None]
    return xr.Dataset(
        {"embedding_centre": ("feature", centre), "embedding_axes": (("axis", "feature"), scaled)}
    )


def _learned_trait(axis: xr.Dataset, embedder: Embedder) -> Term:
    centre, direction = (axis[name].to_numpy() for name in ("embedding_centre", "embedding_axes"))

    def along(rollouts: Rollouts) -> np.ndarray:
        return ((rollouts.embeddings(embedder, 1)[:, 0] - centre) * direction).sum(axis=1)

    return Term(along, pictures=frozenset({1}), embeds=True)


def variables(results: np.ndarray, dims: tuple[str, ...], prefix: str = "") -> dict[str, Any]:
    """(*dims, column) results as one variable of a dataset for each column."""
    return {prefix + name: (dims, results[..., i]) for i, name in enumerate(COLUMNS)}


def results_in(store: xr.Dataset, prefix: str = "") -> np.ndarray:
    """The (..., column) results that `variables` put into a dataset."""
    return np.stack([store[prefix + name].to_numpy() for name in COLUMNS], axis=-1)
