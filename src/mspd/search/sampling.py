"""Parameter vectors that no score has influenced: a sweep's rules, and random controls."""

import numpy as np

from mspd import seeds
from mspd.substrates.world import World


def sweep_rules(bits: int, seed: int, positions: range) -> np.ndarray:
    """(rule, bit): some positions of a seeded permutation of all 2^bits rules."""
    codes = seeds.generator(seed, "sweep").permutation(2**bits)[positions.start : positions.stop]
    return ((codes[:, None] >> np.arange(bits)) & 1).astype(np.float32)


def random_parameters(world: World, sigma: float | None, seed: int, count: int) -> np.ndarray:
    """(count, parameter): N(one fresh centre, sigma²), or uniform bits if `sigma` is None."""
    generator = seeds.generator(seed, "controls")
    shape = (count, world.parameters)
    if sigma is None:
        return (generator.random(shape) < 0.5).astype(np.float32)
    return (world.centre(seed) + sigma * generator.standard_normal(shape)).astype("f4")
