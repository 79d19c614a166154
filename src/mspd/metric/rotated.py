"""Ĥ of one window for many surrogates at once, each of which rotates displacements within rings.

A ring is a run of rows in an array of displacements: one carrier's, in time order. A surrogate
turns every ring by its own share of a full turn. That share is a hash of the surrogate's key and
the ring's tile, so all windows and lags use the same one without having to store it.

Projections are rounded to 16 bits of the window's range, which sorts several times as fast as
float32 and moves Ĥ by about one part in 10⁵.
"""

from typing import Any, NamedTuple

import numpy as np
from llvmlite import ir
from numba import types

from mspd import seeds
from mspd.kernels import emit
from mspd.kernels.jit import cached, inline, routine
from mspd.kernels.vectors import builtin, fma, loader, splatter
from mspd.metric.networks import LANES, aligned_rows, padded, quantile_rows, sort_rows

UNTURNED = 0
"""The key of the data themselves."""
_LARGEST = 32767
_U = np.uint64
_load, _splat = loader(LANES), splatter(LANES)


class Rings(NamedTuple):
    """Displacements, grouped into the rings within which a surrogate rotates them."""

    values: np.ndarray
    """(row, axis) float32."""
    ring: np.ndarray
    """(row,) int32, ascending."""
    bounds: np.ndarray
    """(ring + 1,) int64: ring i holds the rows from `bounds[i]` up to `bounds[i + 1]`."""


def keys(seed: int, purpose: str, count: int) -> np.ndarray:
    """(1 + count,) uint64: the key of the data, then a key for each surrogate."""
    drawn = seeds.generator(seed, purpose).integers(1, 1 << 64, count, np.uint64)
    return np.concatenate([np.array([UNTURNED], np.uint64), drawn])


@inline
def turn(key: int, ring: int, size: int) -> int:
    """By how many of its `size` places a surrogate rotates a ring. The hash is SplitMix64's."""
    if key == UNTURNED:
        return 0
    x = _U(key) + _U(ring) * _U(0x9E3779B97F4A7C15)
    x = (x ^ x >> _U(30)) * _U(0xBF58476D1CE4E5B9)
    x = (x ^ x >> _U(27)) * _U(0x94D049BB133111EB)
    return np.int64((x >> _U(32)) * _U(size) >> _U(32))  # type: ignore[return-value]


@emit.intrinsic
def _store_rounded(typing: Any, array: Any, index: Any, vector: Any) -> Any:
    """Round a vector of floats into an int16 array."""

    def generate(context: Any, builder: Any, signature: Any, values: Any) -> None:
        wide, narrow = (ir.VectorType(ir.IntType(bits), LANES) for bits in (32, 16))
        whole = builder.trunc(builder.fptosi(builtin("rint")(builder, values[2]), wide), narrow)
        at = emit.address(context, builder, signature.args[0], values[0], [values[1]], narrow)
        builder.store(whole, at, align=2)

    return types.void(array, types.intp, vector), generate


@routine
def _project(atoms: np.ndarray, directions: np.ndarray, projected: np.ndarray) -> float:
    """Fill (atom, lane) `projected` from (axis, atom) `atoms`. Returns the length of one unit."""
    squared = 0.0
    for axis in range(len(atoms)):
        values = atoms[axis]
        low = high = values[0]
        for atom in range(len(values)):
            low, high = min(low, values[atom]), max(high, values[atom])
        for atom in range(len(values)):
            values[atom] = (values[atom] - low) - (high - low) * np.float32(0.5)
        squared += (np.float64(high - low) / 2) ** 2
    unit = np.sqrt(squared) / (_LARGEST - 1)
    scale = 1 / unit if unit else 0.0
    for axis in range(len(atoms)):
        for atom in range(atoms.shape[1]):
            atoms[axis, atom] *= scale
    for atom in range(atoms.shape[1]):
        total = _splat(0)
        for axis in range(len(atoms)):
            total = fma(_load(directions, (axis, 0)), atoms[axis, atom], total)
        _store_rounded(projected, atom * LANES, total)
    return unit


@inline
def _dot(values: np.ndarray, weights: np.ndarray) -> np.int32:
    """In 32 bits, which hold the sum for 64 laws."""
    total = np.int32(0)
    for i in range(len(weights)):
        total = np.int32(total + np.int32(values[i]) * np.int32(weights[i]))
    return total


@cached(allocates=True)
def heterogeneities(
    rings: Rings,
    tiles: np.ndarray,
    rows: np.ndarray,
    laws: np.ndarray,
    directions: np.ndarray,
    keys: np.ndarray,
) -> np.ndarray:
    """The mean sliced distance between laws, as (surrogate, set).

    Args:
        rings: The displacements.
        tiles: (ring,) int64. Rings with the same number turn by the same share.
        rows: (atom,) the rows of `rings` that the window draws when nothing is rotated.
        laws: (set, law, sample) indices into `rows`, with at most 64 laws and 64 samples.
        directions: (axis, `LANES`) float32 unit vectors.
        keys: (surrogate,) uint64.
    """
    sets, count, samples = laws.shape
    largest, length = np.int16(_LARGEST), padded(samples)
    atoms = np.empty((rings.values.shape[1], len(rows)), np.float32)
    projected = aligned_rows(len(rows) + 1, largest)
    quantiles = aligned_rows((count + 1) * length, largest)
    column, weights = aligned_rows(padded(count), largest), aligned_rows(count, largest)
    for i in range(len(weights)):  # Σ |a − b| over pairs is this weighted sum of sorted values
        weights[i] = 2 * (i // LANES) - count + 1
    members = np.full((sets, count, length), len(rows), np.int32)
    for index in range(sets):
        for law in range(count):
            for sample in range(samples):
                members[index, law, sample] = laws[index, law, sample]
    across, result = quantile_rows(count, samples), np.empty((len(keys), sets))
    for surrogate in range(len(keys)):
        ring, stop, size, ahead = -1, 0, 0, 0
        for atom in range(len(rows)):
            if rings.ring[rows[atom]] != ring:
                ring = rings.ring[rows[atom]]
                stop = rings.bounds[ring + 1]
                size = stop - rings.bounds[ring]
                ahead = turn(keys[surrogate], tiles[ring], size)
            row = rows[atom] + ahead
            row -= size * (row >= stop)
            for axis in range(len(atoms)):
                atoms[axis, atom] = rings.values[row, axis]
        unit = _project(atoms, directions, projected)
        for index in range(sets):
            for law in range(count):
                sort_rows(projected, members[index, law], quantiles[law * length * LANES :])
            total = 0
            for sample in range(samples):
                sort_rows(quantiles[sample * LANES :], across, column)
                total += int(_dot(column, weights))
            result[surrogate, index] = total * unit / (count * (count - 1) / 2 * samples * LANES)
    return result
