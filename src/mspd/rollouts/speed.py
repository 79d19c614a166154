"""How fast a world moves. For a binary board, speed is the share of cells that change in a step."""

from collections.abc import Sequence

import numpy as np

from mspd.metric.estimator_settings import CategoricalMetric, Metric
from mspd.metric.laws import unwrap
from mspd.substrates.world import World


def flip_rates(boards: np.ndarray) -> np.ndarray:
    """The share of cells that change between each two packed (frame, row, byte) boards."""
    return np.bitwise_count(boards[1:] ^ boards[:-1]).mean(axis=(1, 2)) / 8


def frame_speeds(world: World, metric: Metric, observations: np.ndarray) -> np.ndarray:
    """The mean distance per step between each two of the (frame, ...) observations.

    Frames before the metric's `start`, and carriers that were not followed (NaN), are left out.
    """
    judged = observations[metric.start // metric.every :]
    if world.laws == "categorical":
        return flip_rates(judged)
    if np.isnan(judged[0]).any():
        judged = judged[:, ~np.isnan(judged[0, :, 0])]
    moves = np.diff(judged.astype(np.float32), axis=0)
    if world.period is not None:
        moves -= world.period * np.rint(moves / world.period)
    distances = np.sqrt(np.einsum("fca,fca->fc", moves, moves))
    return distances.mean(axis=1, dtype=np.float64) / metric.every


def speed_over_lags(positions: np.ndarray, lags: Sequence[int], period: float | None) -> float:
    """The net distance per frame that (frame, carrier, axis) positions cover, averaged over lags.

    This is the speed that ΔH sees at those lags: a carrier that only trembles has little of it.
    """
    paths = positions.astype(np.float64) if period is None else unwrap(positions, period)
    speeds = [np.linalg.norm(paths[lag:] - paths[:-lag], axis=-1).mean() / lag for lag in lags]
    return float(np.mean(speeds))


def window_speeds(
    observations: np.ndarray, metric: Metric, centres: Sequence[int], period: float | None
) -> np.ndarray:
    """The speed per step, at the estimator's lags, in each of the windows with these centres."""
    speeds, every = [], metric.every
    for centre in centres:
        first = (centre - metric.window // 2) // every
        last = first + metric.window // every
        if isinstance(metric, CategoricalMetric):
            # The window's first flips are counted from the board before it.
            speeds.append(flip_rates(observations[max(first - 1, 0) : last]).mean())
        else:
            lags = [lag // every for lag in metric.lags]
            speeds.append(speed_over_lags(observations[first:last], lags, period) / every)
    return np.array(speeds)


def steadiness(speeds: np.ndarray) -> float:
    """The speed in the slowest quarter of a run over that of the whole run: 0 if it ever stops."""
    slowest = min(quarter.mean() for quarter in np.array_split(speeds, 4))
    return float(slowest / speeds.mean()) if slowest > 0 else 0.0


def visibility(positions: np.ndarray, lag: int, period: float | None) -> float:
    """From 0 to 1: whether (frame, carrier, axis) positions move enough for anyone to see it.

    It is 1 if, in a third of the frames, the average carrier travels twice the spacing that the
    carriers would have on a square lattice, and falls with the square of the speed below that. The
    lattice is as wide as the torus, or as the cloud of carriers. No unit of length enters.
    """
    travelled = speed_over_lags(positions[::lag], [1], period) / lag * len(positions) / 3
    if period is None:
        width = np.sqrt(12 * positions[::lag].var(axis=1, dtype=np.float64).mean())
    else:
        width = period
    enough = 2 * width / np.sqrt(positions.shape[1])
    return 1.0 if travelled >= enough else float(travelled / enough) ** 2


def speed_unit(world: World) -> str:
    """The unit of `frame_speeds`, in words."""
    return "share of cells flipped per step" if world.laws == "categorical" else world.delta_h_unit
