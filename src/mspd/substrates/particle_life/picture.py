"""Particles as soft discs, painted in order on black.

An image is (row, column, 3). Pixel centres span 0 to 1 inclusive, rows follow the first coordinate,
and a disc is cut off at the border rather than wrapped.
"""

from __future__ import annotations

import math
from typing import NamedTuple

from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.particle_life.world import ParticleLifeWorld

_TAIL = 17.0
"""How far a disc's soft edge is drawn. sigmoid(−17) is 4e-8, too little to change 1 in float32."""


class Brush(NamedTuple):
    """The radius of a disc and the steepness of its edge, in pixels."""

    radius: float
    slope: float
    reach: float
    """Pixels farther than this from the centre are left alone."""
    size: int
    """The side of a square patch that holds all the pixels within reach."""


def brush(world: ParticleLifeWorld) -> Brush:
    """The disc that stands for each of this world's particles."""
    scale = world.pixels - 1
    radius = math.sqrt(world.mass) * world.render_radius * scale
    slope = world.sharpness / world.render_radius / scale
    reach = radius + _TAIL / slope
    return Brush(radius, slope, reach, min(world.pixels, int(2 * reach) + 1))


def draw(world: ParticleLifeWorld, state: State) -> jax.Array:
    """The (row, column, 3) image of one world, with intensities from 0 to 1."""
    radius, slope, reach, size = brush(world)
    centres = state["positions"] * (world.pixels - 1)
    corners = jnp.ceil(jnp.nan_to_num(centres) - reach).clip(0, world.pixels - size).astype(int)
    squares = (corners[..., None] + jnp.arange(size) - centres[..., None]) ** 2
    distances = jnp.sqrt(squares[:, 0, :, None] + squares[:, 1, None, :])
    covers = jax.nn.sigmoid(slope * (radius - distances))
    tints = (state["colours"][:, :3, None, None] + 1) / 2

    def paint(image: jax.Array, disc: tuple[jax.Array, ...]) -> tuple[jax.Array, None]:
        (row, column), cover, tint = disc
        patch = jax.lax.dynamic_slice(image, (0, row, column), (3, size, size))
        patch += cover * (tint - patch)
        return jax.lax.dynamic_update_slice(image, patch, (0, row, column)), None

    black = jnp.zeros((3, world.pixels, world.pixels), jnp.float32)
    return jax.lax.scan(paint, black, (corners, covers, tints))[0].transpose(1, 2, 0)
