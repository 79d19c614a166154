"""The forces and colour changes of near pairs (the paper's B.11), for the Numba kernel.

A batch holds all the neighbours of consecutive ranks (see `cells`). It passes through one short
loop per stage, so that it stays in the first-level cache and the CPU overlaps the work of many
pairs. The eight units of a layer fill one SIMD vector.

Indices are cast to unsigned where it spares Numba a test for negative ones.
"""

from typing import NamedTuple

import numpy as np

from mspd.kernels.jit import inline
from mspd.kernels.vectors import fma, maximum, minimum, pointer, rint, sqrt, store
from mspd.substrates.particle_life.cells import Cells, neighbours
from mspd.substrates.particle_life.simd import ABREAST, VECTOR, load, load_abreast, splat, tanh
from mspd.substrates.particle_life.world import ALPHA_MAX, SOFTENING

BATCH = 256
"""A batch closes with the rank that brings it to this many pairs."""


class Rule(NamedTuple):
    """A world's network and constants, as compiled code reads them."""

    entry: np.ndarray
    """The first layer."""
    layers: np.ndarray
    """The other two hidden layers and then the output layer, in groups of eight units."""
    beta: np.float32
    mass: np.float32
    dt: np.float32
    damping: np.float32


class Pairs(NamedTuple):
    """Scratch space. Arrays are flat float32, with one entry a pair unless they say otherwise."""

    ends: np.ndarray
    """For each rank, the index within its batch at which its pairs end. These are integers."""
    own: np.ndarray
    """(rank, unit): what a particle adds to the first layer of its own pairs, bias included."""
    other: np.ndarray
    """(rank, unit): what it adds to the first layer of a pair in which it is the neighbour."""
    units: np.ndarray
    """(pair, unit): the values of the hidden layer that was computed last."""
    outputs: np.ndarray
    """(pair, unit): eight of the network's outputs."""
    partner: np.ndarray
    """The rank of the neighbour."""
    dx: np.ndarray
    """The offset to the neighbour, which `_geometry` turns into its direction times r_max."""
    dy: np.ndarray
    push: np.ndarray
    """The strength of the force is push + pull × the network's first output."""
    pull: np.ndarray
    closeness: np.ndarray
    """max(0, 1 − distance / r_max), which weighs the neighbour's effect on the colour."""


def allocate(particles: int) -> Pairs:
    """Scratch space for the largest batch that this many particles can give."""
    room = BATCH + particles + VECTOR
    sizes = [particles * VECTOR] * 2 + [room * VECTOR] * 2 + [room] * 6
    return Pairs(np.zeros(particles, np.intp), *(np.zeros(size, np.float32) for size in sizes))


@inline
def _first_layer(pairs: Pairs, cells: Cells, layer: np.ndarray, colours: np.ndarray) -> None:
    """Work out each particle's two terms in the first layer, from the (particle, colour) array."""
    particles, size = colours.shape
    for rank in range(particles):
        own, other = load(layer, 2 * size * VECTOR), splat(0.0)
        for c in range(size):
            colour = colours[cells.order[rank], c]
            own = fma(colour, load(layer, c * VECTOR), own)
            other = fma(colour, load(layer, (size + c) * VECTOR), other)
        store(pairs.own, rank * VECTOR, own)
        store(pairs.other, rank * VECTOR, other)


@inline
def _gather(pairs: Pairs, cells: Cells, first: int, stop: int) -> None:
    """Store the first layer's input sum and the offset of each pair of these ranks."""
    begin = 0
    for rank in range(first, stop):
        own, x, y = load(pairs.own, rank * VECTOR), cells.x[rank], cells.y[rank]
        for p in range(begin, pairs.ends[rank]):
            at, j = np.uintp(p), np.intp(pairs.partner[np.uintp(p)])
            store(pairs.units, p * VECTOR, own + load(pairs.other, j * VECTOR))
            pairs.dx[at], pairs.dy[at] = cells.x[np.uintp(j)] - x, cells.y[np.uintp(j)] - y
        begin = pairs.ends[rank]
    # Clear the padding. Left alone, it would shrink with each pass into slow subnormal numbers.
    for p in range(begin, begin + ABREAST - 1):
        store(pairs.units, p * VECTOR, splat(0.0))


@inline
def _geometry(pairs: Pairs, count: int, r_max: np.float32, beta: np.float32) -> None:
    """Store the direction of each of `count` pairs, and the factors that depend on its distance."""
    for p in range(0, count, VECTOR):
        dx, dy = load(pairs.dx, p), load(pairs.dy, p)
        dx, dy = dx - rint(dx), dy - rint(dy)
        distance = sqrt(fma(dx, dx, dy * dy))
        scale = r_max / (distance + SOFTENING)
        q = distance * (1 / r_max)
        tent = maximum(minimum(q - beta, 1 - q), 0) * (2 / (1 - beta))
        store(pairs.dx, p, dx * scale)
        store(pairs.dy, p, dy * scale)
        store(pairs.push, p, minimum(q * (1 / beta) - 1, 0))
        store(pairs.pull, p, tent * ALPHA_MAX)
        store(pairs.closeness, p, maximum(1 - q, 0))


@inline
def _activate(units: np.ndarray, count: int) -> None:
    """Apply tanh to the units of `count` pairs, and to padding up to a multiple of ABREAST."""
    for at in range(0, count * VECTOR, ABREAST * VECTOR):
        store(units, at, tanh(load_abreast(units, at)))


@inline
def _dense(layer: np.ndarray, inputs: np.ndarray, outputs: np.ndarray, count: int) -> None:
    """Apply one layer and its tanh to `count` pairs.

    `layer` is eight rows of weights, which are kept in registers, and then a row of biases.
    """
    low = load(layer, 0), load(layer, 8), load(layer, 16), load(layer, 24)
    high = load(layer, 32), load(layer, 40), load(layer, 48), load(layer, 56)
    bias = load(layer, 64)
    for at in range(0, count * VECTOR, ABREAST * VECTOR):
        a = b = c = d = bias
        units = pointer(inputs, at)
        for k, weights in enumerate(low + high):
            a, b = fma(units[k], weights, a), fma(units[k + VECTOR], weights, b)
            c, d = fma(units[k + 2 * VECTOR], weights, c), fma(units[k + 3 * VECTOR], weights, d)
        for pair, total in enumerate((a, b, c, d)):
            store(outputs, at + pair * VECTOR, total)
    _activate(outputs, count)


@inline
def _sum(pairs: Pairs, cells: Cells, first: int, stop: int, group: int, totals: np.ndarray) -> None:
    """Add up each particle's pairs, for one group of eight outputs of the network."""
    begin = 0
    for rank in range(first, stop):
        drift, fx, fy = splat(0.0), np.float32(0), np.float32(0)
        for p in range(begin, pairs.ends[rank]):
            at = np.uintp(p)
            drift = fma(load(pairs.outputs, p * VECTOR), pairs.closeness[at], drift)
            phi = pairs.push[at] + pairs.pull[at] * pairs.outputs[np.uintp(p * VECTOR)]
            fx += phi * pairs.dx[at]
            fy += phi * pairs.dy[at]
        begin = pairs.ends[rank]
        row = totals[cells.order[rank]]
        store(row, 1 + group * VECTOR, drift)
        if group == 0:  # its first output sets the force, and is not a colour
            row[0], row[1] = fx, fy


@inline
def interact(
    rule: Rule, pairs: Pairs, cells: Cells, colours: np.ndarray, totals: np.ndarray
) -> None:
    """Fill each particle's row of `totals` with its force, its colour drift and some padding."""
    _first_layer(pairs, cells, rule.entry, colours)
    stop = 0
    while stop < len(colours):
        first, count = stop, 0
        while stop < len(colours) and count < BATCH:
            count = neighbours(cells, stop, pairs.partner, count)
            pairs.ends[stop] = count
            stop += 1
        _gather(pairs, cells, first, stop)
        _geometry(pairs, count, cells.radius, rule.beta)
        _activate(pairs.units, count)
        for index in range(len(rule.layers)):
            hidden = index < 2
            _dense(rule.layers[index], pairs.units, pairs.units if hidden else pairs.outputs, count)
            if not hidden:
                _sum(pairs, cells, first, stop, index - 2, totals)
