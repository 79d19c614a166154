"""Passive tracers, in JAX. Positions are (tracer, axis), in cells; cell i spans [i, i + 1).

A tracer redraws its channel at every step, so its position and its id are all of its state.
"""

from typing import Any

import jax
import jax.numpy as jnp
import numpy as np

from mspd.substrates.flow_lenia.fields import Flow
from mspd.substrates.flow_lenia.settings import FlowLeniaWorld
from mspd.substrates.flow_lenia.stages import apart

MULTIPLIERS = (np.uint32(0x21F0AAAD), np.uint32(0x735A2D97))
"""Of a 32-bit xorshift-multiply hash; the constants are from the hash-prospector project."""


def _scramble(x: Any) -> Any:
    x = (x ^ (x >> 16)) * MULTIPLIERS[0]
    x = (x ^ (x >> 15)) * MULTIPLIERS[1]
    return x ^ (x >> 15)


def noise(salt: jax.Array, ids: jax.Array) -> jax.Array:
    """(3, tracer) uniform draws in [0, 1): the jitter along each axis, and the channel."""
    counter = 3 * ids.astype(jnp.uint32) + jnp.arange(3, dtype=jnp.uint32)[:, None]
    bits = _scramble(_scramble(counter ^ salt[0]) ^ salt[1])
    return apart(lambda: (bits >> 8).astype(jnp.float32) * 2.0**-24)


def scatter(world: FlowLeniaWorld, A: jax.Array, key: jax.Array) -> jax.Array:
    """Draw cells in proportion to their mass, and a uniform position in each."""
    choice, jitter = jax.random.split(key)
    mass = A.sum(axis=0).ravel()
    cells = jax.random.choice(choice, len(mass), (world.tracers,), p=mass)
    corners = jnp.stack(jnp.divmod(cells, world.size), axis=1)
    positions = corners + jax.random.uniform(jitter, corners.shape, jnp.float32)
    return jnp.clip(positions, world.sigma, world.size - world.sigma)


def advect(
    world: FlowLeniaWorld, A: jax.Array, F: Flow, positions: jax.Array, draws: jax.Array
) -> jax.Array:
    """Move by the flow F of a step, in a channel drawn from the mass A that the step left."""
    size = world.size
    centred = jnp.clip(positions.T - 0.5, 0, size - 1)
    first = jnp.clip(centred.astype(jnp.int32), 0, size - 2)
    cell, (down, right) = apart(lambda: (first[0] * size + first[1], tuple(centred - first)))

    def sample(field: jax.Array, layer: jax.Array | int) -> jax.Array:
        a, b, c, d = (
            field.ravel()
            .at[layer * size**2 + cell + offset]
            .get(mode="promise_in_bounds", wrap_negative_indices=False)
            for offset in (0, 1, size, size + 1)
        )
        return (1 - down) * ((1 - right) * a + right * b) + down * ((1 - right) * c + right * d)

    masses = apart(lambda: [sample(A, channel) for channel in range(3)])
    empty = masses[0] + masses[1] + masses[2] <= 0
    one, two, three = (jnp.where(empty, 1, mass) for mass in masses)
    level = draws[2] * (one + two + three)
    channel = apart(lambda: (level >= one).astype(jnp.int32) + (level >= one + two))
    velocity = apart(lambda: jnp.stack([sample(part, channel) for part in F]))
    drift = jnp.clip(world.dt * velocity, -world.flow_limit, world.flow_limit)
    jitter = world.sigma * (2 * draws[:2] - 1)
    return jnp.clip(positions + (drift + jitter).T, world.sigma, size - world.sigma)
