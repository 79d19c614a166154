"""The picture of `picture.draw`, compiled for a CPU and rounded to bytes."""

import numpy as np

from mspd.kernels.jit import cached, inline
from mspd.kernels.vectors import fma, store
from mspd.substrates.particle_life.picture import Brush, brush
from mspd.substrates.particle_life.simd import VECTOR, load, splat, sqrt, tanh
from mspd.substrates.particle_life.world import ParticleLifeWorld

_OFFSETS = np.arange(VECTOR, dtype=np.float32)


@inline
def _disc(canvas: np.ndarray, disc: Brush, x: float, y: float, colour: np.ndarray) -> None:
    """Paint around pixel coordinates (x, y) on a (row, 3, column) canvas with padded columns."""
    last = len(canvas) - 1.0
    top, bottom = max(np.ceil(x - disc.reach), 0.0), min(x + disc.reach, last)
    left, right = max(np.ceil(y - disc.reach), 0.0), min(y + disc.reach, last)
    if top > bottom or left > right:
        return
    half = splat(0.5)
    for column in range(int(left), int(right) + 1, VECTOR):
        dy = load(_OFFSETS, 0) + splat(column - y)
        for row in range(int(top), int(bottom) + 1):
            depth = splat(disc.radius) - sqrt(fma(dy, dy, splat((row - x) * (row - x))))
            cover = fma(tanh(depth * splat(disc.slope / 2)), half, half)
            for channel in range(3):
                line = canvas[np.uintp(row), channel]
                old, tint = load(line, column), fma(splat(colour[channel]), half, half)
                store(line, column, fma(cover, tint - old, old))


@inline
def _byte(value: np.float32) -> np.uint8:
    """An intensity from 0 to 1 as a byte. NaN gives 0."""
    return np.uint8(np.rint(min(value, np.float32(1)) * np.float32(255)) if value > 0 else 0)


@cached(allocates=False)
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
