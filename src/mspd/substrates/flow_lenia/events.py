"""Everything random in one step."""

from typing import Any, NamedTuple

import jax
import jax.numpy as jnp

from mspd.substrates.flow_lenia.rule import KERNELS
from mspd.substrates.flow_lenia.settings import FlowLeniaWorld
from mspd.substrates.flow_lenia.stages import apart


class Event(NamedTuple):
    mutates: Any
    """Whether the step ends with a mutation."""
    corner: Any
    """(axis,) int32: the first cell of the mutated square."""
    increment: Any
    """(kernel,) float32: what the mutation adds to P."""
    salt: Any
    """(2,) uint32: the key of the tracers' noise."""


def draw_event(world: FlowLeniaWorld, key: jax.Array) -> Event:
    """One call to the generator serves the whole step, as each call has a fixed cost."""
    bits = jax.random.bits(key, (5 + KERNELS,), jnp.uint32)
    uniform = ((bits[5:] >> 9).astype(jnp.float32) + 0.5) * 2.0**-23
    return Event(
        mutates=(bits[0] >> 2) < round(world.mutation_probability * 2**30),
        corner=(bits[1:3] % (world.size - world.mutation_size + 1)).astype(jnp.int32),
        increment=apart(lambda: world.mutation_scale * 2**0.5 * jax.lax.erf_inv(2 * uniform - 1)),
        salt=bits[3:5],
    )
