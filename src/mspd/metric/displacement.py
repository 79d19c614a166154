"""ΔH maps of moving carriers. Positions are (frame, carrier, axis), with no gaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import DisplacementMetric, Sampling
from mspd.metric.laws import draw, heterogeneity, unit_directions, unwrap
from mspd.metric.organisation import HALF_NULLS


def window_atoms(
    frames: np.ndarray,
    sampling: Sampling,
    *,
    period: float | None,
    seed: int,
    window: int,
    lag: int,
) -> np.ndarray:
    """(carrier, sample, axis) displacements per frame, drawn from the frames of one window."""
    carriers = draw(seed, "carriers", window, lag, frames.shape[1], sampling.carriers)
    origins = draw(seed, "origins", window, lag, len(frames) - lag, sampling.origins)
    paths = np.take(frames, carriers, axis=1)
    paths = paths.astype(np.float64) if period is None else unwrap(paths, period)
    return ((paths[origins + lag] - paths[origins]) / lag).swapaxes(0, 1)


def delta_h_and_null_map(
    positions: np.ndarray,
    sampling: Sampling,
    *,
    window: int,
    stride: int,
    lags: Sequence[int],
    period: float | None = None,
    seed: int = 0,
) -> np.ndarray:
    """ΔH and Ĥ⁰ as (2, lag, window), in length per frame. The other lengths are in frames."""
    directions = unit_directions(seed, sampling.directions, positions.shape[2])
    starts = range(0, len(positions) - window + 1, stride)
    result = np.empty((2, len(lags), len(starts)))
    for k, first in enumerate(starts):
        frames = positions[first : first + window]
        for row, lag in enumerate(lags):
            atoms = window_atoms(frames, sampling, period=period, seed=seed, window=k, lag=lag)
            observed, null = heterogeneity(
                atoms, directions, nulls=sampling.nulls, seed=seed, window=k, lag=lag
            )
            result[:, row, k] = observed - null, null
    return result


def delta_h_map(positions: np.ndarray, sampling: Sampling, **options: Any) -> np.ndarray:
    """Ĥ − Ĥ⁰ as (lag, window), with the options of `delta_h_and_null_map`."""
    return delta_h_and_null_map(positions, sampling, **options)[0]


class DisplacementEstimator(Estimator[DisplacementMetric]):
    """The workflow's estimator for positions, with times in simulator steps and not frames."""

    def delta_h_and_null(
        self, observations: np.ndarray, seed: int, lags: Sequence[int]
    ) -> np.ndarray:
        """ΔH and Ĥ⁰ as (2, lag, window), in length per step, from (frame, carrier, axis)."""
        return self._map(self._judged(observations), self.metric, seed, lags)

    def _carriers(self, observations: np.ndarray) -> int:
        return observations.shape[1]

    def _half(self, observations: np.ndarray, half: np.ndarray, seed: int, lag: int) -> np.ndarray:
        # All windows compare the same carriers, since a fresh draw for each would only add noise.
        positions = self._judged(observations).take(half[: self.metric.carriers], axis=1)
        sampling = self.metric.model_copy(update={"nulls": HALF_NULLS})
        return self._map(positions, sampling, seed, [lag])[:, 0]

    def _judged(self, observations: np.ndarray) -> np.ndarray:
        """The frames from the metric's start to its stop."""
        metric = self.metric
        return observations[metric.start // metric.every : metric.stop // metric.every]

    def _map(
        self, positions: np.ndarray, sampling: Sampling, seed: int, lags: Sequence[int]
    ) -> np.ndarray:
        metric, every = self.metric, self.metric.every
        per_frame = delta_h_and_null_map(
            positions,
            sampling,
            window=metric.window // every,
            stride=metric.stride // every,
            lags=[lag // every for lag in lags],
            period=self.period,
            seed=seed,
        )
        return per_frame / every

    def sampled_carriers(self, population: int, seed: int, lag: int) -> np.ndarray:
        """The carriers that each window draws at this lag, one window after another."""
        metric = self.metric
        draws = [
            draw(seed, "carriers", k, lag // metric.every, population, metric.carriers)
            for k in range(metric.windows)
        ]
        return np.concatenate(draws)
