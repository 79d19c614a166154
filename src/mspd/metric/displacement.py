"""ΔH maps of moving carriers. Positions are (frame, carrier, axis), with no gaps."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from mspd import seeds
from mspd.metric.estimator import Estimator
from mspd.metric.estimator_settings import DisplacementMetric, Sampling
from mspd.metric.laws import draw, half_estimate, heterogeneity, unit_directions, unwrap
from mspd.metric.organisation import Half
from mspd.metric.sliced import contributions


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
        metric, every = self.metric, self.metric.every
        per_frame = delta_h_and_null_map(
            self._judged(observations),
            metric,
            window=metric.window // every,
            stride=metric.stride // every,
            lags=[lag // every for lag in lags],
            period=self.period,
            seed=seed,
        )
        return per_frame / every

    def contributions(self, observations: np.ndarray, seed: int, lag: int) -> np.ndarray:
        """(window, carrier) each carrier's share of ΔH, which is their mean over all carriers."""
        metric, every = self.metric, self.metric.every
        positions, (_, count, axes) = self._judged(observations), observations.shape
        everyone = metric.model_copy(update={"carriers": count})
        directions = unit_directions(seed, metric.directions, axes)
        result = []
        for k, delta_h in enumerate(self.delta_h(observations, seed, [lag])[0]):
            frames = positions[k * metric.stride // every :][: metric.window // every]
            atoms = window_atoms(
                frames, everyone, period=self.period, seed=seed, window=k, lag=lag // every
            )
            drawn = draw(seed, "carriers", k, lag // every, count, metric.carriers)
            result.append(contributions(atoms / every, drawn, directions, delta_h))
        return np.array(result)

    def _carriers(self, observations: np.ndarray) -> int:
        return observations.shape[1]

    def _halves(self, observations: np.ndarray, halves: list[Half], lag: int) -> list[np.ndarray]:
        metric, every = self.metric, self.metric.every
        lag, reach = lag // every, (metric.window - lag) // every
        # All windows compare the same carriers, since a fresh draw for each would only add noise.
        compared = [half.carriers[: metric.carriers] for half in halves]
        needed = np.unique(np.concatenate(compared))
        paths = self._judged(observations).take(needed, axis=1)
        paths = paths.astype(np.float64) if self.period is None else unwrap(paths, self.period)
        moves = (paths[lag:] - paths[:-lag]).reshape(-1, paths.shape[2])
        starts = np.arange(metric.windows)[:, None] * (metric.stride // every)
        origins = np.tile(np.arange(reach), (metric.windows, 1))
        found = []
        for half, carriers in zip(halves, compared, strict=True):
            random = seeds.generator(half.seed, "half")
            frames = starts + random.permuted(origins, axis=1)[:, : metric.origins]
            rows = frames[:, None] * len(needed) + np.searchsorted(needed, carriers)[:, None]
            directions = unit_directions(half.seed, metric.directions, moves.shape[1])
            found.append(half_estimate(moves.take(rows, axis=0), directions, random))
        return found

    def _judged(self, observations: np.ndarray) -> np.ndarray:
        """The frames from the metric's start to its stop."""
        metric = self.metric
        return observations[metric.start // metric.every : metric.stop // metric.every]

    def sampled_carriers(self, population: int, seed: int, lag: int) -> np.ndarray:
        """The carriers that each window draws at this lag, one window after another."""
        metric = self.metric
        draws = [
            draw(seed, "carriers", k, lag // metric.every, population, metric.carriers)
            for k in range(metric.windows)
        ]
        return np.concatenate(draws)
