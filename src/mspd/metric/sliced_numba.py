"""The sorting behind `sliced.mean_pair_distance` on a CPU.

A sorting network makes the same comparisons whatever the data, so it sorts `_LANES` directions at
once in vector registers. Values are one flat array laid out as (law, sample, lane).
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numba
import numpy as np
from llvmlite import ir
from numba.extending import intrinsic

_LANES = 16
_intrinsic: Any = intrinsic  # its stubs count the typing context as an argument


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


def _vector(context: Any, builder: Any, kind: Any, array: Any, index: Any) -> Any:
    """A pointer to the `index`-th run of `_LANES` floats. LLVM lowers its use for any CPU."""
    data = context.make_array(kind)(context, builder, array).data
    lanes = ir.VectorType(ir.FloatType(), _LANES)
    return builder.gep(builder.bitcast(data, lanes.as_pointer()), [index])


def _ordered(builder: Any, a: Any, b: Any) -> list[Any]:
    return [builder.select(builder.fcmp_ordered(test, a, b), a, b) for test in "<>"]


def _unrolled(size: int) -> Any:
    """A function that sorts `size` vectors with no loop, and so mostly within registers."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        indices = [context.get_constant(numba.intp, i) for i in range(size)]
        at = [_vector(context, builder, signature.args[0], arguments[0], i) for i in indices]
        rows = [builder.load(pointer, align=4) for pointer in at]
        for i, j in sorting_network(size):
            rows[i], rows[j] = _ordered(builder, rows[i], rows[j])
        for row, pointer in zip(rows, at, strict=True):
            builder.store(row, pointer, align=4)

    return intrinsic(lambda _, values: (numba.void(values), emit))


_sort_48, _sort_64 = _unrolled(48), _unrolled(64)  # the paper's samples and carriers


@_intrinsic
def _order(_: Any, values: Any, low: Any, high: Any) -> Any:
    """Leave the lane-wise minimum of two vectors at `low` and their maximum at `high`."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        at = [_vector(context, builder, values, arguments[0], i) for i in arguments[1:]]
        rows = _ordered(builder, *(builder.load(pointer, align=4) for pointer in at))
        for row, pointer in zip(rows, at, strict=True):
            builder.store(row, pointer, align=4)

    return numba.void(values, numba.intp, numba.intp), emit


@_intrinsic
def _copy(_: Any, target: Any, to: Any, source: Any, index: Any) -> Any:
    """target[to] = source[index], in vectors."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        value = builder.load(_vector(context, builder, source, *arguments[2:]), align=4)
        builder.store(value, _vector(context, builder, target, *arguments[:2]), align=4)

    return numba.void(target, numba.intp, source, numba.intp), emit


@numba.njit(cache=True)
def _sort(values: np.ndarray, network: np.ndarray) -> None:
    if len(values) == 48 * _LANES:
        _sort_48(values)
    elif len(values) == 64 * _LANES:
        _sort_64(values)
    else:
        for k in range(len(network)):
            _order(values, network[k, 0], network[k, 1])


@numba.njit(cache=True)
def _aligned(vectors: int) -> np.ndarray:
    """Vectors that straddle no cache line."""
    room = np.empty((vectors + 1) * _LANES, np.float32)
    skip = (-np.int64(room.ctypes.data) // 4) % _LANES
    return room[skip : skip + vectors * _LANES]


@numba.njit(cache=True)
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
