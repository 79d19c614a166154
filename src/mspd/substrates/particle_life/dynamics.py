"""One step of Particle Life++ (the paper's B.11) in JAX, with the network on near pairs only.

Positions and velocities are (particle, 2) and colours are (particle, colour). All distances are
measured, which is cheap, and each particle's neighbours become a bit set. A loop then takes `SLOTS`
neighbours of every particle at a time until none is left, so there is no capacity to overflow.
Every sum runs along an array axis, which a GPU does in a fixed order.
"""

from __future__ import annotations

from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.particle_life.network import ALPHA_MAX, SOFTENING, Layers
from mspd.substrates.particle_life.world import ParticleLifeWorld

SLOTS = 8
_BITS = 32


def wrap(positions: jax.Array) -> jax.Array:
    """Bring coordinates into [0, 1), even a tiny negative one, which would round to 1."""
    positions = positions - jnp.floor(positions)
    return jnp.where(positions == 1, 0, positions)


def normalise(colours: jax.Array) -> jax.Array:
    """Scale each (..., colour) vector to length 1."""
    return colours / jnp.linalg.norm(colours, axis=-1, keepdims=True)


def _nearest_image(offset: jax.Array) -> jax.Array:
    """The shortest offset across the unit torus that leads to the same place."""
    return offset - jnp.rint(offset)


def _dense(weights: jax.Array, inputs: jax.Array) -> jax.Array:
    """Multiply (feature, ...) inputs by the weights, in full precision.

    By default, a GPU would keep only ten bits of each number.
    """
    return jnp.tensordot(weights.T, inputs, 1, precision="highest")


def _neighbour_sets(x: jax.Array, y: jax.Array, radius: float) -> jax.Array:
    """(word, particle) uint32: bit b of word w says whether particle 32·w + b is near."""

    def offsets(axis: jax.Array) -> jax.Array:
        others = jnp.pad(axis, (0, -len(axis) % _BITS), constant_values=jnp.nan)
        return _nearest_image(others.reshape(-1, _BITS, 1) - axis)

    near = offsets(x) ** 2 + offsets(y) ** 2 < radius**2
    bits = jnp.uint32(1) << jnp.arange(_BITS, dtype=jnp.uint32)
    return jnp.where(near, bits[:, None], 0).sum(axis=1, dtype=jnp.uint32)


def _members(sets: jax.Array, before: jax.Array, ranks: jax.Array) -> jax.Array:
    """Return the (slot, particle) indices of each particle's neighbours number `ranks`.

    `sets` comes from `_neighbour_sets`, and `before` counts the neighbours in all earlier words.
    Where a particle has too few neighbours, the index is meaningless and the caller must mask it.
    """
    word = (before[1:, None] <= ranks).sum(axis=0)
    bits = jnp.take_along_axis(sets, word, axis=0, mode="clip")
    rank = ranks - jnp.take_along_axis(before, word, axis=0, mode="clip")
    bit = jnp.zeros_like(bits)
    for half in (16, 8, 4, 2, 1):
        below = jax.lax.population_count(bits & ((1 << (bit + half)) - 1)).astype(int)
        bit = jnp.where(below <= rank, bit + half, bit)
    return word * _BITS + bit.astype(int)


def _interactions(world: ParticleLifeWorld, layers: Layers, state: State) -> jax.Array:
    """Return (2 + colour, particle) sums over neighbours: the force, then the change of colour."""
    x, y = state["positions"].T
    sets = _neighbour_sets(x, y, world.r_max)
    sizes = jax.lax.population_count(sets).astype(int)
    before, counts = jnp.cumsum(sizes, axis=0) - sizes, sizes.sum(axis=0)

    # The first layer is a term of particle i plus a term of particle j.
    (first, bias), *later = layers
    own = _dense(first[: world.colours], state["colours"].T) + bias[:, None]
    other = _dense(first[world.colours :], state["colours"].T)

    def add_slots(index: jax.Array, totals: jax.Array) -> jax.Array:
        ranks = index * SLOTS + jnp.arange(SLOTS)[:, None]
        j = _members(sets, before, ranks)
        units = jnp.tanh(own[:, None] + other.take(j, axis=1, mode="clip"))
        for weights, biases in later:
            units = jnp.tanh(_dense(weights, units) + biases[:, None, None])

        delta = jnp.stack([_nearest_image(axis.take(j, mode="clip") - axis) for axis in (x, y)])
        distance = jnp.sqrt(delta[0] ** 2 + delta[1] ** 2)
        q, beta = distance / world.r_max, world.beta
        tent = jnp.maximum(0, 1 - jnp.abs(2 * q - 1 - beta) / (1 - beta))
        phi = jnp.minimum(0, q / beta - 1) + ALPHA_MAX * units[0] * tent
        force = world.r_max * phi / (distance + SOFTENING) * delta
        terms = jnp.concatenate([force, units[1:] * jnp.maximum(0, 1 - q)])
        return totals + jnp.where(ranks < counts, terms, 0).sum(axis=1)

    rounds = (counts.max() + SLOTS - 1) // SLOTS
    return jax.lax.fori_loop(0, rounds, add_slots, jnp.zeros((2 + world.colours, len(x)), x.dtype))


def step(world: ParticleLifeWorld, layers: Layers, state: State) -> State:
    """The state of one world after one more step."""
    totals = _interactions(world, layers, state).T
    velocities = world.damping * state["velocities"] + world.dt / world.mass * totals[:, :2]
    return {
        "positions": wrap(state["positions"] + world.dt * velocities),
        "velocities": velocities,
        "colours": normalise(state["colours"] + world.dt * totals[:, 2:]),
    }
