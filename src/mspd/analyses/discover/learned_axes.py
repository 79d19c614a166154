"""Traits that nobody named: the directions in which random rules look most different."""

from collections.abc import Callable

import numpy as np
import xarray as xr

from mspd.analyses.discover import LEARNED_TRAITS, Space
from mspd.errors import MspdError
from mspd.rollouts.driver import for_each_batch
from mspd.rollouts.evaluator import Evaluator, in_every_context
from mspd.rollouts.rollout import Embedder, Rollouts
from mspd.rollouts.terms import Term, term_of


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


def learned_traits(axes: xr.Dataset, embedder: Embedder) -> dict[str, Term]:
    """The traits by name, from what `learn_axes` returned or a store that holds it."""
    centre, directions = (axes[name].to_numpy() for name in ("embedding_centre", "embedding_axes"))

    def along(direction: np.ndarray) -> Callable[[Rollouts], np.ndarray]:
        return lambda rollouts: ((rollouts.embeddings(embedder, 1)[:, 0] - centre) * direction).sum(
            1
        )

    return {
        name: Term(along(direction), pictures=frozenset({1}), embeds=True)
        for name, direction in zip(LEARNED_TRAITS, directions, strict=True)
    }
