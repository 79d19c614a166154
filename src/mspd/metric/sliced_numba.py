"""The sorting behind the sliced Wasserstein distances of `sliced`, compiled for a CPU.

Directions are the lanes of `networks`. Sorted values are one flat array, (law, sample, lane).
"""

import numpy as np

from mspd.kernels.jit import cached, routine
from mspd.kernels.vectors import loader, maximum, minimum, splatter, store
from mspd.metric.networks import (
    LANES,
    MOST_UNROLLED,
    aligned_rows,
    padded,
    quantile_rows,
    sort_rows,
    sorting_network,
)

_load, _splat = loader(LANES), splatter(LANES)


@routine
def _sort(source: np.ndarray, rows: np.ndarray, target: np.ndarray, network: np.ndarray) -> None:
    """`sort_rows` for any number of rows. The `network` is read only if they are too many."""
    if len(rows) <= MOST_UNROLLED:
        sort_rows(source, rows, target)
        return
    for i in range(len(rows)):
        store(target, i * LANES, _load(source, rows[i] * LANES))
    for k in range(len(network)):
        low, high = network[k, 0] * LANES, network[k, 1] * LANES
        a, b = _load(target, low), _load(target, high)
        store(target, low, minimum(b, a))
        store(target, high, maximum(b, a))


@routine
def _project(atoms: np.ndarray, directions: np.ndarray, projected: np.ndarray) -> None:
    """Fill (atom, lane) `projected` from (atom, axis) `atoms` and (axis, lane) `directions`."""
    for atom in range(len(atoms)):
        total = _splat(0)
        for axis in range(len(directions)):
            total = total + _load(directions, (axis, 0)) * atoms[atom, axis]
        store(projected, atom * LANES, total)


@cached(allocates=True)
def _gap_sums(
    atoms: np.ndarray,
    laws: np.ndarray,
    directions: np.ndarray,
    sample_network: np.ndarray,
    law_network: np.ndarray,
) -> np.ndarray:
    """`directions` is (block, axis, lane), padded with zeros."""
    windows, sets, count, samples = laws.shape
    largest, length, pool = np.float32(np.inf), padded(samples), atoms.shape[1]
    projected = aligned_rows(pool + 1, largest)
    quantiles = aligned_rows((count + 1) * length, largest)
    column, gaps = aligned_rows(padded(count), largest), aligned_rows(count - 1, largest)
    members, across = np.full(length, pool, np.int32), quantile_rows(count, samples)
    above = column[LANES:]
    result = np.zeros((windows, sets, count - 1))
    for window in range(windows):
        for block in range(len(directions)):
            _project(atoms[window], directions[block], projected)
            for index in range(sets):
                for law in range(count):
                    for sample in range(samples):
                        members[sample] = laws[window, index, law, sample]
                    _sort(projected, members, quantiles[law * length * LANES :], sample_network)
                gaps[:] = 0
                for sample in range(samples):
                    _sort(quantiles[sample * LANES :], across, column, law_network)
                    for i in range(len(gaps)):
                        gaps[i] += above[i] - column[i]
                for i in range(len(gaps)):
                    result[window, index, i // LANES] += gaps[i]
    return result


def gap_sums(atoms: np.ndarray, laws: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """The gaps between neighbouring laws, summed over quantiles and directions.

    Args:
        atoms: (window, atom, axis) float32.
        laws: (window, set, law, sample) int32 indices into each window's atoms.
        directions: (direction, axis).

    Returns:
        (window, set, law − 1).
    """
    count, samples = laws.shape[-2:]
    return _gap_sums(
        np.ascontiguousarray(atoms),
        np.require(laws, requirements=["C", "W"]),
        _in_blocks(directions),
        _network(samples),
        _network(count),
    )


@cached(allocates=True)
def _distance_sums(
    atoms: np.ndarray, references: np.ndarray, directions: np.ndarray, network: np.ndarray
) -> np.ndarray:
    """`directions` is (block, axis, lane), padded with zeros."""
    count, samples, _ = atoms.shape
    largest, length = np.float32(np.inf), padded(samples)
    projected, own = aligned_rows(samples + 1, largest), aligned_rows(length, largest)
    others = aligned_rows(len(references) * length, largest)
    totals, members = aligned_rows(samples, largest), np.full(length, samples, np.int32)
    for sample in range(samples):
        members[sample] = sample
    result = np.zeros(count)
    for block in range(len(directions)):
        for i in range(len(references)):
            _project(atoms[references[i]], directions[block], projected)
            _sort(projected, members, others[i * length * LANES :], network)
        for law in range(count):
            _project(atoms[law], directions[block], projected)
            _sort(projected, members, own, network)
            totals[:] = 0
            for i in range(len(references)):
                other = others[i * length * LANES :]
                for j in range(len(totals)):
                    totals[j] += abs(own[j] - other[j])
            for j in range(len(totals)):
                result[law] += totals[j]
    return result


def distance_sums(atoms: np.ndarray, references: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(law,) each law's summed distance to the laws that `references` lists.

    `atoms` are (law, sample, axis) and `directions` are (direction, axis).
    """
    samples = atoms.shape[1]
    # The distance ignores a common shift, and float32 keeps more digits without it.
    centred = np.ascontiguousarray(atoms - atoms[0, 0], np.float32)
    sums = _distance_sums(centred, references.copy(), _in_blocks(directions), _network(samples))
    return sums / (samples * len(directions))


def _in_blocks(directions: np.ndarray) -> np.ndarray:
    """(direction, axis) unit vectors as (block, axis, lane), padded with zeros."""
    count, axes = directions.shape
    lanes = np.zeros((-(-count // LANES) * LANES, axes), np.float32)
    lanes[:count] = directions
    return lanes.reshape(-1, LANES, axes).swapaxes(1, 2).copy()


def _network(rows: int) -> np.ndarray:
    """The comparisons that `_sort` needs for so many rows: none if its own code sorts them."""
    return sorting_network(rows if rows > MOST_UNROLLED else 1)
