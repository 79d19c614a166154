"""§3.6 for moving carriers, written out pair by pair. It shares only the random draws."""

from itertools import combinations

import numpy as np

from mspd import seeds
from mspd.metric.laws import draw, unit_directions


def sliced_w1(a, b, directions):
    return np.abs(np.sort(a @ directions.T, axis=0) - np.sort(b @ directions.T, axis=0)).mean()


def pairwise(laws, directions, distance=sliced_w1):
    return np.mean([distance(a, b, directions) for a, b in combinations(laws, 2)])


def delta_h_map(positions, sampling, *, window, stride, lags, period=None, seed=0):
    positions = np.array(positions, np.float64)
    if period is not None:
        for t in range(1, len(positions)):
            move = (positions[t] - positions[t - 1] + period / 2) % period - period / 2
            positions[t] = positions[t - 1] + move
    frames, population, axes = positions.shape
    directions = unit_directions(seed, sampling.directions, axes)
    result = np.zeros((len(lags), (frames - window) // stride + 1))
    for row, k in np.ndindex(result.shape):
        lag = lags[row]
        origins = k * stride + draw(seed, "origins", k, lag, window - lag, sampling.origins)
        carriers = draw(seed, "carriers", k, lag, population, sampling.carriers)
        laws = np.array(
            [[(positions[u + lag, i] - positions[u, i]) / lag for u in origins] for i in carriers]
        )
        pool = laws.reshape(-1, axes)
        refills = seeds.generator(seed, "null", k, lag).integers(
            len(pool), size=(sampling.nulls, *laws.shape[:2]), dtype=np.int32
        )
        null = np.median([pairwise(pool[refill], directions) for refill in refills])
        result[row, k] = pairwise(laws, directions) - null
    return result
