"""The sorting behind the sliced Wasserstein distances of `laws`, compiled for a CPU.

A sorting network makes the same comparisons whatever the data, so it sorts `LANES` directions at
once in vector registers. Arrays are flat float32, and a row is `LANES` neighbouring numbers. Sorted
values are (law, sample, lane).
"""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any

import numpy as np
from llvmlite import ir
from numba import types

from mspd.kernels import vectors
from mspd.kernels.jit import cached, has_avx512, routine
from mspd.kernels.vectors import intrinsic, maximum, minimum, pointer, store

LANES = 16
_UNROLLED = (8, 16, 24, 32, 40, 48, 64)
"""The numbers of rows whose networks are written out."""
MOST_UNROLLED = _UNROLLED[-1]
_REGISTER = LANES if has_avx512() else LANES // 2
"""A row that needs two registers is sorted half by half, which spills far fewer of them."""
_load, _splat = vectors.loader(LANES), vectors.splatter(LANES)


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


def _write_out(builder: Any, size: int, source: Any, rows: Any, target: Any) -> None:
    """Emit one network. Each row is loaded at its first comparison and stored after its last."""
    integer, vector = ir.IntType(64), vectors.Vector(_REGISTER).llvm

    def address(array: Any, row: Any) -> Any:
        first = builder.gep(array, [builder.mul(row, integer(LANES))])
        return builder.bitcast(first, vector.as_pointer())

    def load(i: int) -> Any:
        row = builder.load(builder.gep(rows, [integer(i)]))
        return builder.load(address(source, builder.zext(row, integer)), align=4)

    network = sorting_network(size).tolist()
    values: dict[int, Any] = {}
    last = {i: step for step, pair in enumerate(network) for i in pair}
    for step, (i, j) in enumerate(network):
        a, b = (values[k] if k in values else load(k) for k in (i, j))
        values[i], values[j] = vectors.lesser(builder, b, a), vectors.greater(builder, b, a)
        for k in (i, j):
            if last[k] == step:
                builder.store(values[k], address(target, integer(k)), align=4)


@intrinsic
def _sort_unrolled(typing: Any, count: Any, source: Any, rows: Any, target: Any) -> Any:
    """`_sort` for one register of lanes, on pointers, with no loop over comparisons."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        count, *pointers = values
        for size in _UNROLLED:
            with builder.if_then(builder.icmp_signed("==", count, count.type(size))):
                _write_out(builder, size, *pointers)

    return types.void(count, source, rows, target), generate


@routine
def _padded(size: int) -> int:
    """The least number of rows, from `size` up, that `_sort` takes."""
    return max(size, MOST_UNROLLED) if size > 48 else -(-size // 8) * 8


@routine
def _sort(source: np.ndarray, rows: np.ndarray, target: np.ndarray, network: np.ndarray) -> None:
    """Sort the `rows` (int32) of `source`, lane by lane, into the first rows of `target`.

    Their number must be `_padded`: make it up with a row of infinities. The `network` is read only
    if they are more than `MOST_UNROLLED`.
    """
    if len(rows) <= MOST_UNROLLED:
        for at in range(0, LANES, _REGISTER):
            _sort_unrolled(len(rows), pointer(source, at), pointer(rows, 0), pointer(target, at))
    else:
        for i in range(len(rows)):
            store(target, i * LANES, _load(source, rows[i] * LANES))
        for k in range(len(network)):
            low, high = network[k, 0] * LANES, network[k, 1] * LANES
            a, b = _load(target, low), _load(target, high)
            store(target, low, minimum(b, a))
            store(target, high, maximum(b, a))


@routine
def _rows(count: int) -> np.ndarray:
    """Rows of infinities that straddle no cache line."""
    room = np.full((count + 1) * LANES, np.float32(np.inf))
    skip = -np.int64(room.ctypes.data) % 64 // room.itemsize
    return room[skip : skip + count * LANES]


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
    windows, (_, sets, count, samples) = len(atoms), laws.shape
    length, pool = _padded(samples), atoms.shape[1]
    projected = _rows(pool + 1)
    quantiles = _rows((count + 1) * length)
    column, gaps = _rows(_padded(count)), _rows(count - 1)
    members, across = np.full(length, pool, np.int32), np.empty(_padded(count), np.int32)
    for law in range(len(across)):  # each law's least value, and then infinities
        across[law] = min(law, count) * length
    above = column[LANES:]
    result = np.zeros((windows, sets, count - 1))
    for window in range(windows):
        own = laws[window % len(laws)]
        for block in range(len(directions)):
            _project(atoms[window], directions[block], projected)
            for index in range(sets):
                for law in range(count):
                    for sample in range(samples):
                        members[sample] = own[index, law, sample]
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

    The arguments are those of `laws.mean_pair_distances`, in 32 bits. Returns (window, set, gap).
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
    length = _padded(samples)
    projected, own = _rows(samples + 1), _rows(length)
    others = _rows(len(references) * length)
    totals, members = _rows(samples), np.full(length, samples, np.int32)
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
