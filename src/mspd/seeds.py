"""Host-side randomness as a function of (seed, purpose, indices), never of call order."""

import zlib

import numpy as np


def _sequence(seed: int, purpose: str, indices: tuple[int, ...]) -> np.random.SeedSequence:
    key = (zlib.crc32(purpose.encode()), *map(int, indices))
    return np.random.SeedSequence(int(seed), spawn_key=key)


def generator(seed: int, purpose: str, *indices: int) -> np.random.Generator:
    """An independent stream for each distinct argument list."""
    return np.random.Generator(np.random.PCG64(_sequence(seed, purpose, indices)))


def derive(seed: int, purpose: str, *indices: int) -> int:
    """A 32-bit seed for each distinct argument list."""
    return int(_sequence(seed, purpose, indices).generate_state(1)[0])
