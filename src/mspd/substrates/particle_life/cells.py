"""Cell lists on the unit torus, for the Numba kernel.

Particles are sorted by cell, row by row, and a particle's *rank* is its place in that order. Cells
are at least the interaction radius wide, so its neighbours lie in three runs of ranks, each cut in
two where the torus wraps. A cell holds any number of particles.
"""

import math
from typing import NamedTuple

import numpy as np

from mspd.kernels.jit import inline
from mspd.kernels.vectors import bits, fma, rint, store
from mspd.substrates.particle_life.simd import VECTOR, load, splat

# Tables by the bits of a SIMD mask: how many of its elements are set, and their positions.
_MASKS = (np.arange(2**VECTOR)[:, None] >> np.arange(VECTOR)) & 1
_SET_COUNT = _MASKS.sum(axis=1).astype(np.uint8)
_SET_POSITIONS = np.argsort(-_MASKS, axis=1, kind="stable").astype(np.float32).ravel()


class Cells(NamedTuple):
    """The particles sorted by cell, as `sort` leaves them."""

    radius: np.float32
    """The interaction radius."""
    side: int
    """Cells along each axis."""
    homes: np.ndarray
    """(particle, 2) row and column."""
    starts: np.ndarray
    """The first rank in each cell."""
    order: np.ndarray
    """The particle of each rank."""
    x: np.ndarray
    """The first coordinate of each rank, followed by one SIMD vector of padding."""
    y: np.ndarray
    """The second coordinate, likewise."""


def allocate(particles: int, radius: float) -> Cells:
    """Empty cell lists for finding the neighbours within `radius`."""
    # Finer cells would be mostly empty, and with three or fewer a side all cells touch.
    side = int(min(1 / radius, 2 * math.sqrt(particles)))
    side = side if side > 3 else 1
    return Cells(
        radius=np.float32(radius),
        side=side,
        homes=np.zeros((particles, 2), np.intp),
        starts=np.zeros(side * side + 2, np.intp),
        order=np.zeros(particles, np.uintp),
        x=np.zeros(particles + VECTOR, np.float32),
        y=np.zeros(particles + VECTOR, np.float32),
    )


@inline
def sort(cells: Cells, positions: np.ndarray) -> None:
    """A stable counting sort of (particle, 2) positions, which must be finite."""
    side, homes, starts = cells.side, cells.homes, cells.starts
    starts[:] = 0
    for i in range(len(positions)):
        for axis in range(2):
            z = np.float64(positions[i, axis])
            homes[i, axis] = min(int((z - np.floor(z)) * side), side - 1)
        starts[homes[i, 0] * side + homes[i, 1] + 2] += 1
    for cell in range(2, len(starts)):
        starts[cell] += starts[cell - 1]
    for i in range(len(positions)):
        cursor = homes[i, 0] * side + homes[i, 1] + 1
        rank = starts[cursor]
        starts[cursor] += 1
        cells.order[rank], cells.x[rank], cells.y[rank] = i, positions[i, 0], positions[i, 1]


@inline
def _scan(cells: Cells, rank: int, first: int, stop: int, found: np.ndarray, count: int) -> int:
    """Append the neighbours in cells `first` to `stop` − 1 to `found`, and return the new count."""
    x, y = splat(cells.x[np.uintp(rank)]), splat(cells.y[np.uintp(rank)])
    limit, end = splat(cells.radius * cells.radius), cells.starts[np.uintp(stop)]
    for j in range(cells.starts[np.uintp(first)], end, VECTOR):
        dx, dy = load(cells.x, j) - x, load(cells.y, j) - y
        dx, dy = dx - rint(dx), dy - rint(dy)
        near = bits(fma(dx, dx, dy * dy) < limit) & ((1 << min(end - j, VECTOR)) - 1)
        store(found, count, load(_SET_POSITIONS, near * VECTOR) + splat(j))
        count += _SET_COUNT[near]
    return count


@inline
def neighbours(cells: Cells, rank: int, found: np.ndarray, count: int) -> int:
    """Append to `found[:count]` the ranks within the radius of `rank`, itself included.

    Returns the new count. `found` is float32, which holds ranks exactly, and needs room for all
    the particles plus one SIMD vector.
    """
    side = cells.side
    if side == 1:
        return _scan(cells, rank, 0, 1, found, count)
    row, column = cells.homes[cells.order[rank], 0], cells.homes[cells.order[rank], 1]
    left, right = max(column - 1, 0), min(column + 2, side)
    for r in range(row - 1, row + 2):
        base = side * (side - 1 if r < 0 else 0 if r == side else r)
        count = _scan(cells, rank, base + left, base + right, found, count)
        if right - left < 3:
            across = base + side - 1 - column
            count = _scan(cells, rank, across, across + 1, found, count)
    return count
