"""Passive tracers. Positions are (axis, tracer); fields are as in `growth`."""

from typing import Any

import numpy as np

from mspd.kernels.jit import inline, routine
from mspd.substrates.flow_lenia.cpu.simd import VECTOR
from mspd.substrates.flow_lenia.cpu.transport import Constants
from mspd.substrates.flow_lenia.draws import MULTIPLIERS

_ZERO, _HALF, _ONE, _TWO = np.array([0, 0.5, 1, 2], np.float32)


@inline
def _scramble(x: np.uint32) -> np.uint32:
    """One round of the hash in `draws`."""
    x = np.uint32(np.uint32(x ^ (x >> 16)) * MULTIPLIERS[0])
    x = np.uint32(np.uint32(x ^ (x >> 15)) * MULTIPLIERS[1])
    return np.uint32(x ^ (x >> 15))


@inline
def _clip(x: np.float32, low: np.float32, high: np.float32) -> np.float32:
    x = low if x < low else x
    return high if x > high else x


@inline
def _sample(
    field: Any, cell: np.uint64, stride: np.uint64, down: np.float32, right: np.float32
) -> np.float32:
    """Interpolate a flat field between `cell` and its neighbours below and to the right."""
    below, one = cell + stride, np.uint64(1)
    upper = (_ONE - right) * field[cell] + right * field[cell + one]
    lower = (_ONE - right) * field[below] + right * field[below + one]
    return (_ONE - down) * upper + down * lower


@routine
def advect(
    constants: Constants, salt: np.ndarray, A: np.ndarray, F: np.ndarray, tracers: Any
) -> None:
    """Move the tracers in place. The look-ups have loops of their own, so the others vectorise.

    `tracers` holds their ids and positions, and (5, tracer) and (tracer,) scratch space.
    """
    ids, positions, work, cells = tracers
    size, count, first, second = A.shape[1] - 2, len(ids), salt[0], salt[1]
    stride, layer = np.uint64(A.shape[2]), np.uint64(A.shape[1] * A.shape[2])
    for draw in range(3):
        for i in range(count):
            bits = _scramble(np.uint32(np.uint32(3 * ids[i] + draw) ^ first))
            bits = _scramble(np.uint32(bits ^ second))
            work[draw, i] = (np.float32(np.int32(bits >> 9)) + _HALF) * np.float32(2.0**-23)

    for i in range(count):
        cells[i] = stride + VECTOR
    for axis in range(2):
        step = np.int32(1 if axis else A.shape[2])
        for i in range(count):
            centred = positions[axis, i] - _HALF
            # Written so that NaN gives a cell of the grid.
            centred = min(centred, np.float32(size - 1)) if centred > _ZERO else _ZERO
            cell = np.int32(min(centred, np.float32(size - 2)))
            work[3 + axis, i] = centred - np.float32(cell)
            cells[i] += cell * step

    mass, flow = A.flat, F.flat
    for i in range(count):
        at, down, right = np.uint64(cells[i]), work[3, i], work[4, i]
        one = _sample(mass, at, stride, down, right)
        two = one + _sample(mass, at + layer, stride, down, right)
        three = two + _sample(mass, at + layer + layer, stride, down, right)
        if three <= _ZERO:
            one, two, three = _ONE, _TWO, _ONE + _TWO
        level = work[2, i] * three
        cells[i] += np.uint64(np.int32(level >= one) + np.int32(level >= two)) * layer
    for i in range(count):
        at, down, right = np.uint64(cells[i]), work[3, i], work[4, i]
        work[3, i] = _sample(flow, at, stride, down, right)
        work[4, i] = _sample(flow, at + np.uint64(3) * layer, stride, down, right)

    sigma, limit, far = constants.sigma, constants.flow_limit, np.float32(size) - constants.sigma
    for axis in range(2):
        for i in range(count):
            drift = _clip(constants.dt * work[3 + axis, i], -limit, limit)
            jitter = constants.jitter * (_TWO * work[axis, i] - _ONE)
            positions[axis, i] = _clip(positions[axis, i] + (drift + jitter), sigma, far)
