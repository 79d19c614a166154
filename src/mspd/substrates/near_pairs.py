"""Sums over the near pairs of many particles on the unit torus, without visiting all pairs.

The particles are sorted into compact blocks of one size. Each block then meets, one after another,
the blocks whose bounding boxes are within reach of its own. There is no capacity to overflow.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

from mspd.substrates.lazy import jax, jnp

ALL_PAIRS = 1024
"""With up to this many particles it is faster to visit all pairs."""
_BLOCK = 16


def shortest(difference: jax.Array) -> jax.Array:
    """Reduce differences of coordinates on the unit torus to the shortest, from −0.5 to 0.5."""
    return difference - jnp.round(difference)


def _blocks(positions: jax.Array) -> tuple[jax.Array, jax.Array]:
    """The (block, place) numbers of the particles, and which places do not just pad a block."""
    count = len(positions)
    strips = round(math.sqrt(count / _BLOCK)) or 1
    places = jnp.arange(strips * _BLOCK * math.ceil(count / strips / _BLOCK))
    ranks = places * count // len(places)  # a few particles are listed twice in a row
    real = (jnp.diff(ranks, prepend=-1) > 0).reshape(strips, -1)
    members = jnp.argsort(positions[:, 0])[ranks].reshape(strips, -1)
    along = jnp.argsort(positions[members, 1], axis=1)
    members, real = (jnp.take_along_axis(x, along, 1).reshape(-1, _BLOCK) for x in (members, real))
    return members, real


def sums_over_near_pairs(
    terms: Callable[..., list[jax.Array]], reach: Any, positions: jax.Array, *carried: jax.Array
) -> jax.Array:
    """(term, particle): sums over each particle's neighbours, itself included.

    Args:
        terms: Takes the two components of the shortest vectors to some neighbours, and then what
            those carry. It returns arrays of the vectors' shape, which are 0 beyond `reach`.
        reach: The distance, in world widths, beyond which a pair adds nothing.
        positions: (particle, 2).
        *carried: (particle,) arrays.
    """
    members, real = _blocks(positions)
    own = [values[members] for values in (*positions.T, *carried)]

    def gap(axis: jax.Array) -> jax.Array:
        middles, halves = (axis.max(1) + axis.min(1)) / 2, (axis.max(1) - axis.min(1)) / 2
        return jnp.maximum(abs(shortest(middles - middles[:, None])) - halves - halves[:, None], 0)

    def with_blocks(other: jax.Array, counted: jax.Array) -> jax.Array:
        offsets = [shortest(axis[other][..., None] - axis[:, None]) for axis in own[:2]]
        found = terms(*offsets, *(values[other][..., None] for values in own[2:]))
        counts = (counted[:, None] & real[other])[..., None]
        return jnp.stack([jnp.where(counts, each, 0).sum(axis=1) for each in found])

    def meet_next(carry: tuple[jax.Array, jax.Array]) -> tuple[jax.Array, jax.Array]:
        waiting, sums = carry
        other = waiting.argmax(axis=1)
        return waiting & (blocks != other[:, None]), sums + with_blocks(other, waiting.any(axis=1))

    blocks = jnp.arange(len(members))
    # The margin covers the rounding of the boxes.
    near = (jnp.hypot(gap(own[0]), gap(own[1])) < reach + 1e-6) & (blocks != blocks[:, None])
    first = with_blocks(blocks, jnp.ones(len(blocks), bool))
    _, sums = jax.lax.while_loop(lambda carry: carry[0].any(), meet_next, (near, first))
    place = (
        jnp.zeros(len(positions), int)
        .at[members]
        .add(real * jnp.arange(members.size).reshape(members.shape))
    )
    return sums.reshape(len(sums), -1)[:, place]
