"""The sorting behind `sliced.mean_pair_distance` on a CPU.

A sorting network makes the same comparisons whatever the data, so it sorts `_LANES` directions at
once in vector registers. Values are one flat array laid out as (law, sample, lane).
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from numba import types

from mspd.kernels.emit import address, greater, intrinsic, lesser
from mspd.kernels.jit import cached, inline, routine
from mspd.kernels.vectors import Vector, loader, maximum, minimum, store

_LANES = 16
_load = loader(_LANES)


@cache
def sorting_network(size: int) -> np.ndarray:
    """The (comparison, 2) rows of Batcher's odd-even merge sort, depth first."""

    def merge(rows: range) -> Iterator[Sequence[int]]:
        if len(rows) > 2:
            yield from merge(rows[::2])
            yield from merge(rows[1::2])
            yield from zip(rows[1:-1:2], rows[2::2], strict=True)
        else:
            yield rows

    def sort(rows: range) -> Iterator[Sequence[int]]:
        if len(rows) > 1:
            yield from sort(rows[: len(rows) // 2])
            yield from sort(rows[len(rows) // 2 :])
            yield from merge(rows)

    # Rows past `size` stand for infinity, which never moves.
    pairs = [(i, j) for i, j in sort(range(1 << (size - 1).bit_length())) if j < size]
    return np.array(pairs, np.int64).reshape(-1, 2)


def _unrolled(size: int) -> Any:
    """A function that sorts `size` vectors with no loop, and so mostly within registers."""

    def generate(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        array, vector = (signature.args[0], arguments[0]), Vector(_LANES).llvm
        indices = [context.get_constant(types.intp, i * _LANES) for i in range(size)]
        at = [address(context, builder, *array, [i], vector) for i in indices]
        rows = [builder.load(pointer, align=4) for pointer in at]
        for i, j in sorting_network(size):
            a, b = rows[i], rows[j]
            rows[i], rows[j] = lesser(builder, b, a), greater(builder, b, a)
        for row, pointer in zip(rows, at, strict=True):
            builder.store(row, pointer, align=4)

    return intrinsic(lambda _, values: (types.void(values), generate))


_sort_48, _sort_64 = _unrolled(48), _unrolled(64)  # the paper's samples and carriers


@inline
def _order(values: np.ndarray, low: int, high: int) -> None:
    """Leave the lane-wise minimum of two vectors at `low` and their maximum at `high`."""
    a, b = _load(values, low * _LANES), _load(values, high * _LANES)
    store(values, low * _LANES, minimum(b, a))
    store(values, high * _LANES, maximum(b, a))


@inline
def _copy(target: np.ndarray, to: int, source: np.ndarray, index: int) -> None:
    """target[to] = source[index], in vectors."""
    store(target, to * _LANES, _load(source, index * _LANES))


@routine
def _sort(values: np.ndarray, network: np.ndarray) -> None:
    if len(values) == 48 * _LANES:
        _sort_48(values)
    elif len(values) == 64 * _LANES:
        _sort_64(values)
    else:
        for k in range(len(network)):
            _order(values, network[k, 0], network[k, 1])


@routine
def _aligned(vectors: int) -> np.ndarray:
    """Vectors that straddle no cache line."""
    room = np.empty((vectors + 1) * _LANES, np.float32)
    skip = (-np.int64(room.ctypes.data) // 4) % _LANES
    return room[skip : skip + vectors * _LANES]


@cached(allocates=True)
def _gap_sums(
    atoms: np.ndarray,
    laws: np.ndarray,
    directions: np.ndarray,
    sample_network: np.ndarray,
    law_network: np.ndarray,
) -> np.ndarray:
    """`directions` is (block, axis, lane), padded with zeros."""
    sets, count, samples = laws.shape
    projected, quantiles = _aligned(len(atoms)), _aligned(count * samples)
    row, column, gaps = _aligned(samples), _aligned(count), _aligned(count - 1)
    by_atom, above = projected.reshape(-1, _LANES), column[_LANES:]
    result = np.zeros((sets, count - 1))
    for block in range(len(directions)):
        projected[:] = 0
        for axis in range(atoms.shape[1]):
            for atom in range(len(atoms)):
                value, weights = atoms[atom, axis], directions[block, axis]
                for lane in range(_LANES):
                    by_atom[atom, lane] += value * weights[lane]
        for index in range(sets):
            for law in range(count):
                for sample in range(samples):
                    _copy(row, sample, projected, laws[index, law, sample])
                _sort(row, sample_network)
                for sample in range(samples):
                    _copy(quantiles, sample * count + law, row, sample)
            gaps[:] = 0
            for sample in range(samples):
                for law in range(count):
                    _copy(column, law, quantiles, sample * count + law)
                _sort(column, law_network)
                for i in range(len(gaps)):
                    gaps[i] += above[i] - column[i]
            for i in range(len(gaps)):
                result[index, i // _LANES] += gaps[i]
    return result


def gap_sums(atoms: np.ndarray, laws: np.ndarray, directions: np.ndarray) -> np.ndarray:
    """(set, law − 1): the gaps between neighbouring laws, summed over quantiles and directions."""
    _, count, samples = laws.shape
    padded = np.zeros((-(-len(directions) // _LANES) * _LANES, atoms.shape[1]), np.float32)
    padded[: len(directions)] = directions
    return _gap_sums(
        np.ascontiguousarray(atoms),
        np.require(laws, requirements=["C", "W"]),
        padded.reshape(-1, _LANES, atoms.shape[1]).swapaxes(1, 2).copy(),
        sorting_network(samples),
        sorting_network(count),
    )
