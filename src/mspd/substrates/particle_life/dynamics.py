"""The forces and colour changes (the paper's B.11) in JAX, with the network on near pairs only.

All distances are measured, which is cheap, and each particle's neighbours become a bit set. A loop
then takes `SLOTS` neighbours of every particle at a time until none is left, so there is no
capacity to overflow. Every sum runs along an array axis, which a GPU does in a fixed order.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any

from mspd import backend
from mspd.substrates.apart import apart
from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.particle_life.world import ALPHA_MAX, SOFTENING, Layers, ParticleLifeWorld
from mspd.substrates.torus import shortest

SLOTS, SLOTS_ON_A_GPU = 8, 32
ALL_PAIRS_ON_A_GPU = 128
"""With up to this many particles, a GPU runs the network on every pair. Far ones add 0."""
_BITS = 32


def _dense(weights: jax.Array, biases: Any, inputs: Sequence[jax.Array]) -> list[jax.Array]:
    """A layer's outputs, with one array for each unit.

    The products are written out. A GPU then keeps the whole network in registers, where products
    of matrices would pass every layer through its memory.
    """
    return [
        sum((weights[i, unit] * value for i, value in enumerate(inputs)), biases[unit])
        for unit in range(weights.shape[1])
    ]


def _neighbour_sets(x: jax.Array, y: jax.Array, radius: float) -> jax.Array:
    """(word, particle) uint32: bit b of word w says whether particle 32·w + b is near."""

    def offsets(axis: jax.Array) -> jax.Array:
        others = jnp.pad(axis, (0, -len(axis) % _BITS), constant_values=jnp.nan)
        return shortest(others.reshape(-1, _BITS, 1) - axis)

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


def _sums_over_pairs(
    world: ParticleLifeWorld, later: Layers, own: Any, others: Any, counted: Any
) -> jax.Array:
    """(2 + colour, particle) sums over slots: the force, then the change of colour.

    `own` lists (particle,) arrays, and `others` (slot, particle) ones: the two coordinates, and
    then that particle's terms of the first layer. `counted` masks the slots.
    """
    units = [jnp.tanh(mine + theirs) for mine, theirs in zip(own[2:], others[2:], strict=True)]
    for layer in later:
        units = [jnp.tanh(value) for value in _dense(*layer, units)]
    delta = [shortest(others[axis] - own[axis]) for axis in (0, 1)]
    distance = jnp.sqrt(delta[0] ** 2 + delta[1] ** 2)
    q, beta = distance / world.r_max, world.beta
    tent = jnp.maximum(0, 1 - jnp.abs(2 * q - 1 - beta) / (1 - beta))
    phi = jnp.minimum(0, q / beta - 1) + ALPHA_MAX * units[0] * tent
    terms = [world.r_max * phi / (distance + SOFTENING) * along for along in delta]
    terms += [unit * jnp.maximum(0, 1 - q) for unit in units[1:]]
    # Stored first, the terms come from one pass through the network, and not from one for each sum.
    stored = jax.lax.optimization_barrier([jnp.where(counted, term, 0) for term in terms])
    return jnp.stack([term.sum(axis=0) for term in stored])


def interactions(world: ParticleLifeWorld, layers: Layers, state: State) -> jax.Array:
    """Return (2 + colour, particle) sums over neighbours: the force, then the change of colour."""
    # The first layer is a term of particle i plus a term of particle j.
    ((first, bias), *later), colours, (x, y) = layers, state["colours"].T, state["positions"].T
    own, other = apart(
        lambda: (
            jnp.stack([x, y, *_dense(first[: world.colours], bias, colours)]),
            jnp.stack([x, y, *_dense(first[world.colours :], jnp.zeros_like(bias), colours)]),
        )
    )
    on_cpu = backend.platform() == "cpu"
    if not on_cpu and world.particles <= ALL_PAIRS_ON_A_GPU:
        return _sums_over_pairs(world, later, own, other[..., None], True)

    sets, slots = _neighbour_sets(own[0], own[1], world.r_max), SLOTS if on_cpu else SLOTS_ON_A_GPU
    sizes = jax.lax.population_count(sets).astype(int)
    before, counts = jnp.cumsum(sizes, axis=0) - sizes, sizes.sum(axis=0)

    def add_slots(index: jax.Array, totals: jax.Array) -> jax.Array:
        ranks = index * slots + jnp.arange(slots)[:, None]
        j = apart(lambda: _members(sets, before, ranks))
        others = [row.take(j, mode="clip") for row in other]
        return totals + _sums_over_pairs(world, later, own, others, ranks < counts)

    rounds = (counts.max() + slots - 1) // slots
    return jax.lax.fori_loop(0, rounds, add_slots, jnp.zeros((2 + world.colours, len(x)), x.dtype))
