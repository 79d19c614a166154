"""Synthetic trajectories whose structure is known, to check that MSPD responds as it should.

The families S0 to S8 are those of the paper's calibration (N0: §4.3 and B.2). All live on the unit
torus. Positions are (step, particle, 2).
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np

from mspd import seeds

Random = np.random.Generator


class Rollout(NamedTuple):
    """One family's (step, particle, 2) positions, with the truth that they were built from."""

    positions: np.ndarray
    roles: np.ndarray | None = None
    """Each particle's true role, in a family that has roles."""
    event: tuple[float, float] | None = None
    """The interval of steps in which the dynamics change, in a family where they do."""


class Blob(NamedTuple):
    """A disc of particles that moves in a straight line; `direction` need not have length 1."""

    radius: float
    speed: float
    direction: tuple[float, float]


S7_BLOBS = (
    Blob(0.11, 0.0016, (1, 0.2)),
    Blob(0.04, 0.0055, (-0.2, 1)),
    Blob(0.025, 0.01, (0.8, -0.6)),
)
_S8_PARENT = Blob(0.085, 0.0018, (0.75, 0.45))
_S8_CHILDREN = (
    Blob(0.10, 0.0017, (1, 0.15)),
    Blob(0.045, 0.0054, (-0.35, 1)),
    Blob(0.03, 0.0092, (-0.9, -0.45)),
)


def _groups(particles: int, groups: int) -> np.ndarray:
    """(particle,): the group of each particle, with groups as equal in size as they can be."""
    return np.arange(particles) * groups // particles


def _walk(random: Random, steps: int, particles: int, drift: object, noise: float) -> np.ndarray:
    """(step, particle, 2) random walks from uniform starting points, not yet wrapped.

    Each step adds `drift`, which is broadcast to that shape, and Gaussian noise of standard
    deviation `noise`.
    """
    moves = np.asarray(drift) + noise * random.standard_normal((steps, particles, 2))
    moves[0] = random.random((particles, 2))
    return np.cumsum(moves, axis=0)


def _blobs(
    random: Random, blobs: Sequence[Blob], roles: np.ndarray, origins: np.ndarray, time: np.ndarray
) -> np.ndarray:
    """(step, particle, 2) paths of particles that keep a random offset from a blob's centre.

    `roles` gives each particle's blob, `origins` the (blob, 2) centres at time 0, and `time` the
    time of each step.
    """
    radius, speed, direction = (np.array(column)[roles] for column in zip(*blobs, strict=True))
    velocity = speed[:, None] * direction / np.linalg.norm(direction, axis=1, keepdims=True)
    angle, length = random.uniform(0, 2 * np.pi, len(roles)), random.uniform(0, radius)
    offsets = length[:, None] * np.stack([np.cos(angle), np.sin(angle)], axis=1)
    return origins[roles] + offsets + time[:, None, None] * velocity


def _jitter(random: Random, positions: np.ndarray, noise: float | np.ndarray) -> np.ndarray:
    """Add fresh Gaussian noise to every position. Unlike that of a walk, it does not build up."""
    return positions + noise * random.standard_normal(positions.shape)


def _frozen(random: Random, steps: int, particles: int) -> Rollout:
    """S0: nothing moves."""
    return Rollout(_walk(random, steps, particles, 0, 0))


def _brownian(random: Random, steps: int, particles: int) -> Rollout:
    """S1: all particles take random walks of the same law."""
    return Rollout(_walk(random, steps, particles, 0, 0.006))


def _one_blob(random: Random, steps: int, particles: int) -> Rollout:
    """S3: all particles travel together in one blob."""
    blob = Blob(0.08, 0.002, (random.standard_normal(), random.standard_normal()))
    path = _blobs(random, [blob], _groups(particles, 1), random.random((1, 2)), np.arange(steps))
    return Rollout(_jitter(random, path, 0.0015))


def _two_roles(random: Random, steps: int, particles: int) -> Rollout:
    """S4: half the particles drift slowly along one axis, and half quickly along the other."""
    roles = _groups(particles, 2)
    drift = np.array([(0.0008, 0), (0, 0.005)])[roles]
    return Rollout(_walk(random, steps, particles, drift, 0.0008), roles)


def _turn_together(random: Random, steps: int, particles: int) -> Rollout:
    """S5: all particles turn by a right angle at once, halfway through."""
    drift = np.where(np.arange(steps)[:, None, None] > steps / 2, (0, 0.0015), (0.0015, 0))
    return Rollout(_walk(random, steps, particles, drift, 0.0009), None, (steps / 2, steps / 2))


def _turn_in_turn(random: Random, steps: int, particles: int) -> Rollout:
    """S6: each particle turns and speeds up at its own time. Its role is to be early or late."""
    event = (0.40 * steps, 0.65 * steps)
    turns = random.uniform(*event, particles)
    drift = np.where(np.arange(steps)[:, None, None] > turns[:, None], (0, 0.005), (0.001, 0))
    roles = (turns <= sum(event) / 2).astype(int)
    return Rollout(_walk(random, steps, particles, drift, 0.0008), roles, event)


def _three_blobs(random: Random, steps: int, particles: int) -> Rollout:
    """S7: three blobs of different sizes and speeds."""
    roles = _groups(particles, 3)
    path = _blobs(random, S7_BLOBS, roles, random.random((3, 2)), np.arange(steps))
    return Rollout(_jitter(random, path, 0.001), roles)


def _split(random: Random, steps: int, particles: int) -> Rollout:
    """S8: one blob splits smoothly into three of different sizes and speeds."""
    first, last = 0.42 * steps, 0.58 * steps
    time, roles = np.arange(steps) - first, _groups(particles, 3)
    parting = random.random((1, 2))  # where the parent is when the split begins
    parent = _blobs(random, [_S8_PARENT], _groups(particles, 1), parting, time)
    children = _blobs(random, _S8_CHILDREN, roles, parting.repeat(3, axis=0), time)
    q = np.clip(time / (last - first), 0, 1)[:, None, None]
    blend = 3 * q**2 - 2 * q**3
    path = parent + blend * (children - parent)
    return Rollout(_jitter(random, path, 0.0013 + blend * (0.001 - 0.0013)), roles, (first, last))


FAMILIES: dict[str, Callable[[Random, int, int], Rollout]] = {
    "S0": _frozen,
    "S1": _brownian,
    "S3": _one_blob,
    "S4": _two_roles,
    "S5": _turn_together,
    "S6": _turn_in_turn,
    "S7": _three_blobs,
    "S8": _split,
}


def generate(family: str, *, steps: int, particles: int, seed: int) -> Rollout:
    """Generate one rollout of a family in `FAMILIES`, with positions wrapped onto the torus."""
    rollout = FAMILIES[family](seeds.generator(seed, family), steps, particles)
    return rollout._replace(positions=rollout.positions % 1)


def mixture(
    shares: np.ndarray, *, window: int, carriers: int, seed: int
) -> tuple[np.ndarray, np.ndarray]:
    """Generate random walkers whose heterogeneity H is known exactly, to test convergence.

    Returns their (step, carrier, 2) positions, and the (window,) H of their single steps.

    In window k each walker is fast with probability p = `shares[k]`, and otherwise slow. Any
    projection of a step is N(0, s²), so the two laws are |s₁ − s₂|·√(2/π) apart, and H is 2p(1 − p)
    times that.
    """
    slow, fast = 0.01, 0.1
    random = seeds.generator(seed, "mixture", window, carriers)
    noise = np.where(random.random((len(shares), carriers)) < shares[:, None], fast, slow)
    moves = noise.repeat(window, axis=0)[..., None] * random.standard_normal(
        (len(shares) * window, carriers, 2)
    )
    return np.cumsum(moves, axis=0), 2 * shares * (1 - shares) * (fast - slow) * np.sqrt(2 / np.pi)
