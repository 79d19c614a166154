"""Particles as soft discs, painted in order on black: `draw` in JAX, and `render` in Numba.

An image is (row, column, 3). Pixel centres span 0 to 1 inclusive, rows follow the first coordinate,
and a disc is cut off at the border rather than wrapped.
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np

from mspd.kernels.jit import cached, inline
from mspd.kernels.vectors import fma, sqrt, store
from mspd.substrates.base import State
from mspd.substrates.lazy import jax, jnp
from mspd.substrates.particle_life.simd import VECTOR, load, splat, tanh
from mspd.substrates.particle_life.world import ParticleLifeWorld

_TAIL = 17.0
"""How far a disc's soft edge is drawn. sigmoid(−17) is 4e-8, too little to change 1 in float32."""
_OFFSETS = np.arange(VECTOR, dtype=np.float32)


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


@inline
def _disc(canvas: np.ndarray, disc: Brush, x: float, y: float, colour: np.ndarray) -> None:
    """Paint around pixel coordinates (x, y) on a (row, 3, column) canvas with padded columns."""
    last = len(canvas) - 1.0
    top, bottom = max(np.ceil(x - disc.reach), 0.0), min(x + disc.reach, last)
    left, right = max(np.ceil(y - disc.reach), 0.0), min(y + disc.reach, last)
    if top > bottom or left > right:
        return
    for column in range(int(left), int(right) + 1, VECTOR):
        dy = load(_OFFSETS, 0) + (column - y)
        for row in range(int(top), int(bottom) + 1):
            depth = disc.radius - sqrt(fma(dy, dy, (row - x) * (row - x)))
            cover = fma(tanh(depth * (disc.slope / 2)), 0.5, 0.5)
            for channel in range(3):
                line = canvas[np.uintp(row), channel]
                old, tint = load(line, column), fma(splat(colour[channel]), 0.5, 0.5)
                store(line, column, fma(cover, tint - old, old))


@inline
def _byte(value: np.float32) -> np.uint8:
    """An intensity from 0 to 1 as a byte. NaN gives 0."""
    return np.uint8(np.rint(min(value, np.float32(1)) * np.float32(255)) if value > 0 else 0)


@cached(allocates=False, uses="*.py")
def _paint(
    disc: Brush, positions: np.ndarray, colours: np.ndarray, canvas: np.ndarray, image: np.ndarray
) -> None:
    """Paint all particles on a black canvas, and round it to the (row, column × 3) `image`."""
    pixels = len(image)
    for i in range(len(positions)):
        x, y = positions[i, 0] * (pixels - 1.0), positions[i, 1] * (pixels - 1.0)
        if np.isfinite(x + y):
            _disc(canvas, disc, x, y, colours[i])
    for row in range(pixels):
        red, green, blue, line = canvas[row, 0], canvas[row, 1], canvas[row, 2], image[row]
        for column in range(pixels):
            line[3 * column] = _byte(red[column])
            line[3 * column + 1] = _byte(green[column])
            line[3 * column + 2] = _byte(blue[column])


def render(world: ParticleLifeWorld, state: dict[str, np.ndarray]) -> np.ndarray:
    """(world, row, column, 3) uint8 images of a batch of contiguous float32 states."""
    pixels, disc = world.pixels, brush(world)
    canvas = np.empty((pixels, 3, pixels + VECTOR), np.float32)
    images = np.empty((len(state["positions"]), pixels, pixels, 3), np.uint8)
    for positions, colours, image in zip(state["positions"], state["colours"], images, strict=True):
        canvas.fill(0)
        _paint(disc, positions, colours, canvas, image.reshape(pixels, -1))
    return images
