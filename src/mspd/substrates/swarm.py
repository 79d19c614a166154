"""What small swarms on the unit torus share: all pairs, a picture, a jitter and a shuffle."""

from __future__ import annotations

from typing import Annotated, TypeVar

import numpy as np
from pydantic import Field

from mspd.settings import Count, Positive
from mspd.substrates import torus
from mspd.substrates.base import State, Substrate
from mspd.substrates.lazy import jax, jnp


class SwarmWorld(torus.TorusWorld):
    futures_only = ("pixels", "render_radius")

    particles: Annotated[Count, Field(ge=2, le=8192)] = 200
    """The number of particles. A step visits every pair."""
    pixels: Annotated[Count, Field(ge=2)] = 224
    """The side of a rendered frame."""
    render_radius: Positive = 0.012
    """A particle is drawn as a Gaussian of this standard deviation, in world widths."""


S = TypeVar("S", bound=SwarmWorld)


def shortest(difference: jax.Array) -> jax.Array:
    return difference - jnp.round(difference)


def offsets(positions: jax.Array) -> tuple[jax.Array, jax.Array]:
    """For each axis, the (i, j) shortest way from particle i to particle j."""
    rows, columns = (shortest(x[None] - x[:, None]) for x in positions.T)
    return rows, columns


class Swarm(Substrate[S]):
    """The state holds `positions`, (carrier, axis)."""

    def observe(self, state: State) -> jax.Array:
        return state["positions"]

    def paint(self, positions: jax.Array, colours: jax.Array) -> jax.Array:
        """A picture of particles with these (carrier, 3) colours. Their light adds up."""
        centres = (jnp.arange(self.world.pixels) + 0.5) / self.world.pixels
        distances = shortest(centres - positions.T[..., None]) / self.world.render_radius
        rows, columns = jnp.exp(-(distances**2) / 2)
        return 1 - jnp.exp(-2 * jnp.einsum("ir,ic,ik->rck", rows, columns, colours))

    def perturb(self, state: State, seeds: np.ndarray, amount: float) -> State:
        return torus.moved(state, seeds, "jitter", torus.jitter, amount)

    def disrupt(self, state: State, seeds: np.ndarray, blocks: int) -> State:
        return torus.moved(state, seeds, "shuffle", torus.shuffle, blocks)
