"""Roll candidates out and score them."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from mspd.metric.estimator import Estimator
from mspd.substrates.base import Substrate

MEASURES = ("mspd", "amplitude", "failed")
"""The last axis of what `Objective` returns."""


def measure(
    estimator: Estimator[Any], observations: np.ndarray, failed: bool, seed: int, lag: int
) -> tuple[float, float, bool]:
    """`MEASURES` of one rollout. A failed one gets 0, than which no score is lower."""
    if not failed:
        mspd, amplitude = estimator.measure(observations, seed, lag)
        if np.isfinite(mspd + amplitude):
            return mspd, amplitude, False
    return 0.0, 0.0, True


def context_scores(measures: np.ndarray, amplitude_weight: float) -> np.ndarray:
    """(candidate, context) scores. A candidate that failed in any context gets 0 in all."""
    mspd, amplitude, failed = np.moveaxis(measures, -1, 0)
    return np.where(failed.any(axis=-1, keepdims=True), 0.0, mspd + amplitude_weight * amplitude)


@dataclass(frozen=True)
class Objective:
    substrate: Substrate[Any]
    estimator: Estimator[Any]

    def __call__(self, parameters: np.ndarray, lags: np.ndarray, seeds: np.ndarray) -> np.ndarray:
        """(candidate, context, measure), stepping all candidates and contexts as one batch."""
        substrate, metric = self.substrate, self.estimator.metric
        shape = (len(parameters), len(seeds))
        parameters, lags = parameters.repeat(len(seeds), axis=0), lags.repeat(len(seeds))
        seeds = np.tile(seeds.astype(np.uint32), shape[0])
        state = substrate.start(parameters, seeds)
        followed = self.followed(seeds, lags)
        if followed is not None:
            state = substrate.thin(state, followed)
        state, observations = substrate.record(
            parameters,
            state,
            seeds,
            start=0,
            frames=metric.stop // metric.every,
            every=metric.every,
        )
        results = []
        for w, failed in enumerate(substrate.failed(state)):
            seen = observations[w]
            if followed is not None:
                seen = np.full((len(seen), substrate.world.carriers, seen.shape[2]), np.nan, "f4")
                seen[:, followed[w]] = observations[w]
            results.append(measure(self.estimator, seen, failed, int(seeds[w]), int(lags[w])))
        return np.array(results, np.float64).reshape(*shape, len(MEASURES))

    def followed(self, seeds: np.ndarray, lags: np.ndarray) -> np.ndarray | None:
        """The passive carriers that the estimator will read, if that spares any."""
        world = self.substrate.world
        if not world.passive_carriers:
            return None
        sampled = [
            self.estimator.sampled_carriers(world.carriers, int(seed), int(lag))
            for seed, lag in zip(seeds, lags, strict=True)
        ]
        return np.stack(sampled) if len(sampled[0]) < world.carriers else None
