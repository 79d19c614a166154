"""From A and P to the affinity B of each channel, on one tile.

A field is (layer, 1 + side + 1, VECTOR + width + VECTOR): the tile inside a halo of zeros, with its
width rounded up to whole vectors. Convolutions go three at a time: batch j holds numbers j, 3 + j
and 6 + j, which read channels 0, 1 and 2.
"""

import math
from typing import Any, NamedTuple

import numpy as np

from mspd.kernels.jit import inline, routine
from mspd.kernels.vectors import Pointer, clip, fma, pointer, store
from mspd.substrates.flow_lenia.cpu.hartley import transform
from mspd.substrates.flow_lenia.cpu.simd import ROW, VECTOR, load, power_of_two, splat, transpose
from mspd.substrates.flow_lenia.rule import CONVOLUTIONS, TARGETS

_TARGET = tuple(next(c for c, own in enumerate(TARGETS) if k in own) for k in range(CONVOLUTIONS))
_SERIES = tuple(math.log(2) ** n / math.factorial(n) for n in range(7, -1, -1))
_ROUNDER = 1.5 * 2**23 + 127
"""Adding this to a float32 rounds it to an integer n, and leaves n + 127 in the lowest bits."""


class Fields(NamedTuple):
    """The mass and the internal fields."""

    A: np.ndarray
    P: np.ndarray


class Scratch(NamedTuple):
    """What a step computes on its way, for one tile after another."""

    B: np.ndarray
    """A field of each channel's affinity, and then of the total mass."""
    F: np.ndarray
    """A field of the flow, whose layers are axis × channel."""
    sent: np.ndarray
    """See `transport`."""
    strips: np.ndarray
    """Four strips of the transform."""
    turned: np.ndarray
    """Enough strips for the three batches and A, with rows and columns exchanged."""


@inline
def _exp2(x: Any) -> Any:
    """2^x to float32 precision for x ≤ 0. Below −30 it is flat, where 2·2^x − 1 is −1 anyway."""
    x = clip(x, -30, 0)
    rounded = x + _ROUNDER
    fraction, series = x - (rounded - _ROUNDER), splat(_SERIES[0])
    for n in range(1, len(_SERIES)):
        series = fma(series, fraction, _SERIES[n])
    return series * power_of_two(rounded)


@routine
def _turn(strip: Pointer, rows: int, turned: Pointer, size: int) -> None:
    """Write the first `rows` rows of a strip as columns of strips that lie `size` numbers apart."""
    for square in range(-(-rows // VECTOR)):
        for offset in range(0, ROW, VECTOR):
            transpose(strip, square * VECTOR * ROW + offset, turned, square * size + offset)


@routine
def affinity(convolution: Any, fields: Fields, scratch: Scratch) -> None:
    """Fill `scratch.B`.

    `convolution` holds the tables of the two transforms, the (strip × batch, period, ROW) spectra
    and the bells. Growth k has its centre at `bells[0, k]`, and halves 1 / `bells[1, k]` from it.
    """
    (forward, inverse), spectra, bells = convolution
    A, P = fields
    B, strips, turned = scratch.B, scratch.strips, scratch.turned
    side, period, across = A.shape[1] - 2, spectra.shape[1], len(spectra) // 3
    result, spare = pointer(strips, (0, 0, 0)), pointer(strips, (1, 0, 0))
    spectrum, source = pointer(strips, (2, 0, 0)), pointer(strips, (3, 0, 0))
    size = turned.shape[1] * ROW

    # A is transformed down its columns, and turned.
    for column in range(0, side, VECTOR):
        for row in range(side):
            total = splat(0)
            for channel in range(3):
                mass = load(A, (channel, row + 1, column + VECTOR))
                store(source, row * ROW + channel * VECTOR, mass)
                total = total + mass
            store(B, (3, row + 1, column + VECTOR), total)
        transform(forward, source, result, spare)
        _turn(result, period, pointer(turned, (3 * across, column, 0)), size)

    # Along the other axis it is transformed, multiplied by each spectrum, and inverted.
    for strip in range(across):
        transform(forward, pointer(turned, (3 * across + strip, 0, 0)), spectrum, spare)
        for batch in range(3):
            factors = pointer(spectra, (3 * strip + batch, 0, 0))
            for at in range(0, period * ROW, VECTOR):
                store(source, at, load(factors, at) * load(spectrum, at))
            transform(inverse, source, result, spare)
            _turn(result, side, pointer(turned, (batch * across, strip * VECTOR, 0)), size)

    # Inverted down the columns, each convolution passes through its growth curve.
    for column in range(0, side, VECTOR):
        for channel in range(3):
            for row in range(side):
                store(B, (channel, row + 1, column + VECTOR), splat(0))
        for batch in range(3):
            product = pointer(turned, (batch * across + column // VECTOR, 0, 0))
            transform(inverse, product, result, spare)
            for channel in range(3):
                k = 3 * channel + batch
                centre, sharpness, target = bells[0, k], bells[1, k], _TARGET[k]
                for row in range(side):
                    deviation = (load(result, row * ROW + channel * VECTOR) - centre) * sharpness
                    growth = fma(_exp2(deviation * (0 - deviation)), 2, -1)
                    gate = load(P, (k, row + 1, column + VECTOR))
                    cell = (target, row + 1, column + VECTOR)
                    store(B, cell, fma(growth, gate, load(B, cell)))
