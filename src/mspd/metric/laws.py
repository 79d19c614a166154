"""The empirical laws of one window (§3.6): what is drawn, and the mean distance between them.

Atoms are (carrier, sample, axis) velocities. Each draw is a function of the seed, the window's
index and the lag in frames, so one cell of a ΔH map does not depend on which others are computed.

The distance is sliced Wasserstein-1, between laws of equal size. Sorting each law's projections
pairs up their quantiles. For one quantile and direction, the sum of |a − b| over all pairs of n
laws is Σ i·(n − i)·(the i-th gap between the sorted values), so the cost is n log n and not n². No
term is negative, and equal laws give exactly 0. It runs on the CPU here, and `sliced_jax` has the
same in JAX.
"""

from collections.abc import Sequence
from functools import lru_cache
from typing import Any

import numpy as np

from mspd import backend, seeds


def unit_directions(seed: int, count: int, axes: int) -> np.ndarray:
    """(direction, axis): the projections that all windows of a trajectory share."""
    directions = seeds.generator(seed, "directions").standard_normal((count, axes))
    return directions / np.linalg.norm(directions, axis=1, keepdims=True)


# A search asks for the same draws once per candidate, so they are cached. Do not write to them.
@lru_cache(maxsize=4096)
def draw(seed: int, purpose: str, window: int, lag: int, population: int, most: int) -> np.ndarray:
    """Draw at most `most` distinct numbers below `population`, in ascending order."""
    if population <= most:
        return np.arange(population)
    return np.sort(seeds.generator(seed, purpose, window, lag).choice(population, most, False))


def refills(seed: int, window: int, lag: int, shape: tuple[int, int, int]) -> np.ndarray:
    """(null, carrier, sample) int32: the null's laws, as draws from the pool of all atoms."""
    pool = shape[1] * shape[2]
    return seeds.generator(seed, "null", window, lag).integers(pool, size=shape, dtype=np.int32)


@backend.jit
def _rows(tables: Any, which: Any) -> Any:
    return type(tables)(*(table[which] for table in tables))


def for_each_world(draws: Sequence[Any], which: np.ndarray) -> Any:
    """Stack named tuples of arrays on the device, so that world w gets `draws[which[w]]`.

    Each is sent once, however many worlds of a batch share it.
    """
    size = min(len(which), 1 << (len(draws) - 1).bit_length())  # each size is compiled anew
    padded = [*draws, *[draws[0]] * (size - len(draws))]
    tables = type(draws[0])(*map(np.stack, zip(*padded, strict=True)))
    return _rows(tables, which.astype(np.int32))


def surrogate_keys(seed: int, purpose: str, count: int) -> np.ndarray:
    """(1 + count,) uint64: 0, which is the key of the data, and then a key for each surrogate."""
    drawn = seeds.generator(seed, purpose).integers(1, 1 << 64, count, np.uint64)
    return np.insert(drawn, 0, 0)


def shifts(keys: np.ndarray, rings: np.ndarray, sizes: np.ndarray | int) -> np.ndarray:
    """(key, ring): by how many places each surrogate rotates each of some rings of these sizes.

    The share of a full turn is SplitMix64's hash of the key and the ring's number, so all windows
    and lags use the same one without having to store it. The data are not rotated.
    """
    x = keys[:, None] + rings.astype(np.uint64) * 0x9E3779B97F4A7C15
    x = (x ^ x >> 30) * 0xBF58476D1CE4E5B9
    x = (x ^ x >> 27) * 0x94D049BB133111EB
    return ((x >> 32).astype(np.int64) * sizes >> 32) * (keys[:, None] > 0)


def with_own_laws(refilled: np.ndarray) -> np.ndarray:
    """Put the observed laws before (..., null, carrier, sample) refills, as one more set."""
    *leading, _, carriers, samples = refilled.shape
    own = np.arange(carriers * samples, dtype=np.int32).reshape(1, carriers, samples)
    return np.concatenate([np.broadcast_to(own, (*leading, *own.shape)), refilled], axis=-3)


def observed_and_null(distances: np.ndarray) -> np.ndarray:
    """From the (..., 1 + null) distances of `with_own_laws` to Ĥ and the median Ĥ⁰, (2, ...)."""
    replicates = np.sort(distances[..., 1:])
    nulls = replicates.shape[-1]
    middle = replicates[..., nulls // 2] + replicates[..., (nulls - 1) // 2]
    return np.stack([distances[..., 0], middle / 2])


def unwrap(positions: np.ndarray, period: float | np.ndarray | None) -> np.ndarray:
    """Paths along axis 0, in float64. On a torus, each frame's move is taken to be the shortest."""
    paths = positions.astype(np.float64)
    if period is not None:
        paths[1:] -= period * np.cumsum(np.rint(np.diff(paths, axis=0) / period), axis=0)
    return paths


def mean_pair_distances(atoms: np.ndarray, laws: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(window, set) Ĥ of §3.6, for several sets of laws over each window's atoms.

    Args:
        atoms: (window, atom, axis), finite.
        laws: (window, set, law, sample) indices into a window's atoms, with at least two laws a
            set. If the first axis has the length 1, all windows share them.
        directions: (direction, axis) unit vectors.
    """
    from mspd.metric.sliced_numba import gap_sums

    # The distance ignores a common shift, and float32 keeps more digits without it.
    centred = np.empty(atoms.shape, np.float32)
    for axis in range(atoms.shape[-1]):  # broadcasting along so short an axis is slow
        centred[..., axis] = atoms[..., axis] - atoms[:, :1, axis]
    laws, directions = laws.astype(np.int32, copy=False), directions.astype(np.float32)
    gaps = gap_sums(centred, laws, directions)
    count, samples = laws.shape[-2:]
    below = np.arange(1, count)
    pairs = count * (count - 1) / 2
    weighted = gaps.astype(np.float64) * (below * (count - below))
    return weighted.sum(axis=-1) / (pairs * samples * len(directions))


def contributions(
    atoms: np.ndarray, drawn: np.ndarray, directions: np.ndarray, delta_h: float
) -> np.ndarray:
    """(carrier,) each carrier's mean distance to the other drawn ones, less the pooled null.

    Their mean is the window's `delta_h`. That holds by itself if ΔH drew every carrier. If it drew
    only some, all contributions are moved by the small amount that makes it hold.

    Args:
        atoms: (carrier, sample, axis) laws of all carriers in the window.
        drawn: The carriers that ΔH compared, two or more.
        directions: (direction, axis) unit vectors.
        delta_h: Ĥ − Ĥ⁰ of those carriers.
    """
    from mspd.metric.sliced_numba import distance_sums

    others = np.full(len(atoms), len(drawn))
    others[drawn] -= 1
    distances = distance_sums(atoms, drawn, directions) / others
    return distances - distances.mean() + delta_h
