"""A configured search's objective: what is recorded of each candidate, and how it is weighed."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd.rollouts.evaluator import Evaluator, in_every_context
from mspd.rollouts.rollout import Embedder
from mspd.rollouts.terms import term_of
from mspd.search.search_settings import Search
from mspd.substrates.simulator import Simulator

MEASURES = ("mspd", "amplitude", "failed")
"""The first columns of a search's record of one rollout. Its other terms follow."""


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
        batches = self.evaluator.scores(in_every_context(parameters, seeds, lags))
        values = np.concatenate(list(batches)).reshape(len(parameters), seeds.shape[-1], -1)
        failed = np.isnan(values[..., 0])
        return np.insert(np.nan_to_num(values), MEASURES.index("failed"), failed, axis=-1)


def context_scores(measures: np.ndarray, weights: Sequence[float]) -> np.ndarray:
    """(candidate, context) sums of the measures, given a weight for each.

    A candidate that failed in any context gets 0 in all, or the lowest score if that is negative.
    """
    scores = np.add.reduce([weight * measures[..., i] for i, weight in enumerate(weights)])
    failed = measures[..., MEASURES.index("failed")].any(axis=-1, keepdims=True)
    return np.where(failed, scores.min(initial=0), scores)
