"""The sorting behind `sliced.mean_pair_distance` on a CPU.

A sorting network makes the same comparisons whatever the data, so it sorts `_LANES` short columns
at once in vector registers.
"""

from functools import cache

import numba
import numpy as np

_LANES = 64


@cache
def sorting_network(size: int) -> np.ndarray:
    """The (comparison, 2) rows of Batcher's odd-even merge sort."""
    pairs = []
    run = 1
    while run < size:
        gap = run
        while gap:
            for first in range(gap % run, size - gap, 2 * gap):
                for low in range(first, min(first + gap, size - gap)):
                    if low // (2 * run) == (low + gap) // (2 * run):
                        pairs.append((low, low + gap))
            gap //= 2
        run *= 2
    return np.array(pairs, np.uint32).reshape(-1, 2)


@numba.njit(cache=True, fastmath={"nnan", "nsz"})
def _sort_columns(tile: np.ndarray, network: np.ndarray) -> None:
    for comparison in range(len(network)):
        low, high = tile[network[comparison, 0]], tile[network[comparison, 1]]
        for lane in range(tile.shape[1]):
            a, b = low[lane], high[lane]
            low[lane] = min(a, b)
            high[lane] = max(a, b)


@numba.njit(cache=True)
def _gap_sums(
    atoms: np.ndarray,
    laws: np.ndarray,
    directions: np.ndarray,
    sample_network: np.ndarray,
    law_network: np.ndarray,
) -> np.ndarray:
    sets, count, samples = laws.shape
    wide_count = -(-count // _LANES) * _LANES
    wide_samples = -(-samples // _LANES) * _LANES
    values = np.zeros((atoms.shape[1], samples, wide_count), np.float32)
    by_sample = np.zeros((samples, wide_count), np.float32)
    by_law = np.zeros((count, wide_samples), np.float32)
    gaps = np.zeros((count - 1, wide_samples), np.float32)
    result = np.zeros((sets, count - 1))
    for index in range(sets):
        for law in range(count):
            for sample in range(samples):
                atom = np.uint32(laws[index, law, sample])
                for axis in range(atoms.shape[1]):
                    values[axis, sample, law] = atoms[atom, axis]
        gaps[:] = 0
        for direction in directions:
            projected = by_sample.reshape(-1)
            projected[:] = 0
            for axis in range(atoms.shape[1]):
                component, weight = values[axis].reshape(-1), direction[axis]
                for i in range(len(projected)):
                    projected[i] += weight * component[i]
            _sort_columns(by_sample, sample_network)
            for law in range(count):
                for sample in range(samples):
                    by_law[law, sample] = by_sample[sample, law]
            _sort_columns(by_law, law_network)
            for law in range(count - 1):
                for sample in range(wide_samples):
                    gaps[law, sample] += by_law[law + 1, sample] - by_law[law, sample]
        for law in range(count - 1):
            for sample in range(samples):
                result[index, law] += gaps[law, sample]
    return result


def gap_sums(atoms: np.ndarray, laws: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(set, law − 1): the gaps between neighbouring laws, summed over quantiles and directions."""
    _, count, samples = laws.shape
    return _gap_sums(
        np.ascontiguousarray(atoms),
        np.require(laws, requirements="CW"),
        np.ascontiguousarray(directions),
        sorting_network(samples),
        sorting_network(count),
    )
