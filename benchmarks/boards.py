"""Lattices and fields whose truth is known, for `benchmarks.calibration`.

Each kind maps a seed to (time, row, column) uint8 states, or to the values of a field.
"""

import numpy as np
from scipy.ndimage import gaussian_filter

from mspd import seeds

SHAPE = (161, 24, 24)
FIELD = (160, 16, 16)


def noise(seed: int) -> np.ndarray:
    """Each cell is drawn afresh at each step: mostly background, else one of two states."""
    random = seeds.generator(seed, "noise")
    return random.choice(np.arange(3, dtype=np.uint8), SHAPE, p=(0.9, 0.05, 0.05))


def patches(seed: int) -> np.ndarray:
    """Noise that is always denser on the left."""
    density = np.where(np.arange(SHAPE[2]) < SHAPE[2] // 2, 0.3, 0.05)
    return (seeds.generator(seed, "patches").random(SHAPE) < density).astype(np.uint8)


def voters(seed: int) -> np.ndarray:
    """In its steady state, each cell copies itself or a neighbour, or one time in ten redraws."""
    random, (frames, *size) = seeds.generator(seed, "voters"), SHAPE
    history = [random.integers(2, size=size, dtype=np.uint8)]
    for _ in range(100 + frames):
        near = [np.roll(history[-1], step, axis) for axis in (0, 1) for step in (-1, 1)]
        copied = np.choose(random.integers(5, size=size), [history[-1], *near])
        fresh = random.integers(2, size=size, dtype=np.uint8)
        history.append(np.where(random.random(size) < 0.1, fresh, copied))
    return np.array(history[-frames:])


def frost(seed: int) -> np.ndarray:
    """`patches`, in which the left half stands still for 30 frames at a random time."""
    states, start = patches(seed), seeds.generator(seed, "frost").integers(SHAPE[0] - 30)
    states[start : start + 30, :, : SHAPE[2] // 2] = states[start, :, : SHAPE[2] // 2]
    return states


def thickening(seed: int) -> np.ndarray:
    """Noise that becomes three times as dense everywhere, halfway through."""
    density = np.where(np.arange(SHAPE[0]) < SHAPE[0] // 2, 0.1, 0.3)[:, None, None]
    return (seeds.generator(seed, "thickening").random(SHAPE) < density).astype(np.uint8)


def flare(seed: int) -> np.ndarray:
    """Sparse noise, of which a quarter of the board is dense for 30 frames at a random time."""
    random, density = seeds.generator(seed, "flare"), np.full(SHAPE, 0.1)
    start = random.integers(SHAPE[0] - 30)
    density[start : start + 30, : SHAPE[1] // 2, : SHAPE[2] // 2] = 0.5
    return (random.random(SHAPE) < density).astype(np.uint8)


def flicker(seed: int) -> np.ndarray:
    """Each cell of a field is drawn afresh at each step."""
    return seeds.generator(seed, "flicker").standard_normal(FIELD)


def ripples(seed: int) -> np.ndarray:
    """Each frame is drawn afresh, but is smooth, so that neighbours change together."""
    return gaussian_filter(flicker(seed), (0, 1.5, 1.5), mode="wrap")


def clouds(seed: int) -> np.ndarray:
    """Noise that is smooth in time as well."""
    return gaussian_filter(flicker(seed), (3, 1.5, 1.5), mode="wrap")


def rough_half(seed: int) -> np.ndarray:
    """`ripples` that are always three times as high on the left."""
    return ripples(seed) * np.where(np.arange(FIELD[2]) < FIELD[2] // 2, 3, 1)


def waves(seed: int) -> np.ndarray:
    """A steady travelling wave with a period of 10 to 40 frames, and a little noise."""
    time, row, column = np.indices(FIELD)
    period = seeds.generator(seed, "waves").uniform(10, 40)
    return np.sin(2 * np.pi * (time / period + (row + column) / 16)) + 0.05 * flicker(seed)


def storm(seed: int) -> np.ndarray:
    """`ripples`, of which a quarter are four times as high for 30 frames at a random time."""
    values, start = ripples(seed), seeds.generator(seed, "storm").integers(FIELD[0] - 30)
    values[start : start + 30, : FIELD[1] // 2, : FIELD[2] // 2] *= 4
    return values
