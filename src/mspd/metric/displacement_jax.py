"""ΔH of moving carriers in JAX: what a GPU runs, and what `jax_score` differentiates.

Positions are (frame, carrier, axis), and lengths of time are in frames.
"""

from functools import partial
from typing import Any

import jax
import jax.numpy as jnp

from mspd import backend
from mspd.metric.sliced_jax import mean_pair_distance

_FAR = 1e30
"""A displacement beyond all real ones, which fills the unused places of every law alike."""


def turns_around(positions: jax.Array, period: Any) -> jax.Array:
    """How often each carrier has gone round a torus by each frame, moving the shortest way.

    `period` is one side or (axis,) sides, with 0 for an axis that does not wrap.
    """
    moves = jnp.diff(positions, axis=0, prepend=positions[:1])
    return jax.lax.stop_gradient(jnp.rint(moves / jnp.where(period, period, 1))).cumsum(axis=0)


def displacements(
    positions: jax.Array,
    turns: jax.Array | None,
    carriers: jax.Array,
    origins: jax.Array,
    lag: Any,
    period: Any,
) -> jax.Array:
    """(window, carrier, sample, axis) displacements per frame.

    `carriers` are (window, carrier), and `origins` are the (window, sample) frames that they begin
    at. `turns` come from `turns_around`, or are None if there is no torus.
    """
    begin, own = origins[:, None], carriers[..., None]
    moves = positions[begin + lag, own] - positions[begin, own]
    if turns is not None:
        moves -= (period * (turns[begin + lag, own] - turns[begin, own])).astype(moves.dtype)
    return moves / lag


def delta_h_and_null(
    atoms: jax.Array, refills: jax.Array, directions: jax.Array, samples: Any = None
) -> jax.Array:
    """(2,): Ĥ − Ĥ⁰, not clipped, and Ĥ⁰ of one window.

    Args:
        atoms: (carrier, sample, axis) displacements.
        refills: (null, carrier, sample) draws from the pool of all carriers' displacements.
        directions: (direction, axis) unit vectors.
        samples: How many of the samples are real, if the others only pad the arrays. Worlds with
            different lags have laws of different sizes, and can then still share a batch.
    """
    carriers, places, axes = atoms.shape
    own = jnp.arange(carriers * places).reshape(1, carriers, places)
    pool, refills, share = atoms.reshape(-1, axes), refills.astype(own.dtype), 1
    if samples is None:
        laws = jnp.concatenate([own, refills])
    else:
        laws = jnp.concatenate([own, refills // samples * places + refills % samples])
        laws = jnp.where(jnp.arange(places) < samples, laws, len(pool))
        pool, share = jnp.concatenate([pool, _FAR * jnp.eye(1, axes)]), samples / places
    distances = mean_pair_distance(pool, laws, directions) / share
    null = jnp.median(distances[1:])
    return jnp.stack([distances[0] - null, null])


# The three programs below take a batch of worlds. They are compiled apart, so that the sums of the
# last one, and with them its rounding, do not depend on how many carriers were observed.


@backend.jit
def turns_of_batch(frames: jax.Array, period: float) -> jax.Array:
    """`turns_around` for each world."""
    return jax.vmap(partial(turns_around, period=period))(frames)


@backend.jit
def atoms_of_batch(
    frames: jax.Array, turns: Any, drawn: Any, period: float | None, every: int
) -> jax.Array:
    """The `displacements` that each world's `displacement.Draws` choose, per step."""
    each = jax.vmap(partial(displacements, period=period))
    return each(frames, turns, drawn.carriers, drawn.origins, drawn.lag) / every


@backend.jit
def traces_of_batch(atoms: jax.Array, drawn: Any) -> jax.Array:
    """(world, 2, window): `delta_h_and_null`, one window of all worlds at a time."""

    def world(atoms: jax.Array, drawn: Any) -> jax.Array:
        def window(own: tuple[jax.Array, jax.Array]) -> jax.Array:
            return delta_h_and_null(*own, drawn.directions, drawn.samples)

        return jax.lax.map(window, (atoms, drawn.refills)).T

    return jax.vmap(world)(atoms, drawn)
