"""From the affinity to the flow, and the next A and P, on one tile. Fields are as in `growth`.

Rows are swept once. What each cell sends waits in `sent`, (row mod 4, channel, 6, column): its mass
times the share that goes up, stays and goes down, then the shares that go left, stay and go right.
"""

from typing import Any, NamedTuple

import numpy as np

from mspd.kernels.jit import inline, routine
from mspd.kernels.vectors import Pointer, clip, fma, store, where
from mspd.substrates.flow_lenia.cpu.growth import Fields, Scratch
from mspd.substrates.flow_lenia.cpu.simd import VECTOR, load, splat
from mspd.substrates.flow_lenia.draws import Mutation

_TINY = float(np.finfo(np.float32).tiny)
"""Less mass than this is set to 0, as XLA does, because subnormal numbers are slow."""
_PARTIAL_SUMS = 16
"""Columns this far apart are summed together, so that the rounding does not depend on VECTOR."""


class Constants(NamedTuple):
    """The settings and tables of a world and its `Layout`, which no step changes."""

    dt: np.float32
    sigma: np.float32
    jitter: np.float32
    """The largest random kick that a tracer gets along an axis, in cells."""
    flow_limit: np.float32
    mutation_size: int
    period: int
    donor: int
    walled: bool
    limits: np.ndarray
    """(2, width): the least and the greatest displacement along an axis."""
    odds: np.ndarray
    """(tile, row, strip, shift, VECTOR): the weight of each neighbour's bid to pass on its P."""
    places: np.ndarray
    """(tile, axis, width): the row or column of the grid, or −1 in a wall."""


@inline
def _sobel(B: np.ndarray, layer: int, row: int, column: int) -> tuple[Any, Any]:
    """The gradient of one layer, down and to the right, for a vector of cells."""
    falling = load(B, (layer, row + 1, column + 1)) - load(B, (layer, row - 1, column - 1))
    rising = load(B, (layer, row + 1, column - 1)) - load(B, (layer, row - 1, column + 1))
    down = load(B, (layer, row + 1, column)) - load(B, (layer, row - 1, column))
    right = load(B, (layer, row, column + 1)) - load(B, (layer, row, column - 1))
    return fma(down, 2, falling + rising), fma(right, 2, falling - rising)


@inline
def _shares(displacement: Any, sigma: np.float32) -> tuple[Any, Any, Any]:
    """Along one axis, the shares of a cell's mass that move back, stay and move on."""
    edge, slope = np.float32(0.5) - sigma, np.float32(0.5) / sigma
    back = clip((-edge - displacement) * slope, 0, 1)
    on = clip((displacement - edge) * slope, 0, 1)
    return back, 1 - on - back, on


@inline
def _send(constants: Constants, row: int, A: np.ndarray, scratch: Scratch) -> None:
    """Write one row's flow to F, and the mass that its cells send to `sent`."""
    B, F, sent = scratch.B, scratch.F, scratch.sent
    limit, limits, dt, sigma = constants.flow_limit, constants.limits, constants.dt, constants.sigma
    top, bottom = limits[0, row - 1], limits[1, row - 1]
    for column in range(VECTOR, A.shape[2] - VECTOR, VECTOR):
        low, high = load(limits, (0, column - VECTOR)), load(limits, (1, column - VECTOR))
        crowding = _sobel(B, 3, row, column)
        for channel in range(len(A)):
            mass, pull = load(A, (channel, row, column)), _sobel(B, channel, row, column)
            half = where(mass < 1e-9, 0, clip(mass * 0.5, 0, 1))  # No subnormal squares.
            alpha = half * half
            down = clip((1 - alpha) * pull[0] - alpha * crowding[0], -limit, limit)
            right = clip((1 - alpha) * pull[1] - alpha * crowding[1], -limit, limit)
            store(F, (channel, row, column), down)
            store(F, (3 + channel, row, column), right)
            rows = _shares(clip(down * dt, top, bottom), sigma)
            columns = _shares(clip(right * dt, low, high), sigma)
            for i in range(3):
                store(sent, (row & 3, channel, i, column), mass * rows[i])
                store(sent, (row & 3, channel, 3 + i, column), columns[i])


@inline
def _pick(P: np.ndarray, layer: int, row: int, column: int, across: Any) -> Any:
    """P of the cell to the right, the cell itself or the one to the left: `across` 0, 1 or 2."""
    value = where(across == 0, load(P, (layer, row, column + 1)), load(P, (layer, row, column)))
    return where(across == 2, load(P, (layer, row, column - 1)), value)


@inline
def _receive(
    constants: Constants, tile: int, row: int, event: Mutation, old: Fields, new: Fields, sent: Any
) -> None:
    """Fill one row of the new fields: add up the mass that arrives, and take P from one sender."""
    odds, places, size = constants.odds, constants.places, constants.mutation_size
    P, side, corner = old.P, old.P.shape[1] - 2, event.corner
    donor = min((row - 1 + constants.donor) % constants.period, side) + 1
    mutated = event.happens and corner[0] <= places[tile, 0, row - 1] < corner[0] + size
    first = corner[1] if mutated else -size
    for column in range(VECTOR, VECTOR + side, VECTOR):
        one = two = three = best = down = across = splat(0)
        for i in range(3):
            ring, before = (row + 1 - i) & 3, best
            for j in range(3):
                at = column + 1 - j
                a = load(sent, (ring, 0, i, at)) * load(sent, (ring, 0, 3 + j, at))
                b = load(sent, (ring, 1, i, at)) * load(sent, (ring, 1, 3 + j, at))
                c = load(sent, (ring, 2, i, at)) * load(sent, (ring, 2, 3 + j, at))
                one, two, three = one + a, two + b, three + c
                bid = (a + b + c) * load(odds, (tile, row - 1, column // VECTOR - 1, 3 * i + j, 0))
                across, best = where(best < bid, j, across), where(best < bid, bid, best)
            down = where(before < best, i, down)
        place = load(places, (tile, 1, column - VECTOR))
        wall, total, arrived = place < 0, splat(0), (one, two, three)
        for channel in range(3):
            mass = where(wall, 0, where(arrived[channel] < _TINY, 0, arrived[channel]))
            store(new.A, (channel, row, column), mass)
            total = total + mass

        hit = (first - 1 < place) & (place < first + size)
        # An empty cell's donor lies ahead or, after wrapping, behind. The load for the other
        # case reads zeros from the halo, so the two loads can be added.
        ahead = min(column + constants.donor, VECTOR + side)
        behind = max(column + constants.donor - constants.period, 0)
        for layer in range(len(P)):
            value = _pick(P, layer, row, column, across)
            value = where(down == 0, _pick(P, layer, row + 1, column, across), value)
            value = where(down == 2, _pick(P, layer, row - 1, column, across), value)
            donated = load(P, (layer, donor, ahead)) + load(P, (layer, donor, behind))
            value = where(total == 0, donated, value)
            value = where(hit, value + event.increment[layer], value)
            store(new.P, (layer, row, column), where(wall, 0, value))


@routine
def transport(
    constants: Constants, tile: int, event: Mutation, old: Fields, new: Fields, scratch: Scratch
) -> None:
    """Fill `scratch.F` and the `new` fields, with the mutation added."""
    side, sent = old.A.shape[1] - 2, scratch.sent
    for row in range(side + 2):
        if 1 <= row <= side:
            _send(constants, row, old.A, scratch)
        else:
            for column in range(VECTOR, VECTOR + side, VECTOR):
                for i in range(18):
                    store(sent, (row & 3, i // 6, i % 6, column), splat(0))
        if row >= 2 and constants.places[tile, 0, row - 2] >= 0:
            _receive(constants, tile, row - 1, event, old, new, sent)


@inline
def _mass(A: np.ndarray, channel: int, sums: Pointer) -> float:
    """The mass of one channel of a tile. `sums` is scratch space for `_PARTIAL_SUMS` numbers."""
    side, total = A.shape[1] - 2, 0.0
    for first in range(0, _PARTIAL_SUMS, VECTOR):
        partial = splat(0)
        for row in range(1, side + 1):
            for column in range(VECTOR + first, VECTOR + side, _PARTIAL_SUMS):
                partial = partial + load(A, (channel, row, column))
        store(sums, first, partial)
    for i in range(_PARTIAL_SUMS):
        total += sums[i]
    return total


@routine
def project(A: np.ndarray, new_A: np.ndarray, scratch: Pointer) -> None:
    """Rescale each channel of `new_A` to its mass in A. If it lost all, copy it from A."""
    side = A.shape[1] - 2
    for channel in range(3):
        had, kept = _mass(A, channel, scratch), _mass(new_A, channel, scratch)
        for row in range(1, side + 1):
            for column in range(VECTOR, VECTOR + side, VECTOR):
                cell = (channel, row, column)
                store(new_A, cell, load(A, cell) if kept == 0 else load(new_A, cell) / kept * had)
