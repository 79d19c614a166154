"""The steps of Particle Life++ in Numba.

Nothing but the state passes from one step to the next, and every sum runs in an order that the
positions alone decide, so a run does not depend on how it is cut into calls.
"""

from typing import Any

import numpy as np

from mspd.kernels.jit import cached, inline
from mspd.substrates.base import State
from mspd.substrates.particle_life import cells, pairs
from mspd.substrates.particle_life.pairs import Rule
from mspd.substrates.particle_life.simd import VECTOR
from mspd.substrates.particle_life.world import ParticleLifeWorld, split

_TINY = np.finfo(np.float32).tiny


def _rule(world: ParticleLifeWorld, parameters: np.ndarray) -> Rule:
    """Lay out one (parameter,) vector for compiled code."""
    # tanh would saturate on an infinite weight and hide it from `failed`.
    parameters = np.where(np.isfinite(parameters).all(), parameters, np.nan)
    entry, *later = (np.vstack(layer) for layer in split(world, parameters))
    padding = np.zeros((VECTOR + 1, -(1 + world.colours) % VECTOR), np.float32)
    groups = np.hstack([*later, padding]).reshape(VECTOR + 1, -1, VECTOR).swapaxes(0, 1)
    constants = map(np.float32, (world.beta, world.mass, world.dt, world.damping))
    return Rule(entry.ravel(), groups.reshape(len(groups), -1), *constants)


@inline
def _finite(array: np.ndarray) -> bool:
    finite = True
    for value in array.flat:
        finite &= np.isfinite(value)
    return finite


@inline
def _integrate(rule: Rule, totals: np.ndarray, x: np.ndarray, v: np.ndarray, c: np.ndarray) -> None:
    """Move positions x, velocities v and colours c on by one step, given their `totals`."""
    for i in range(len(x)):
        for axis in range(2):
            speed = rule.damping * v[i, axis] + rule.dt / rule.mass * totals[i, axis]
            # A lone particle slows into denormal numbers, on which many CPUs stall.
            v[i, axis] = 0 if abs(speed) < _TINY else speed
            place = x[i, axis] + rule.dt * v[i, axis]
            place -= np.floor(place)
            x[i, axis] = 0 if place == 1 else place
        square = np.float32(0)
        for k in range(c.shape[1]):
            c[i, k] += rule.dt * totals[i, 2 + k]
            square += c[i, k] * c[i, k]
        for k in range(c.shape[1]):
            c[i, k] /= np.sqrt(square)


@cached(allocates=False, uses="*.py")
def _rollout(rule: Rule, scratch: Any, state: Any, frames: np.ndarray, every: int) -> None:
    """Advance one world in place, writing its positions to `frames` after each `every` steps."""
    grid, batch, totals = scratch
    x, v, c = state
    for frame in range(len(frames)):
        for _ in range(every):
            if not (_finite(x) and _finite(v) and _finite(c)):
                for array in state:
                    array[:] = np.nan  # which marks the world as failed
                break
            cells.sort(grid, x)
            pairs.interact(rule, batch, grid, c, totals)
            _integrate(rule, totals, x, v, c)
        for i in range(len(x)):
            frames[frame, i, 0], frames[frame, i, 1] = x[i, 0], x[i, 1]


def run(
    world: ParticleLifeWorld, parameters: np.ndarray, state: State, *, frames: int, every: int
) -> np.ndarray:
    """Advance a batch of contiguous float32 states in place.

    Returns (world, frame, particle, 2) positions. A state that is not finite becomes all NaN.
    """
    particles = world.particles
    totals = np.zeros((particles, 1 + world.colours + VECTOR), np.float32)
    scratch = cells.allocate(particles, world.r_max), pairs.allocate(particles), totals
    positions = np.empty((len(parameters), frames, particles, 2), np.float32)
    for index, vector in enumerate(np.asarray(parameters, np.float32)):
        own = tuple(state[name][index] for name in ("positions", "velocities", "colours"))
        _rollout(_rule(world, vector), scratch, own, positions[index], int(every))
    return positions
