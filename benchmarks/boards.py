"""Lattices whose truth is known, for `benchmarks.calibration`.

Each kind maps a seed to (time, row, column) uint8 states.
"""

import numpy as np

from mspd import seeds

SHAPE = (161, 24, 24)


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
