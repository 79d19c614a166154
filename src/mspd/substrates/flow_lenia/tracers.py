"""Passive tracers, in JAX. Positions are (tracer, axis), in cells; cell i spans [i, i + 1).

A tracer redraws its channel at every step, so its position and its id are all of its state.
"""

import jax
import jax.numpy as jnp

from mspd.substrates.apart import apart, apart_on_cpu
from mspd.substrates.flow_lenia.fields import Flow
from mspd.substrates.flow_lenia.world import FlowLeniaWorld


def advect(
    world: FlowLeniaWorld, A: jax.Array, F: Flow, positions: jax.Array, draws: jax.Array
) -> jax.Array:
    """Return positions moved by the flow F of one channel, drawn by its share of the mass A."""
    size = world.size
    centred = jnp.clip(positions.T - 0.5, 0, size - 1)
    first = jnp.clip(centred.astype(jnp.int32), 0, size - 2)
    cell, (down, right) = apart_on_cpu(lambda: (first[0] * size + first[1], tuple(centred - first)))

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
    jitter = world.tracer_jitter * world.sigma * (2 * draws[:2] - 1)
    return jnp.clip(positions + (drift + jitter).T, world.sigma, size - world.sigma)
